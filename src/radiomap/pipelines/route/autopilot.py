"""The course that an autopilot flies for a mission, from the end of its climb to the start of its descent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from radiomap.pipelines.route import curves
from radiomap.pipelines.route import mission_commands as commands
from radiomap.pipelines.route.mission_commands import Item
from radiomap.pipelines.route.waypoints import NO_WAY_HOME, Reference, Waypoints
from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.zones import degrees
from radiomap_core.geo.geodesy import Anchor

FRAMES: dict[int, Reference] = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "terrain", 11: "terrain"}
# The parameter that holds each one's radius, which is negative for an anticlockwise circle.
RADIUS_AT = {
    commands.LOITER_FOREVER: 2,
    commands.LOITER_TURNS: 2,
    commands.LOITER_TIME: 2,
    commands.LOITER_TO_HEIGHT: 1,
    commands.ORBIT: 0,
}
USUAL_RADIUS_M = 60.0  # ArduPlane's default
DIRECTION_ONLY_M = 1.0  # ground stations write 1 or -1 for the vehicle's own radius
CLIMB_PER_TURN_M = 10.0
AT_HOME_M = 20.0
FIXED_WING_STATE = 4  # MAV_VTOL_STATE
RELEASE = 2  # PARACHUTE_ACTION


@dataclass(frozen=True)
class Aircraft:
    """What a mission's file says about the vehicle."""

    kind: Literal["copter", "wing", "vtol", "unknown"]
    ardupilot: bool
    hover_mps: float | None = None
    cruise_mps: float | None = None


@dataclass(frozen=True)
class Mission:
    items: Sequence[Item]
    aircraft: Aircraft
    home: Sequence[float] | None  # latitude, longitude and height above the sea
    has_rally_points: bool = False


@dataclass(frozen=True)
class _Point:
    place: complex  # metres east, plus i times metres north
    height_m: float
    reference: Reference

    @property
    def xyz_m(self) -> np.ndarray:
        return np.array([self.place.real, self.place.imag, self.height_m])


def fly(mission: Mission, source: str) -> Waypoints:
    """Every item is flown, or is known to leave the course alone, or is named among the route's doubts."""
    notes = ["the climb from the ground and the landing are left out"]
    items = commands.in_flying_order(mission.items, notes)
    pilot = _Pilot(mission, notes)
    moving = [item for item in items if item.command not in commands.HARMLESS]
    for item, following in zip(moving, [*moving[1:], None], strict=False):
        pilot.run(item, following)
    if not pilot.course:
        raise RadiomapError("its mission has no waypoints; give a plan with a flight in it")
    course = pilot.course
    if not pilot.landed and abs(course[-1].place - course[0].place) > AT_HOME_M:
        notes.append(f"the mission ends in the air, so {NO_WAY_HOME}")

    speeds = [item.params[1] for item in items if item.command == commands.CHANGE_SPEED and item.params[0] < 2]
    usual_mps = mission.aircraft.cruise_mps if pilot.flew_on_wing else mission.aircraft.hover_mps
    return Waypoints(
        source,
        pilot.anchor.to_geographic([point.xyz_m[:2] for point in course]),
        True,
        np.array([point.height_m for point in course]),
        np.array([point.reference for point in course]),
        float(mission.home[2]) if mission.home and mission.home[2] else None,  # a plan without terrain holds zero
        min((speed for speed in speeds if speed > 0), default=usual_mps and max(float(usual_mps), 0.1)),
        tuple(dict.fromkeys(notes)),
        tuple(dict.fromkeys(pilot.doubts)),
        pilot.returned_at == len(course),
    )


def _has_place(item: Item) -> bool:
    return bool(np.nan_to_num(item.params[4:6]).any())


