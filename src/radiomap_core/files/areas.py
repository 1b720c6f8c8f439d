"""Reading a survey area from a QGroundControl plan, GeoJSON, KML, KMZ or one of Mission Planner's files."""

from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings import mission_planner, roles
from radiomap_core.files.drawings.documents import TO_GEOJSON, blaming, open_document
from radiomap_core.files.drawings.shapes import geojson_shapes, kml_shapes
from radiomap_core.files.drawings.zones import Drawing, check_size, from_plan, from_shapes
from radiomap_core.geo.area import Area, combine
from radiomap_core.geo.geodesy import Anchor


def read_area(path: Path, anchor: Anchor | None = None, home: Anchor | None = None) -> Area:
    """The file's area. Refuses a shape of which it is unclear whether it is a fence or a no-fly zone.

    `home` is the take-off point and replaces the file's own. Without an `anchor`, x = y = 0 is at home, or else in
    the middle of the first polygon.
    """
    path = Path(path)
    with blaming(path):
        drawing = _drawing(path)
        check_size(drawing.zones)
        return combine(drawing.zones, anchor, home or drawing.home, every_fence=drawing.every_fence)


def _drawing(path: Path) -> Drawing:
    document = open_document(path)
    if document.format == "plan":
        return from_plan(document.content)
    if document.format == "waypoints":
        return mission_planner.from_fence_items(mission_planner.mission_items(document.content))
    if document.format == "gpx":
        raise RadiomapError(f"it is GPX, which has no polygons; for a closed track, {TO_GEOJSON.format('FILE tracks')}")
    titles = [path.name, document.member]
    # A directory is named for all sorts of things, so it counts only when it says no-fly and nothing else.
    if roles.says_only(roles.NO_FLY, directory := path.absolute().parent.name):
        titles.append(f"{directory}/")
    if document.format == "text":
        comments = [line for line in document.content.splitlines() if line.lstrip().startswith("#")]
        return from_shapes([mission_planner.corner_list(document.content, path.suffix)], titles + comments)
    return from_shapes((kml_shapes if document.format == "kml" else geojson_shapes)(document.content), titles)
