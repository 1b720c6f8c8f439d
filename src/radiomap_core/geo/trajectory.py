"""The motion model: a setpoint that slides along a polyline, within limits on speed, climb and acceleration.

`Timetable` says when each place is passed, for a planner. `Trajectory` moves the setpoint, for a vehicle.
A curve is a polyline of short legs, and is flown as fast as its radius allows.

A polyline's heights count from a surface, and distances and speeds along it are those of the polyline as it is given.
The limits hold in true space, where the vehicle also climbs and sinks with the surface.
"""

import math
from bisect import bisect_right

import numpy as np

from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_core.geo.terrain import LEVEL, Surface
from radiomap_core.settings.motion import MotionSettings

CORNER_S = 0.4  # a corner changes the velocity by no more than this long at full acceleration
BRAKING_IN_CURVES = 0.5  # share of the acceleration that is left for changing speed in the tightest curve
DESCENT_MPS = 1.2  # below PX4's default limit, MPC_Z_VEL_MAX_DN
SAME_POINT_M = 1e-5
PLAN_LEAD_S = 12.0  # a path is asked for this long before the vehicle reaches its start


class SpeedLimits:
    """How fast each leg and corner of an (n, 3) polyline may be flown, if the vehicle is to stop at its end."""

    def __init__(self, points_m: np.ndarray, settings: MotionSettings, surface: Surface = LEVEL) -> None:
        points_m = np.asarray(points_m, float)
        usable = settings.usable_acceleration_mps2
        distinct = np.r_[True, np.linalg.norm(np.diff(points_m, axis=0), axis=1) > SAME_POINT_M]
        self.points_m = surface.cut(points_m[distinct])[0]
        self.true_points_m = surface.lifted(self.points_m)
        self.at_m = distances_along(self.points_m)
        lengths = np.diff(self.at_m)
        self.directions = np.diff(self.points_m, axis=0) / lengths[:, None]
        self.true_steps = np.diff(self.true_points_m, axis=0) / lengths[:, None]  # for each metre along a leg
        stretch = np.maximum(np.linalg.norm(self.true_steps, axis=1), 1) if not surface.is_level else 1.0
        rise = self.true_steps[:, 2]
        vertical = np.minimum(settings.climb_mps, np.where(rise < 0, DESCENT_MPS, np.inf))
        self.top_mps = np.minimum(settings.speed_mps / stretch, vertical / np.maximum(np.abs(rise), 1e-9))

        kink = np.maximum(np.linalg.norm(np.diff(self.true_steps, axis=0), axis=1), 1e-9)
        curvature = 2 * kink / (lengths[:-1] + lengths[1:])
        turning = np.minimum(usable * CORNER_S / kink, np.sqrt(usable / curvature))
        turning = np.minimum(turning, np.minimum(self.top_mps[:-1], self.top_mps[1:]))
        sideways = np.r_[0.0, turning**2 * curvature / usable, 0.0][: len(self.at_m)]
        bends = np.r_[0.0, curvature, 0.0][: len(self.at_m)]
        self.curvature_per_m = np.maximum(bends[:-1], bends[1:])  # of each leg
        left = np.maximum(1 - np.maximum(sideways[:-1], sideways[1:]) ** 2, BRAKING_IN_CURVES**2)
        self.acceleration_mps2 = usable * np.sqrt(left) / stretch  # along each leg
        # The square of the speed changes along a leg by at most the difference of this between its ends.
        self.work = np.r_[0.0, (2 * self.acceleration_mps2 * lengths).cumsum()]
        squares = np.r_[self.top_mps[:1], turning, 0.0] ** 2 + self.work
        self.corner_mps = np.sqrt(np.maximum(np.minimum.accumulate(squares[::-1])[::-1] - self.work, 0))


