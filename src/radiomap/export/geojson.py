"""holes.geojson: the outline of each hole, as RFC 7946 has it."""

import json
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from radiomap.view.presentation import Presentation
from radiomap_core.files.atomic import write_text
from radiomap_core.geo.geodesy import Anchor

DECIMALS = 8  # of a degree: a millimetre


def write_holes(path: Path, survey: Presentation, anchor: Anchor) -> None:
    """A feature for each hole, largest first."""
    features = []
    for number, hole in enumerate(survey.holes, 1):
        parts = polygons_in_degrees(hole.outline(survey.layers.grid), anchor)
        features.append(
            {
                "type": "Feature",
                "id": number,
                "properties": {"hole": number, "threshold_db": survey.threshold_db, **survey.describe_hole(hole)},
                "geometry": mapping(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)),
            }
        )
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def polygons_in_degrees(shape_m: BaseGeometry, anchor: Anchor) -> list[shapely.Polygon]:
    """The shape in longitude and latitude, wound anticlockwise, and cut in two at the antimeridian."""

    def degrees(xy_m: np.ndarray) -> np.ndarray:
        latitude, longitude = anchor.to_geographic(xy_m).T
        return np.c_[anchor.longitude + (longitude - anchor.longitude + 180) % 360 - 180, latitude].round(DECIMALS)

    shapes = [shapely.transform(shape_m, degrees)]
    if np.abs(shapes[0].bounds[::2]).max() > 180:
        whole = shapely.make_valid(shapes[0])
        world = shapely.box(-180, -90, 180, 90)
        shapes = [translate(whole, turn) & world for turn in (-360, 0, 360)]
    return [orient(part) for part in shapely.get_parts(shapes) if part.area > 0]
