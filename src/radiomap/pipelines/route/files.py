"""Reading a route from a mission, a drawing, or any table or track that the log readers open."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from radiomap.pipelines.route import missions
from radiomap.pipelines.route.tracks import from_track
from radiomap.pipelines.route.waypoints import Reference, Waypoints
from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.documents import blaming, open_document
from radiomap_core.files.drawings.mission_planner import mission_items
from radiomap_core.files.drawings.roles import plain_words
from radiomap_core.files.drawings.shapes import Shape, geojson_shapes, kml_shapes
from radiomap_core.files.drawings.zones import degrees
from radiomap_core.files.text import listing
from radiomap_core.settings.route import RouteSettings

LOGS = (".gpx", ".xlsx", ".xls", ".ods", ".gz", ".tlog", ".ulg", ".bin", ".nmea")  # what need not be small, or text
SAME_PLACE_DEG = 1e-6
# KML's altitude modes, and the like in a GeoJSON property.
MODES: tuple[tuple[str, Reference], ...] = (
    (r"relative to ground|agl|(above )?ground", "ground"),
    (r"relative( to (start|home|take ?off)( point)?)?|(above )?(home|take ?off)", "home"),
    (r"absolute|a?msl|(above )?sea( level)?", "sea"),
)
HEIGHT_PROPERTIES = ("altitude_m", "height_m", "altitude", "alt", "height")


def read_route(path: Path, settings: RouteSettings) -> Waypoints:
    """The file's one route, in flying order."""
    with blaming(path):
        document = None if path.suffix.lower() in LOGS else open_document(path)
        if document is None or document.format in ("text", "gpx"):
            return from_track(path, settings)
        if document.format == "plan":
            return missions.from_plan(document.content, path.name)
        if document.format == "waypoints":
            return missions.from_items(mission_items(document.content), path.name)
        return _from_shapes((kml_shapes if document.format == "kml" else geojson_shapes)(document.content), path.name)


def _from_shapes(shapes: Sequence[Shape], source: str) -> Waypoints:
    """Its line, or lines that join end to start; without a line, its points in their order."""
    lines = [shape for shape in shapes if shape.kind == "linestring" and len(shape.coordinates)]
    for before, after in pairwise(lines):
        if not np.allclose(before.coordinates[-1][:2], after.coordinates[0][:2], rtol=0, atol=SAME_PLACE_DEG):
            named = listing(dict.fromkeys(line.name or "no name" for line in lines))
            raise RadiomapError(f"it has {len(lines)} lines that do not join ({named}); keep only the route's")
    parts = lines or [shape for shape in shapes if shape.kind == "point"]
    if not parts:
        raise RadiomapError("it has no line and no points; draw the route as a line")
    points, heights_m, references = [], [], []
    for shape in parts:
        own = shape.coordinates if lines else [shape.coordinates]
        z_m, reference = _heights(shape, np.array([float(p[2]) if len(p) > 2 else np.nan for p in own]))
        points += [point[1::-1] for point in own]
        heights_m += z_m.tolist()
        references += [reference] * len(own)
    return Waypoints(source, degrees(points), True, np.array(heights_m), np.array(references))


def _heights(shape: Shape, z_m: np.ndarray) -> tuple[np.ndarray, Reference]:
    mode = plain_words(shape.altitude_mode or shape.get("altitudemode", "altitude_mode", "altitude_reference") or "")
    reference = next((reference for pattern, reference in MODES if re.fullmatch(pattern, mode)), None)
    if not np.nan_to_num(z_m).any():  # a line on the ground is written with zeros
        if (above_ground_m := shape.get("agl_m", "altitude_agl_m", "height_agl_m")) is not None:
            return np.full(len(z_m), float(above_ground_m)), "ground"
        z_m = np.full(len(z_m), float(shape.get(*HEIGHT_PROPERTIES) or np.nan))
    return z_m, reference or "unstated"