class Timetable:
    """When the setpoint passes each place of an (n, 3) polyline that it enters at `speed_mps` and leaves at rest."""

    def __init__(
        self, points_m: np.ndarray, settings: MotionSettings, speed_mps: float = 0.0, surface: Surface = LEVEL
    ) -> None:
        self._limits = limits = SpeedLimits(points_m, settings, surface)
        self.true_points_m = limits.true_points_m
        squares = limits.corner_mps**2
        squares[0] = min(squares[0], speed_mps**2)
        squares = np.maximum(np.minimum.accumulate(squares - limits.work) + limits.work, 0)
        # Each leg has three stretches, of which any may be empty: speeding up, cruising and braking.
        entering = squares[:-1]
        leaving = squares[1:]
        twice = 2 * limits.acceleration_mps2
        peak = np.minimum(limits.top_mps**2, (entering + leaving + np.diff(limits.work)) / 2)
        starts_m = [limits.at_m[:-1], limits.at_m[:-1] + (peak - entering) / twice]
        starts_m.append(limits.at_m[1:] - (peak - leaving) / twice)
        self._at_m = np.maximum.accumulate(np.r_[np.column_stack(starts_m).ravel(), limits.at_m[-1]])
        self._mps = np.sqrt(np.r_[np.column_stack([entering, peak, peak]).ravel(), 0.0])
        mean_mps = np.maximum((self._mps[:-1] + self._mps[1:]) / 2, 1e-9)
        self._at_s = np.r_[0.0, (np.diff(self._at_m) / mean_mps).cumsum()]
        self.length_m = float(limits.at_m[-1])
        self.duration_s = float(self._at_s[-1])

    def along_m(self, times_s: np.ndarray | float) -> np.ndarray:
        """The distance flown by each time."""
        times_s = np.clip(times_s, 0, self.duration_s)
        stretch = np.searchsorted(self._at_s, times_s, side="right") - 1
        mean_mps = (self._mps[stretch] + np.interp(times_s, self._at_s, self._mps)) / 2
        return self._at_m[stretch] + mean_mps * (times_s - self._at_s[stretch])

    def times_s(self, along_m: np.ndarray | float) -> np.ndarray:
        """The time at which each distance has been flown."""
        along_m = np.clip(along_m, 0, self.length_m)
        stretch = np.searchsorted(self._at_m, along_m, side="right") - 1
        mean_mps = (self._mps[stretch] + self.speeds_mps(along_m)) / 2
        return self._at_s[stretch] + (along_m - self._at_m[stretch]) / np.maximum(mean_mps, 1e-9)

    def speeds_mps(self, along_m: np.ndarray | float) -> np.ndarray:
        """The speed at each distance."""
        return np.sqrt(np.interp(along_m, self._at_m, self._mps**2))

    def points_m(self, along_m: np.ndarray | float) -> np.ndarray:
        """The (..., 3) position at each distance."""
        return points_at(along_m, self._limits.at_m, self._limits.points_m)

    def directions(self, along_m: np.ndarray | float) -> np.ndarray:
        """The (..., 3) unit vector along which each distance is reached; zero for a path of no length."""
        leg = np.clip(np.searchsorted(self._limits.at_m, np.subtract(along_m, SAME_POINT_M)) - 1, 0, None)
        return np.vstack([self._limits.directions, np.zeros(3)])[leg]


