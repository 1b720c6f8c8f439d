"""The course that an autopilot flies for a mission, from the end of its climb to the start of its descent."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from radiomap.export.qgc_plan import CHANGE_SPEED, RETURN
from radiomap.pipelines.route.waypoints import Reference, Waypoints
from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.mission_planner import MissionItem
from radiomap_core.files.drawings.zones import degrees

# By MAV_CMD. Other items may have a place, such as a camera's target, which the vehicle does not fly to.
FLOWN_TO = {16, 17, 18, 19, 22, 31, 82, 84, 94}  # waypoints, loiters, take-offs and placing a payload
LANDINGS, CHANGE_ALTITUDE, JUMPS = {21, 85}, {113, 186}, {177, 601}
FRAMES: dict[int, Reference] = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "ground", 11: "ground"}


def from_plan(plan: Mapping[str, Any], source: str) -> Waypoints:
    """A QGroundControl plan, with the waypoints that it stored for each Survey and Corridor Scan."""
    mission = plan.get("mission") or {}
    home = mission.get("plannedHomePosition")
    home = home.get("coordinate") if isinstance(home, dict) else home
    return _flown(list(_plan_items(mission.get("items", []))), home, mission.get("hoverSpeed"), source)


def from_items(items: list[MissionItem], source: str) -> Waypoints:
    """The rows of a .waypoints file, of which the first is home."""
    return _flown(items[1:], items[0].params[4:] if items else None, None, source)


def _plan_items(items: list[Mapping[str, Any]]) -> Iterator[MissionItem]:
    for item in items:
        if "complexItemType" not in item:
            params = [*item["params"][:4], *item["coordinate"]] if "coordinate" in item else item["params"]
            yield MissionItem(item["command"], item["frame"], tuple(np.nan if p is None else float(p) for p in params))
        elif stored := item.get("TransectStyleComplexItem", {}).get("Items"):
            yield from _plan_items(stored)
        else:
            raise RadiomapError(
                f"its {item['complexItemType']!r} item does not store its waypoints; upload the plan, download it "
                "again and save that, or export it from QGroundControl as KML"
            )


def _flown(items: list[MissionItem], home: Any, speed_mps: float | None, source: str) -> Waypoints:
    start = (float(home[0]), float(home[1])) if home and any(home[:2]) else None
    points: list[tuple[float, float, float, Reference]] = []
    notes = ["the climb from the ground and the landing are left out"]
    for item in items:
        place = item.params[4:6] if np.nan_to_num(item.params[4:6]).any() else points[-1][:2] if points else start
        if item.command in FLOWN_TO and place:
            if item.frame not in FRAMES:
                raise RadiomapError(f"an item has the frame {item.frame}, which is not latitude and longitude; use 3")
            points.append((place[0], place[1], item.params[6], FRAMES[item.frame]))
        elif item.command in LANDINGS and points and place:
            points.append((place[0], place[1], *points[-1][2:]))
        elif item.command == RETURN and points:
            points.append((*(start or points[0][:2]), *points[-1][2:]))
            notes.append("Return is taken as a straight line home, at the last waypoint's height")
            break
        elif item.command in CHANGE_ALTITUDE or (item.command in JUMPS and item.params[1]):
            raise RadiomapError(
                f"command {item.command} jumps or changes the altitude between waypoints; write it out as waypoints"
            )
    if not points:
        raise RadiomapError("its mission has no waypoints; give a plan with a flight in it")
    if start:
        points.insert(0, (*start, *points[0][2:]))
    speeds = [item.params[1] for item in items if item.command == CHANGE_SPEED and item.params[0] < 2]
    return Waypoints(
        source,
        degrees(points),
        True,
        np.array([point[2] for point in points]),
        np.array([point[3] for point in points]),
        float(home[2]) if start and home[2] else None,  # a plan without terrain data holds zero
        min((float(speed) for speed in speeds if speed > 0), default=speed_mps and max(float(speed_mps), 0.1)),
        tuple(notes),
    )
