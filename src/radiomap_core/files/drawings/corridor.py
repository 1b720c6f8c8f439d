"""The line that --corridor names, and the ground along it."""

from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings import roles
from radiomap_core.files.drawings.documents import Document, open_document
from radiomap_core.files.drawings.shapes import Shape, geojson_shapes, kml_shapes
from radiomap_core.files.drawings.zones import Drawing, degrees, place, relief_of
from radiomap_core.geo.area import Zone

SAME_PLACE_DEG = 1e-5


def read_corridor(path: Path, width_m: float) -> Drawing:
    """The file's line, or lines that join end to end, as a survey zone. A point named home is home."""
    shapes = _shapes(open_document(path))
    for number, shape in enumerate(shapes, 1):
        label = roles.label_of(shape, number)
        if shape.kind == "polygon" or ((own := roles.own_role(shape, label)) and own.role == "no-fly"):
            raise RadiomapError(f"{label} is no part of a line; keep fences and no-fly zones in a file for --area")
    lines = [shape for shape in shapes if shape.kind == "linestring" and len(shape.coordinates) > 1]
    if not lines:
        raise RadiomapError("it has no line; draw the corridor's middle as one")
    line = _joined([degrees([point[1::-1] for point in shape.coordinates]) for shape in lines])
    homes = (
        place(shape.coordinates[1::-1]) for shape in shapes if shape.kind == "point" and shape.name.lower() == "home"
    )
    zone = Zone("survey", radius_m=width_m / 2, label=f"a corridor {width_m:g} m wide", line=line)
    return Drawing([zone], next(homes, None), relief_m=relief_of(lines))


def _shapes(document: Document) -> list[Shape]:
    if document.format == "geojson":
        return geojson_shapes(document.content)
    if document.format == "kml":
        return kml_shapes(document.content)
    if document.format == "gpx":
        parts = [*document.content.iter("trkseg"), *document.content.iter("rte")]
        return [Shape("linestring", [_gpx_point(point) for point in part if point.get("lat")]) for part in parts]
    if document.format == "plan":
        scans = [item for item in document.content["mission"]["items"] if item.get("complexItemType") == "CorridorScan"]
        return [Shape("linestring", [point[1::-1] for point in scan["polyline"]]) for scan in scans]
    raise RadiomapError("a corridor is a line in GeoJSON, KML or GPX, or a Corridor Scan in a .plan; convert it to one")


def _gpx_point(point: Element) -> list[float]:
    return [float(point.attrib["lon"]), float(point.attrib["lat"]), float(point.findtext("ele") or 0)]


def _joined(lines: list[np.ndarray]) -> np.ndarray:
    """In the file's order where that joins them, and else in any order and direction."""
    if all(np.abs(before[-1] - after[0]).max() <= SAME_PLACE_DEG for before, after in pairwise(lines)):
        line = np.vstack(lines)
    elif (merged := shapely.line_merge(shapely.MultiLineString(lines))).geom_type == "LineString":
        line = shapely.get_coordinates(merged)
    else:
        raise RadiomapError(f"its {len(lines)} lines do not join into one; give each its own run")
    line = line[np.r_[True, np.diff(line, axis=0).any(1)]]
    if len(line) < 2:
        raise RadiomapError("its line has no length; draw it again")
    return line