class Trajectory:
    """The setpoint never leaves the polyline, so checking the legs checks every command. Braking is along it too.

    Places on the trajectory are distances from where it began.
    """

    def __init__(self, position_m: np.ndarray, settings: MotionSettings, surface: Surface = LEVEL) -> None:
        self._settings = settings
        self.surface = surface
        self.along_m = 0.0
        self.speed_mps = 0.0
        self._lay(np.array([position_m], float), 0.0)

    @property
    def end_m(self) -> float:
        return self._at_m[-1]

    @property
    def stop_m(self) -> float:
        """The nearest place at which the setpoint can stand still."""
        if self.finished or not self.speed_mps:
            return self.along_m
        leg = self._leg_at(self.along_m)
        work = self._work[leg] + 2 * self._acceleration[leg] * (self.along_m - self._at_m[leg]) + self.speed_mps**2
        if work >= self._work[-1]:
            return self.end_m
        leg = bisect_right(self._work, work) - 1
        return self._at_m[leg] + (work - self._work[leg]) / (2 * self._acceleration[leg])

    @property
    def finished(self) -> bool:
        return self.along_m >= self.end_m

    @property
    def position_m(self) -> np.ndarray:
        return self.point_at(self.along_m)

    @property
    def true_position_m(self) -> np.ndarray:
        """The setpoint as the vehicle gets it. Every other position is above the surface."""
        leg = self._leg_at(self.along_m)
        return self._true_points[leg] + self._true_steps[leg] * (self.along_m - self._at_m[leg])

    def point_at(self, along_m: float) -> np.ndarray:
        """The (3,) position at a place."""
        leg = self._leg_at(along_m)
        return self._points[leg] + self._directions[leg] * (along_m - self._at_m[leg])

    def points_until(self, along_m: float) -> np.ndarray:
        """The (n, 3) polyline from the setpoint to a place ahead."""
        corners = self._points[self._leg_at(self.along_m) + 1 : self._leg_at(along_m) + 1]
        return np.vstack([self.position_m, corners, self.point_at(along_m)])

    def arrival(self, along_m: float) -> tuple[float, np.ndarray]:
        """The seconds until a place ahead is reached, and the (3,) velocity there, if the course stays as it is."""
        ahead = Timetable(self.points_until(self.end_m), self._settings, self.speed_mps, self.surface)
        to_go_m = along_m - self.along_m
        return float(ahead.times_s(to_go_m)), ahead.directions(to_go_m) * ahead.speeds_mps(to_go_m)

    def replace_from(self, along_m: float, points_m: np.ndarray) -> None:
        """From a place at or beyond `stop_m`, go on through the (n, 3) points instead."""
        # The leg before this one stays, because the curve that the setpoint is in depends on it.
        first, last = max(self._leg_at(self.along_m) - 1, 0), self._leg_at(along_m)
        self._lay(np.vstack([self._points[first : last + 1], self.point_at(along_m), points_m]), self._at_m[first])

    def advance(self, dt_s: float, moving: bool) -> tuple[np.ndarray, np.ndarray]:
        """Move on, or brake where not `moving`. Returns the (3,) position and velocity in true space."""
        leg = self._leg_at(self.along_m)
        if self.finished:
            self.speed_mps = 0.0
        else:
            acceleration = self._acceleration[leg]
            change = acceleration * dt_s
            ahead_m = self._at_m[leg + 1] - self.along_m
            corner = self._corner_mps[leg + 1]
            # The highest speed from which, after one more step at it, braking still reaches the corner's speed.
            braking = math.sqrt(change**2 + corner**2 + 2 * acceleration * ahead_m) - change
            wanted = self.speed_mps + change if moving else max(self.speed_mps - self._braking(leg) * dt_s, 0.0)
            self.speed_mps = min(wanted, self._top_mps[leg], max(braking, corner))
            self.along_m += self.speed_mps * dt_s
            if self.end_m - self.along_m < SAME_POINT_M:
                self.along_m = self.end_m
        return self.true_position_m, self._true_steps[self._leg_at(self.along_m)] * self.speed_mps

    def _braking(self, leg: int) -> float:
        """In m/s², all that the curve leaves at the present speed."""
        usable = self._settings.usable_acceleration_mps2
        sideways = min(self.speed_mps**2 * self._curvature[leg], usable)
        return max(math.sqrt(usable**2 - sideways**2), self._acceleration[leg])

    def _leg_at(self, along_m: float) -> int:
        return max(bisect_right(self._at_m, along_m) - 1, 0)

    def _lay(self, points_m: np.ndarray, first_m: float) -> None:
        limits = SpeedLimits(points_m, self._settings, self.surface)
        self._true_points = limits.true_points_m
        self._true_steps = np.vstack([limits.true_steps, np.zeros(3)])
        self._points = limits.points_m
        self._directions = np.vstack([limits.directions, np.zeros(3)])
        self._at_m: list[float] = (first_m + limits.at_m).tolist()
        self._top_mps: list[float] = limits.top_mps.tolist()
        self._corner_mps: list[float] = limits.corner_mps.tolist()
        self._acceleration: list[float] = limits.acceleration_mps2.tolist()
        self._curvature: list[float] = limits.curvature_per_m.tolist()
        self._work: list[float] = limits.work.tolist()
        self.along_m = min(self.along_m, self.end_m)
