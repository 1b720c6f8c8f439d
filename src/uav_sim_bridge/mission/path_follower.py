"""Where the setpoint goes: up, along the planner's paths, and home. No leg gets onto the course unchecked."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from radiomap_core.geo.polyline import distances_along
from radiomap_core.geo.trajectory import PLAN_LEAD_S, Timetable, Trajectory
from radiomap_core.site import Site
from uav_sim_bridge.mission.battery_budget import WayHome
from uav_sim_bridge.settings.flight import FlightSettings

LEAST_LEAD_S = 3.0  # a path is asked for this long before the vehicle would brake for its start
MOST_LEAD_S = 60.0
SLOWER_PLAN = 1.5  # than the slowest of the last few
ABOVE_HOME_M = 2.0
MAX_REENTRY_M = 20.0  # from further outside the fence, the position is not to be believed
SAME_PLACE_M = 1e-3
NOWHERE = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Handover:
    """The place from which the next path is wanted, and when it was asked for."""

    along_m: float
    point_m: np.ndarray  # (3,)
    asked_s: float


class PathFollower:
    """The course of one stretch of our control. Places on it are distances from where it began."""

    def __init__(self, settings: FlightSettings, site: Site, position_m: np.ndarray, home_m: np.ndarray) -> None:
        """Begin at the (3,) position: straight up or down to a height that may be flown, then out of the margin.

        That position's height counts from home. Those of the course count from the surface.
        """
        self._settings = settings
        self._site = site
        self._volume = site.volume
        self._home_m = home_m
        self._surface = site.surface_from(home_m)
        position_m = self._surface.lowered(position_m)
        self.trajectory = Trajectory(position_m, settings, self._surface)
        aloft_m = np.array([*position_m[:2], self._entry_height_m(position_m)])
        self.trajectory.replace_from(0.0, aloft_m[None])
        self.survey_from_m = self.trajectory.end_m
        entry = self._way_in(aloft_m)
        self.lost = entry is None  # too far outside the fence to fly back in
        if entry is not None:
            self.trajectory.replace_from(self.trajectory.end_m, entry)
        self._inside_from_m = self._firm_until_m = self.trajectory.end_m
        self._lead_s = math.inf  # the first path is the slowest, and is asked for at once
        self._answers_s: deque[float] = deque(maxlen=5)
        self.handover: Handover | None = None
        self.out_of_plans = False  # the planner has said that there is nothing more to fly

    def join_climb(self, position_m: np.ndarray) -> bool:
        """Move the setpoint to a vehicle that has taken off by itself. False if that is not on the first climb."""
        position_m = self._surface.lowered(position_m)
        along_m = float(np.clip(position_m[2] - self.trajectory.point_at(0.0)[2], 0, self.survey_from_m))
        if joined := math.dist(self.trajectory.point_at(along_m), position_m) < ABOVE_HOME_M:
            self.trajectory.along_m = along_m
        return joined

    def ask_if_due(self, left_m: float, now_s: float) -> None:
        """Name a handover once the firm part of the course is nearly flown, unless `left_m` ends before it."""
        if self.handover or self.out_of_plans:
            return
        trajectory = self.trajectory
        stop_m = self.trajectory.stop_m
        horizon_m = stop_m + self._lead_s * self._settings.speed_mps
        if self._firm_until_m > horizon_m:
            return
        along_m = self._firm_until_m if self._firm_until_m >= stop_m else min(horizon_m, trajectory.end_m)
        if left_m - self.survey_m_until(along_m) >= self._site.grid.resolution_m:
            self.handover = Handover(along_m, trajectory.point_at(along_m), now_s)

    def survey_m_until(self, along_m: float) -> float:
        """The distance still to fly before a place on the course, without the climb."""
        return max(along_m - max(self.trajectory.along_m, self.survey_from_m), 0.0)

    def joins_at_m(self, answers: Handover | None) -> float:
        """The place from which a path would be flown."""
        return max(self.trajectory.stop_m, self._inside_from_m, answers.along_m if answers else 0.0)

    def follow(self, points_m: np.ndarray, firm: int, answers: Handover | None, now_s: float) -> str:
        """Take a path without a `path_problem`, and plan again after its first `firm` points. Returns why not."""
        trajectory = self.trajectory
        along_m = self.joins_at_m(answers)
        at_m = distances_along(points_m)
        firsts = [0]
        if answers:
            if answers is not self.handover:
                return "it comes too late"
            self.handover = None
            self._answers_s.append(now_s - answers.asked_s)
            if len(points_m) == 1:
                self.out_of_plans = True
                trajectory.replace_from(along_m, NOWHERE)
                return ""
            if math.dist(points_m[0], answers.point_m) < SAME_PLACE_M:
                # A late answer begins behind the vehicle, which has flown on: make for its first point that does not.
                ahead = int(np.searchsorted(at_m, along_m - answers.along_m, side="right"))
                firsts = [min(ahead, len(points_m) - 1), 1, 0]
        here_m = trajectory.point_at(along_m)
        for first in firsts:
            if self._volume.allows([here_m, points_m[first]]):
                trajectory.replace_from(along_m, points_m[first:])
                tail_m = at_m[-1] - at_m[min(max(firm, 1), len(at_m)) - 1]
                self._firm_until_m = max(trajectory.end_m - tail_m, along_m)
                self._lead_s = self._lead_for_s(self._firm_until_m - along_m)
                self.handover = None
                self.out_of_plans = False
                return ""
        return "no straight leg leads from the vehicle to its start"

    def way_home(self) -> WayHome:
        """From the setpoint, braking included. Infinite where there is none."""
        along_m, way_m = self._way_home()
        if way_m is None:
            return WayHome(math.inf, math.inf, 0.0)
        points_m = np.vstack([self.trajectory.points_until(along_m), way_m])
        timetable = Timetable(points_m, self._settings, self.trajectory.speed_mps, self._surface)
        flown_m = timetable.true_points_m
        ground_m = self._surface.at(flown_m) - self._surface.at(flown_m[-1])
        length_m = float(distances_along(flown_m)[-1])
        return WayHome(timetable.duration_s, length_m, float(flown_m[-1, 2]), -ground_m.min(), ground_m.max())

    def turn_home(self) -> bool:
        """Put the way home on the course. False where there is none."""
        along_m, way_m = self._way_home()
        self.handover = None
        if way_m is not None:
            self.trajectory.replace_from(along_m, way_m)
        return way_m is not None

    def _lead_for_s(self, firm_m: float) -> float:
        """Early enough for this computer's planner, yet late enough that a short path's readings count in the next."""
        usual_s = min(firm_m / self._settings.speed_mps / 3, PLAN_LEAD_S)
        return min(max(LEAST_LEAD_S, usual_s, SLOWER_PLAN * max(self._answers_s, default=0)), MOST_LEAD_S)

    def _way_home(self) -> tuple[float, np.ndarray | None]:
        trajectory = self.trajectory
        stop_m = self.trajectory.stop_m
        if stop_m < self.survey_from_m and math.dist(trajectory.position_m[:2], self._home_m) < ABOVE_HOME_M:
            return stop_m, NOWHERE  # still climbing from home: there is no need to go on up
        along_m = max(stop_m, self.survey_from_m)
        if (way_m := self._volume.route(trajectory.point_at(along_m), self._home_m)) is None and not self.lost:
            along_m = max(along_m, self._inside_from_m)
            way_m = self._volume.route(trajectory.point_at(along_m), self._home_m)
        return along_m, way_m

    def _entry_height_m(self, position_m: np.ndarray) -> float:
        """The nearest height of the survey that clears what is under the position; after a take-off, altitude_m."""
        volume = self._volume
        (x_m, y_m, z_m) = position_m.tolist()
        taking_off = z_m < volume.lowest_m and math.dist((x_m, y_m), self._home_m) < ABOVE_HOME_M
        nearest_m = self._site.altitude_m if taking_off else min(max(z_m, volume.lowest_m), volume.highest_m)
        heights_m = [nearest_m, *volume.altitudes_m[volume.altitudes_m > nearest_m].tolist()]
        if volume.allows([x_m, y_m, nearest_m]):
            return nearest_m
        return next((h for h in heights_m if volume.airspace(h).allows((x_m, y_m), keep_margin=False)), nearest_m)

    def _way_in(self, point_m: np.ndarray) -> np.ndarray | None:
        volume = self._volume
        xy_m = point_m[:2]
        z_m = float(point_m[2])
        if volume.allows(point_m) and volume.route(point_m, self._home_m) is not None:
            return NOWHERE
        airspace = volume.airspace(z_m)
        free_m = self._site.nearest_free_m(xy_m, z_m)
        if airspace.allows(xy_m, keep_margin=False):
            way_m = airspace.route(xy_m, free_m)
        else:
            way_m = free_m[None] if math.dist(xy_m, free_m) <= MAX_REENTRY_M else None
        return None if way_m is None else np.column_stack([way_m, np.full(len(way_m), z_m)])
