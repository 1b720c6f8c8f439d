"""Where the setpoint goes: up, along the planner's paths, and home. No leg gets onto the course unchecked."""

import math
from dataclasses import dataclass

import numpy as np

from radiomap_core.geo.trajectory import Trajectory
from radiomap_core.settings.flight import FlightSettings
from radiomap_core.site import Site

MAX_POSES = 20_000
LEAD_S = 3.0  # a plan is asked for this long before the vehicle would have to brake for its start
ABOVE_HOME_M = 1.0
MAX_REENTRY_M = 20.0  # from further outside the fence, the position is not to be believed
SAME_PLACE_M = 1e-6


@dataclass(frozen=True, eq=False)
class Handover:
    """The place from which the next path is wanted."""

    along_m: float
    xy_m: np.ndarray


def path_problem(site: Site, xy_m: np.ndarray) -> str:
    """Why the (n, 2) path may not be flown, or nothing."""
    if not 0 < len(xy_m) <= MAX_POSES:
        return f"it has {len(xy_m):,} poses, not 1 to {MAX_POSES:,}"
    if not np.isfinite(xy_m).all():
        return "it holds a position that is not a number"
    if not site.airspace.allows(xy_m):
        return f"it comes within {site.margin_m:g} m of the fence or a blocked cell, or crosses one"
    if site.airspace.route(xy_m[-1], site.home_m) is None:
        return "there is no way home from its end"
    return ""


class PathFollower:
    def __init__(self, settings: FlightSettings, site: Site, position_m: np.ndarray, home_m: np.ndarray) -> None:
        """Begin a course at the position: straight up or down to the survey's altitude, then out of the margin."""
        self._settings, self._site, self._home_m = settings, site, home_m
        self.trajectory = Trajectory(position_m, settings)
        self.trajectory.replace_from(0.0, self._aloft(position_m[None, :2]))
        self.level_from_m = self.trajectory.end_m
        entry = self._way_in(position_m[:2])
        self.lost = entry is None  # too far outside the fence to fly back in
        if entry is not None:
            self.trajectory.replace_from(self.trajectory.end_m, self._aloft(entry))
        self._inside_from_m = self._firm_until_m = self.trajectory.end_m
        self.handover: Handover | None = None
        self.out_of_plans = False  # the planner has said that there is nothing more to fly

    def ask_if_due(self, left_m: float) -> None:
        """Name a handover once the firm part of the course is nearly flown, unless `left_m` ends before it."""
        trajectory = self.trajectory
        horizon_m = trajectory.stop_m + LEAD_S * self._settings.speed_mps
        if self.handover or self.out_of_plans or self._firm_until_m > horizon_m:
            return
        along_m = self._firm_until_m if self._firm_until_m >= trajectory.stop_m else min(horizon_m, trajectory.end_m)
        if left_m - self.level_m_until(along_m) >= self._site.grid.resolution_m:
            self.handover = Handover(along_m, trajectory.point_at(along_m)[:2])

    def level_m_until(self, along_m: float) -> float:
        """The distance still to fly at the survey's altitude before a place on the course."""
        return max(along_m - max(self.trajectory.along_m, self.level_from_m), 0.0)

    def follow(self, xy_m: np.ndarray, firm: int, answers: Handover | None) -> str:
        """Take a path without a `path_problem`, and plan again after its first `firm` points. Returns why not."""
        trajectory = self.trajectory
        along_m = max(trajectory.stop_m, self._inside_from_m)
        if answers:
            if answers is not self.handover:
                return "it comes too late"
            self.handover = None
            along_m = max(along_m, answers.along_m)
            if len(xy_m) == 1:
                self.out_of_plans = True
                trajectory.replace_from(along_m, np.empty((0, 3)))
                return ""
        here = trajectory.point_at(along_m)[:2]
        # A late answer begins behind the vehicle, which has flown on: make for its first corner instead.
        for skipped in (1, 0) if answers and math.dist(xy_m[0], answers.xy_m) < SAME_PLACE_M else (0,):
            if self._site.airspace.allows([here, xy_m[skipped]]):
                trajectory.replace_from(along_m, self._aloft(xy_m[skipped:]))
                self._firm_until_m = min(max(trajectory.end_m - _length(xy_m[firm - 1 :]), along_m), trajectory.end_m)
                self.handover, self.out_of_plans = None, False
                return ""
        return "no straight leg leads from the vehicle to its start"

    def way_home(self) -> tuple[float, int]:
        """The length of the way home from here, braking included, and its number of legs."""
        along_m, way = self._way_home()
        return (self.level_m_until(along_m) + _length(way), len(way)) if way is not None else (math.inf, 0)

    def turn_home(self) -> bool:
        """Put the way home on the course. False where there is none."""
        along_m, way = self._way_home()
        self.handover = None
        if way is not None:
            self.trajectory.replace_from(along_m, self._aloft(way))
        return way is not None

    def _way_home(self) -> tuple[float, np.ndarray | None]:
        trajectory = self.trajectory
        if trajectory.stop_m < self.level_from_m and math.dist(trajectory.position_m[:2], self._home_m) < ABOVE_HOME_M:
            return trajectory.stop_m, np.empty((0, 2))  # still climbing from home: there is no need to go on up
        along_m = max(trajectory.stop_m, self.level_from_m)
        if (way := self._site.airspace.route(trajectory.point_at(along_m)[:2], self._home_m)) is None and not self.lost:
            along_m = max(along_m, self._inside_from_m)
            way = self._site.airspace.route(trajectory.point_at(along_m)[:2], self._home_m)
        return along_m, way

    def _way_in(self, xy_m: np.ndarray) -> np.ndarray | None:
        airspace = self._site.airspace
        if airspace.allows(xy_m) and airspace.route(xy_m, self._home_m) is not None:
            return np.empty((0, 2))
        free_m = self._site.nearest_free_m(xy_m)
        if airspace.allows(xy_m, keep_margin=False):
            return airspace.route(xy_m, free_m)
        return free_m[None] if math.dist(xy_m, free_m) <= MAX_REENTRY_M else None

    def _aloft(self, xy_m: np.ndarray) -> np.ndarray:
        return np.column_stack([xy_m, np.full(len(xy_m), self._site.altitude_m)])


def _length(xy_m: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(xy_m, axis=0), axis=1).sum())