class _Pilot:
    """Flies items one after the other, in metres from home, or from the first waypoint of a mission without one."""

    def __init__(self, mission: Mission, notes: list[str]) -> None:
        self.course: list[_Point] = []
        self.doubts: list[str] = []
        self.landed = False
        self.returned_at = 0  # the length of the course after a Return that moved
        self.flew_on_wing = mission.aircraft.kind == "wing"
        self._mission = mission
        self._notes = notes
        self._kind = mission.aircraft.kind.replace("vtol", "copter")  # as it flies now
        self._tangent_m = np.zeros(3)  # that a spline would start with
        self._circling: tuple[complex, bool] | None = None  # a wing's centre, and whether it turns clockwise
        placed = (item for item in mission.items if item.command <= commands.LAST_NAVIGATION and _has_place(item))
        first = next((item.params[4:6] for item in placed if item.frame in FRAMES), (0, 0))
        self.anchor = Anchor(*degrees([mission.home or first])[0])

    def run(self, item: Item, following: Item | None) -> None:
        command = item.command
        if command == commands.TRANSITION:
            self._become("wing" if item.params[0] == FIXED_WING_STATE else "copter")
        elif command == commands.RETURN:
            self._return(item)
        elif command in (commands.LAND, commands.VTOL_LAND, commands.PLACE_PAYLOAD):
            self._land(item, following)
        elif command in (commands.TAKE_OFF, commands.VTOL_TAKE_OFF):
            self._take_off(item)
        elif command in (commands.WAYPOINT, commands.ARC, commands.SPLINE, *RADIUS_AT):
            self._navigate(item, following)
        elif not (
            (command == commands.GUIDED and not item.params[0] > 0.5)
            or (command == commands.PARACHUTE and item.params[0] != RELEASE)
        ):
            self._doubt(item, "may move the aircraft in a way that the file does not settle")

    @property
    def _may_be_on_wing(self) -> bool:
        """Only a wing's take-off has a use for a pitch."""
        pitched = (item.command == commands.TAKE_OFF and item.params[0] > 0 for item in self._mission.items)
        return self._kind == "wing" or (self._kind == "unknown" and any(pitched))

    def _become(self, kind: str) -> None:
        self._kind = kind
        self.flew_on_wing |= kind == "wing"

    def _doubt(self, item: Item, reason: str) -> None:
        self.doubts.append(f"item {item.number} (command {item.command}) {reason}")

    def _place(self, item: Item) -> complex | None:
        """An item without a place means the present one. None before the first, in a mission without a home."""
        if not _has_place(item):
            return self.course[-1].place if self.course else 0j if self._mission.home else None
        if item.frame not in FRAMES:
            raise RadiomapError(f"an item has the frame {item.frame}, which is not latitude and longitude; use 3")
        return complex(*self.anchor.to_local(*degrees([item.params[4:6]])[0]))

    def _target(self, item: Item, before: _Point | None) -> _Point | None:
        """ArduCopter reads a height of 0 as the present one. ArduPlane does only where the place is unset too."""
        if (place := self._place(item)) is None:
            return None
        height_m = item.params[6]
        stays = self._mission.aircraft.ardupilot and height_m == 0 and (self._kind != "wing" or not _has_place(item))
        if before and (stays or math.isnan(height_m)):
            return replace(before, place=place)
        if item.frame not in FRAMES:
            raise RadiomapError(f"an item has the frame {item.frame}, which is not latitude and longitude; use 3")
        return _Point(place, height_m, FRAMES[item.frame])

    def _go(self, target: _Point) -> None:
        """In a straight line. A wing that is circling first flies on until it points there."""
        if not self.course:
            self.course.append(replace(target, place=0j if self._mission.home else target.place))
            if self._mission.home is None:
                return
        if self._circling:
            centre, clockwise = self._circling
            here = self.course[-1]
            turn_rad = curves.turn_to_leave(centre, here.place, target.place, clockwise)
            self._along(curves.around(centre, here.place, turn_rad), here)
            self._circling = None
        same_scale = (target.reference == "sea") == (self.course[-1].reference == "sea")
        self._tangent_m = (target.xyz_m - self.course[-1].xyz_m) * [1, 1, same_scale]
        if target != self.course[-1]:
            self.course.append(target)

    def _along(self, places: np.ndarray, end: _Point) -> None:
        """Through these places, climbing steadily to the height of `end`."""
        heights_m = np.linspace(self.course[-1].height_m, end.height_m, len(places) + 1)[1:]
        self.course += [_Point(place, z_m, end.reference) for place, z_m in zip(places, heights_m, strict=True)]

    def _take_off(self, item: Item) -> None:
        if self._mission.aircraft.ardupilot and self._kind != "wing" and (self.course or self._mission.home):
            item = replace(item, params=(*item.params[:4], 0, 0, item.params[6]))  # it climbs where it stands
        if target := self._target(item, self.course[-1] if self.course else None):
            self._go(target)
        self._tangent_m = np.zeros(3)
        self.landed = False
        if item.command == commands.VTOL_TAKE_OFF:
            self._become("wing")

    def _land(self, item: Item, following: Item | None) -> None:
        if self.course and (place := self._place(item)) is not None:
            self._go(replace(self.course[-1], place=place))
        if following:
            self._notes.append(f"item {item.number} descends to the ground, which is left out too")
        self._tangent_m = np.zeros(3)
        self.landed = item.command != commands.PLACE_PAYLOAD

    def _return(self, item: Item) -> None:
        if not self.course:
            return
        before = len(self.course)
        self._go(replace(self.course[-1], place=self.course[0].place))
        self.returned_at = len(self.course) if len(self.course) > before else 0
        self.landed = True
        self._notes.append("Return is taken as a straight line home, at the last waypoint's height")
        if self._mission.has_rally_points:
            self._doubt(item, "may return to one of the plan's rally points, as the vehicle's settings decide")
        if self._kind != "copter" and any(each.command == commands.LANDING_SEQUENCE for each in self._mission.items):
            self._doubt(item, "may return by the mission's landing sequence, as the vehicle's settings decide")

    def _navigate(self, item: Item, following: Item | None) -> None:
        before = self.course[-1] if self.course else None
        if (target := self._target(item, before)) is None:
            return
        self.landed = False
        if before is None:
            self._go(replace(target, place=0j) if self._mission.home else target)
        elif item.command != commands.WAYPOINT and (before.reference == "sea") != (target.reference == "sea"):
            self._go(replace(target, place=before.place))  # a curve's heights need one scale
            self._doubt(item, "changes what heights count from within a curve or a loiter")
        if item.command in RADIUS_AT:
            self._loiter(item, target)
        elif item.command == commands.ARC:
            self._arc(item, target)
        elif item.command == commands.SPLINE and self._kind != "wing":
            self._spline(item, target, following)
        else:
            self._go(target)
        if item.command in RADIUS_AT or (item.command != commands.ARC and item.params[0] > 0):  # it stops there
            self._tangent_m = np.zeros(3)

    def _arc(self, item: Item, target: _Point) -> None:
        angle_deg = np.nan_to_num(item.params[0])
        if abs(angle_deg) >= 360:
            self._doubt(item, "is an arc of a full turn or more, which has no radius")
        if 0 < abs(angle_deg) < 360:
            self._along(curves.arc(self.course[-1].place, target.place, math.radians(angle_deg))[:-1], target)
        self._go(target)

    def _spline(self, item: Item, target: _Point, following: Item | None) -> None:
        """It leaves the curve towards the next waypoint, or at rest where there is none or it waits."""
        start_m = self.course[-1].xyz_m
        onward = (commands.WAYPOINT, commands.SPLINE, commands.LOITER_FOREVER, commands.LOITER_TIME)
        ahead = self._target(following, target) if following and following.command in onward else None
        tangent_m = np.zeros(3)
        if following and ahead and ahead.reference == target.reference and not item.params[0] > 0:
            tangent_m = ahead.xyz_m - (start_m if following.command == commands.SPLINE else target.xyz_m)
        points_m = curves.spline(start_m, target.xyz_m, self._tangent_m, tangent_m)
        self.course += [_Point(complex(x_m, y_m), z_m, target.reference) for x_m, y_m, z_m in points_m]
        self._tangent_m = tangent_m

    def _loiter(self, item: Item, centre: _Point) -> None:
        """A wing circles, and a copter hovers unless the item is a circle. An unknown vehicle is taken to do both."""
        radius_m = float(np.nan_to_num(item.params[RADIUS_AT[item.command]]))
        is_circle = item.command in (commands.LOITER_TURNS, commands.ORBIT)
        unset = abs(radius_m) <= DIRECTION_ONLY_M
        # ArduPilot keeps only the direction of a timed loiter's radius.
        ignored = self._mission.aircraft.ardupilot and item.command == commands.LOITER_TIME
        if (self._may_be_on_wing and (unset or ignored)) or (item.command == commands.ORBIT and unset):
            self._doubt(item, "circles at the radius in the vehicle's settings")
            radius_m = math.copysign(USUAL_RADIUS_M, radius_m) if unset else radius_m
        if item.command in (commands.LOITER_FOREVER, commands.ORBIT):
            self._notes.append(f"item {item.number} loiters until it is told to go on")
        arrival = centre
        if item.command == commands.LOITER_TO_HEIGHT:
            arrival = replace(self.course[-1], place=centre.place)
        hovers = abs(radius_m) <= DIRECTION_ONLY_M or (self._kind == "copter" and not is_circle)
        if hovers or (self._kind == "unknown" and not is_circle):
            self._go(arrival)
            self._go(centre)
        if hovers:
            return

        outwards = self.course[-1].place - centre.place or 1j
        edge = centre.place + outwards * abs(radius_m / outwards)
        self._go(replace(arrival, place=edge))
        turns = max(1.0, abs(centre.height_m - arrival.height_m) / CLIMB_PER_TURN_M)
        if item.command == commands.LOITER_TURNS and item.params[0] > 0:
            turns = item.params[0]
        turns = min(turns, commands.MOST_REPEATS + turns % 1)
        self._along(curves.around(centre.place, edge, math.copysign(2 * math.pi * turns, radius_m)), centre)
        if self._kind == "wing":
            self._circling = centre.place, radius_m > 0
        elif not is_circle:
            self._go(centre)
