"""holes.geojson and located.geojson: the holes, and where the transmitters are, as RFC 7946 has it."""

import json
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from radiomap.view.located import describe_location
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


def write_located(path: Path, survey: Presentation, anchor: Anchor) -> None:
    """For each transmitter, its region or the wedge of its bearing, and its place. One with neither has no feature."""
    layers = survey.layers
    features = []
    for name, location in zip(layers.transmitter_names, layers.locations, strict=False):
        if not len(outline_m := location.outline_m(layers.grid)):
            continue
        described = {"transmitter": name, **describe_location(location, layers)}
        is_a_place = location.is_a_place(layers.grid)
        region = shapely.MultiPolygon(polygons_in_degrees(shapely.Polygon(outline_m), anchor))
        shapes = {"region" if is_a_place else "bearing": region}
        if is_a_place:
            shapes["place"] = shapely.Point(described["longitude"], described["latitude"])
        for kind, shape in shapes.items():
            features.append({"type": "Feature", "properties": {"kind": kind, **described}, "geometry": mapping(shape)})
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
