"""What every planner is asked, and what it answers."""

import math
from dataclasses import dataclass, field

import numpy as np

from radiomap_core.geo.polyline import distances_along
from radiomap_core.geo.trajectory import DESCENT_MPS, Timetable
from radiomap_core.geo.volume import Volume
from radiomap_core.settings import MotionSettings

BUDGET_SPENT = "the flight budget is spent"
NOWHERE_TO_GO = "no free cell can be reached"
ACCURATE_ENOUGH = "the expected error is below stop_error_db"
FOUND = "each hunted transmitter is within stop_radius_m"
FIT_WITHIN_M = 0.05  # how closely a path is cut to its budget


@dataclass(frozen=True, eq=False)
class PathRequest:
    """Where the path starts, and the limits that it must keep. At least one limit must be finite."""

    volume: Volume  # on the grid of the layers
    motion: MotionSettings  # its speed, climb and acceleration; its time_s is not read
    start_m: np.ndarray  # (3,)
    velocity_mps: np.ndarray = field(default_factory=lambda: np.zeros(3))  # at the start
    time_s: float = math.inf  # left for surveying, from the start on
    distance_m: float = math.inf  # likewise
    home_m: np.ndarray | None = None  # (2,)
    home_within_s: float = math.inf  # for the path and the way from its end to above home together
    home_within_m: float = math.inf  # likewise
    open_loop: bool = False  # nothing will be replanned: all of the path is firm, and it ends above `home_m` if given
    most_corners: int | None = None  # set for an autopilot's mission: straight legs, and no more points than this
    sample_rate_hz: float | None = None  # readings a second; unset, one per cell of flight
    straighten_cells: float = 1.0  # how far a leg may stray from a route of cells

    @property
    def reach_m(self) -> float:
        """The longest path that the limits could allow."""
        return min(self.distance_m, self.home_within_m, min(self.time_s, self.home_within_s) * self.motion.speed_mps)

    def timetable(self, points_m: np.ndarray) -> Timetable:
        """How an (n, 3) polyline from the start would be flown."""
        return Timetable(points_m, self.motion, float(np.linalg.norm(self.velocity_mps)), self.volume.surface)

    def with_way_home(self, points_m: np.ndarray) -> np.ndarray | None:
        """The (n, 3) polyline and its way to above home, if a home is given. None where there is no such way."""
        if self.home_m is None:
            return points_m
        way_m = self.volume.route(points_m[-1], self.home_m[:2])
        return None if way_m is None else np.vstack([points_m, way_m[1:]])

    def fits(self, points_m: np.ndarray) -> bool:
        """Whether an (n, 3) polyline from the start keeps every limit."""
        return self.share_used(points_m) <= 1 + 1e-9

    def share_used(self, points_m: np.ndarray) -> float:
        """How much of the tightest limit an (n, 3) polyline from the start takes; infinite with no way home."""
        used = self._share(points_m, self.time_s, self.distance_m)
        if math.isinf(min(self.home_within_s, self.home_within_m)) and self.most_corners is None:
            return used
        trip_m = self.with_way_home(points_m)
        if trip_m is None or len(trip_m) > (self.most_corners or math.inf):
            return math.inf
        return max(used, self._share(trip_m, self.home_within_s, self.home_within_m))

    def trim(self, points_m: np.ndarray) -> np.ndarray:
        """As much of an (n, 3) polyline from the start as `fits`, found by bisection."""
        if self.fits(points_m):
            return points_m
        fits_m = 0.0
        fails_m = min(float(distances_along(points_m)[-1]), self.reach_m + FIT_WITHIN_M)
        while fails_m - fits_m > FIT_WITHIN_M:
            middle_m = (fits_m + fails_m) / 2
            if self.fits(cut(points_m, middle_m)):
                fits_m = middle_m
            else:
                fails_m = middle_m
        return cut(points_m, fits_m)

    def _share(self, points_m: np.ndarray, time_s: float, distance_m: float) -> float:
        by_time = 0.0 if math.isinf(time_s) else self.timetable(points_m).duration_s / time_s
        return max(by_time, float(distances_along(points_m)[-1]) / distance_m)


@dataclass(frozen=True, eq=False)
class FlightPath:
    """A path with heights. The vehicle flies the firm points, and the rest only while the next path is late."""

    points_m: np.ndarray  # (n, 3) from the start on; a curve is many short legs
    firm: int = 1  # points up to and including the one from which the next path is wanted
    candidates_m: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # places that the planner chose among
    reason: str = ""  # why there is nothing to fly, when there is not

    @classmethod
    def stay(cls, request: PathRequest, reason: str) -> "FlightPath":
        return cls(np.array([request.start_m], float), reason=reason)


def leg_times_s(legs_m: np.ndarray, request: PathRequest) -> np.ndarray:
    """The least time that each of the (..., 3) legs takes, without its turns."""
    motion = request.motion
    rise_m = legs_m[..., 2]
    vertical_s = np.abs(rise_m) / np.minimum(motion.climb_mps, np.where(rise_m < 0, DESCENT_MPS, np.inf))
    return np.maximum(np.linalg.norm(legs_m, axis=-1) / motion.speed_mps, vertical_s)


def cut(points_m: np.ndarray, length_m: float) -> np.ndarray:
    """The first `length_m` of an (n, 3) polyline."""
    along_m = distances_along(points_m)
    return np.vstack([points_m[along_m < length_m], [np.interp(length_m, along_m, axis) for axis in points_m.T]])
