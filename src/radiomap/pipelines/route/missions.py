"""Reading the missions of QGroundControl and Mission Planner."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from radiomap.pipelines.route import mission_commands as commands
from radiomap.pipelines.route.autopilot import Aircraft, Mission
from radiomap.pipelines.route.mission_commands import Item
from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.mission_planner import MissionItem

ARDUPILOT = 3  # MAV_AUTOPILOT
# MAV_TYPE
FIXED_WING = 1
COPTERS = (2, 3, 4, 13, 14, 15, 29, 35, 43)
VTOLS = range(19, 26)
# MAV_FRAME
ABOVE_SEA = 0
ABOVE_HOME = 3
LANDING_PATTERNS = {"fwLandingPattern": commands.LAND, "vtolLandingPattern": commands.VTOL_LAND}


def from_plan(plan: Mapping[str, Any]) -> Mission:
    """A QGroundControl plan, with the waypoints that it stored for each Survey and Corridor Scan."""
    mission = plan.get("mission") or {}
    home = mission.get("plannedHomePosition")
    home = home.get("coordinate") if isinstance(home, dict) else home
    items: list[Item] = []
    for entry in _simple_items(mission.get("items", [])):
        params = [*entry["params"][:4], *entry["coordinate"]] if "coordinate" in entry else entry["params"]
        number = entry.get("doJumpId", items[-1].number + 1 if items else 1)
        items.append(Item(number, entry["command"], entry["frame"], tuple(np.array(params, float).tolist())))
    ardupilot = mission.get("firmwareType") == ARDUPILOT
    kind = _kind(mission.get("vehicleType"), items)
    aircraft = Aircraft(kind, ardupilot, mission.get("hoverSpeed"), mission.get("cruiseSpeed"))
    return Mission(items, aircraft, _home(home), bool((plan.get("rallyPoints") or {}).get("points")))


def from_rows(rows: list[MissionItem]) -> Mission:
    """The rows of a .waypoints file, of which the first is home. The format is ArduPilot's."""
    items = [Item(number, row.command, row.frame, row.params) for number, row in enumerate(rows[1:], 1)]
    return Mission(items, Aircraft(_kind(None, items), ardupilot=True), _home(rows[0].params[4:] if rows else None))


def _home(home: Sequence[float] | None) -> Sequence[float] | None:
    return home if home and any(home[:2]) else None


def _kind(vehicle_type: int | None, items: list[Item]) -> Any:
    """As the file states it, or else as its commands show it."""
    used = {item.command for item in items}
    if vehicle_type in COPTERS:
        return "copter"
    if vehicle_type in VTOLS or used & {commands.VTOL_TAKE_OFF, commands.TRANSITION}:
        return "vtol" if used & {commands.VTOL_TAKE_OFF, commands.TRANSITION} else "wing"
    if vehicle_type == FIXED_WING or commands.VTOL_LAND in used:
        return "wing"
    return "copter" if used & {commands.SPLINE, commands.ARC} else "unknown"


def _simple_items(entries: list[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    for entry in entries:
        if "complexItemType" not in entry:
            yield entry
        elif stored := entry.get("TransectStyleComplexItem", {}).get("Items"):
            yield from _simple_items(stored)
        elif entry["complexItemType"] in LANDING_PATTERNS:
            yield from _landing_pattern(entry)
        else:
            raise RadiomapError(
                f"its {entry['complexItemType']!r} item does not store its waypoints; upload the plan, download it "
                "again and save that, or export it from QGroundControl as KML"
            )


def _landing_pattern(pattern: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """The items that QGroundControl uploads for it: a marker, the approach and the landing."""
    frame = ABOVE_HOME if pattern.get("altitudesAreRelative", True) else ABOVE_SEA
    approach = pattern.get("landingApproachCoordinate") or pattern["loiterCoordinate"]
    radius_m = pattern["loiterRadius"] * (1 if pattern.get("loiterClockwise", True) else -1)
    yield {"command": commands.LANDING_SEQUENCE, "frame": frame, "params": [0] * 7}
    if pattern.get("useLoiterToAlt", True):
        yield {"command": commands.LOITER_TO_HEIGHT, "frame": frame, "params": [1, radius_m, 0, 1, *approach]}
    else:
        yield {"command": commands.WAYPOINT, "frame": frame, "params": [0, 0, 0, 0, *approach]}
    landing = LANDING_PATTERNS[pattern["complexItemType"]]
    yield {"command": landing, "frame": frame, "params": [0, 0, 0, 0, *pattern["landCoordinate"]]}
