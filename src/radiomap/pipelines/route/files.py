"""Reading a route from a mission, a drawing, or any table or track that the log readers open."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from radiomap.pipelines.route import dji, missions
from radiomap.pipelines.route.autopilot import fly
from radiomap.pipelines.route.tracks import from_track
from radiomap.pipelines.route.waypoints import NO_WAY_HOME, Reference, Waypoints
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
QGC_DOCUMENT = " Plan KML"  # after the name of the program
QGC_CURVES = r"(?i)loiter|spline|orbit|\barc\b"
HEIGHT_PROPERTIES = ("altitude_m", "height_m", "altitude", "alt", "height")


def read_route(path: Path, settings: RouteSettings) -> Waypoints:
    """The file's one route, in flying order."""
    with blaming(path):
        document = None if path.suffix.lower() in LOGS else open_document(path)
        if document is None or document.format in ("text", "gpx"):
            return from_track(path, settings)
        if document.format == "plan":
            return fly(missions.from_plan(document.content), path.name)
        if document.format == "waypoints":
            return fly(missions.from_rows(mission_items(document.content)), path.name)
        if document.format == "geojson":
            return _from_shapes(geojson_shapes(document.content), path.name)
        if dji.is_mission(document.content):
            return dji.from_wpml(open_document(path, dji.FLOWN_FILE).content, document.content, path.name)
        shapes = kml_shapes(document.content)
        route = _from_shapes(shapes, path.name)
        exported = any(name.endswith(QGC_DOCUMENT) for shape in shapes for name in shape.documents)
        return _as_a_mission(route, shapes) if exported and (route.reference == "sea").all() else route


def _as_a_mission(route: Waypoints, shapes: Sequence[Shape]) -> Waypoints:
    """QGroundControl's KML export is a line from home, on the ground, through the items that have a place."""
    home_m = float(route.height_m[0])
    height_m = route.height_m.copy()
    airborne = np.flatnonzero(height_m != home_m)
    if len(airborne):
        height_m = height_m[airborne[np.maximum(np.searchsorted(airborne, np.arange(len(height_m)), "right") - 1, 0)]]
    curved = [shape.name for shape in shapes if shape.kind == "point" and re.search(QGC_CURVES, shape.name)]
    return replace(
        route,
        height_m=height_m,
        reference=route.reference if home_m else np.full(len(height_m), "home"),  # it had no terrain data
        home_elevation_m=home_m or None,
        notes=(
            "the climb from the ground and the landing are left out",
            f"QGroundControl's KML export has no Return and no jumps, so {NO_WAY_HOME}; the .plan has them",
        ),
        doubts=(f"the export draws {listing(curved, 3)} as straight lines; give the .plan",) if curved else (),
    )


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
    points = []
    heights_m = []
    references = []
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
