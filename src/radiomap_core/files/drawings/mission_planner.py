"""Mission Planner's and MAVProxy's text files: .poly, .fen, and the .waypoints list of MAVLink mission items."""

import re
from dataclasses import dataclass

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.shapes import Shape
from radiomap_core.files.drawings.zones import WAYPOINT, Drawing, included, place, radius, ring
from radiomap_core.geo.area import Zone

POLYGON_INCLUDES = {5001: True, 5002: False}  # by MAV_CMD_NAV_FENCE_*
CIRCLE_INCLUDES = {5003: True, 5004: False}


@dataclass(frozen=True)
class MissionItem:
    command: int  # MAV_CMD
    frame: int  # MAV_FRAME
    params: tuple[float, ...]  # seven; the last three are latitude, longitude and height where it has a place


def mission_items(text: str) -> list[MissionItem]:
    """The rows of a `QGC WPL 110` file. In a mission, the first is home."""
    items = []
    for number, values in _rows(text, skip=1):
        if len(values) != 12:
            raise RadiomapError(f"line {number} is not the 12 numbers of a mission item; correct it or save it again")
        items.append(MissionItem(int(values[3]), int(values[2]), tuple(values[4:11])))
    return items


def from_fence_items(items: list[MissionItem]) -> Drawing:
    """Each vertex of a polygon states how many it has. A fence's return point is not home, and is left out."""
    drawing = Drawing(every_fence=True)
    at = 0
    if items and items[0].command == WAYPOINT and any(items[0].params[4:6]):
        drawing.home = place(items[0].params[4:6])
    while at < len(items):
        item = items[at]
        count = 1
        name = f"shape {len(drawing.zones) + 1}"
        if item.command in CIRCLE_INCLUDES:
            role, label = included(CIRCLE_INCLUDES[item.command], name)
            drawing.zones.append(Zone(role, (), radius(item.params[0]), place(item.params[4:6]), label))
        elif item.command in POLYGON_INCLUDES:
            count = max(int(item.params[0]), 1)
            vertices = items[at : at + count]
            if sum((v.command, v.params[0]) == (item.command, count) for v in vertices) < count:
                raise RadiomapError(
                    f"{name} does not have the {item.params[0]:g} corners that it states; save it again"
                )
            role, label = included(POLYGON_INCLUDES[item.command], name)
            drawing.zones.append(Zone(role, [ring([vertex.params[4:6] for vertex in vertices])], label=label))
        elif 5004 < item.command < 5100:
            raise RadiomapError(f"it has a fence of the unknown kind {item.command}; draw it as a polygon or a circle")
        at += count
    return drawing


def corner_list(text: str, suffix: str) -> Shape:
    """The polygon of a .poly or .fen file: a latitude and a longitude on each line.

    A .fen begins with a return point, which is no corner. It shows in that the last line repeats the second.
    """
    if re.search(r"^END\s*$", text, re.MULTILINE):
        raise RadiomapError(
            "it is an Osmosis polygon, which has longitude first and is not Mission Planner's .poly; "
            "export it from QGIS or JOSM as GeoJSON"
        )
    if not re.match(r"(\s*#.*\n)*\s*[-+]?\d", text):
        raise RadiomapError(
            "it is no QGroundControl plan, GeoJSON, KML or Mission Planner polygon or fence; give one of those. "
            "QGIS opens most other formats, such as WKT and CSV, and exports GeoJSON"
        )
    points = []
    for number, values in _rows(text):
        if len(values) != 2:
            raise RadiomapError(f"line {number} is not a latitude and a longitude; correct it or save it again")
        points.append(values)
    fence_file = suffix.lower() == ".fen" or "apm planner" in text.partition("\n")[0].lower()
    if not (fence_file or suffix.lower() == ".poly" or text.lower().startswith("#saved by")):
        raise RadiomapError(
            "it is a list of numbers that does not say whether latitude comes first; if it does, name the file .poly"
        )
    if len(points) > 3 and points[-1] == points[1]:
        points = points[1:]
    elif suffix.lower() == ".fen" and points[-1] != points[0]:
        raise RadiomapError("its last line does not repeat its first corner, so it may be cut short; save it again")
    return Shape("polygon", [[point[::-1] for point in points]])


def _rows(text: str, skip: int = 0) -> list[tuple[int, list[float]]]:
    """Each line's number and numbers. Mission Planner writes a decimal comma where Windows is set to one."""
    rows = []
    for number, line in list(enumerate(text.splitlines(), 1))[skip:]:
        if line := line.partition("#")[0].strip():
            separators = r"[\s;,]+" if "." in line else r"[\s;]+"
            try:
                rows.append((number, [float(word.replace(",", ".")) for word in re.split(separators, line) if word]))
            except ValueError:
                raise RadiomapError(f"line {number} holds more than numbers; correct it or save it again") from None
    return rows
