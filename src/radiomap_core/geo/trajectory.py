"""A setpoint that slides along a polyline, within limits on speed and acceleration."""

import math
from bisect import bisect_right

import numpy as np

from radiomap_core.settings.motion import MotionSettings

HEADROOM = 0.8  # the vehicle needs the rest of its acceleration to correct its errors
CORNER_S = 0.4  # a corner changes the velocity by no more than this long at full acceleration
DESCENT_MPS = 1.2  # below PX4's default limit, MPC_Z_VEL_MAX_DN
SAME_POINT_M = 1e-5


def usable_acceleration(settings: MotionSettings) -> float:
    return HEADROOM * settings.acceleration_mps2


class Trajectory:
    """The setpoint never leaves the polyline, so checking the legs checks every command. Braking is along it too.

    Places on the trajectory are distances from where it began.
    """

    def __init__(self, position_m: np.ndarray, settings: MotionSettings) -> None:
        self._settings = settings
        self._acceleration = usable_acceleration(settings)
        self.along_m = 0.0
        self.speed_mps = 0.0
        self._lay(np.array([position_m], float), 0.0)

    @property
    def end_m(self) -> float:
        return self._at_m[-1]

    @property
    def stop_m(self) -> float:
        """The nearest place at which the setpoint can stand still."""
        return min(self.along_m + self.speed_mps**2 / (2 * self._acceleration), self.end_m)

    @property
    def finished(self) -> bool:
        return self.along_m >= self.end_m

    @property
    def position_m(self) -> np.ndarray:
        return self.point_at(self.along_m)

    def point_at(self, along_m: float) -> np.ndarray:
        leg = self._leg_at(along_m)
        return self._points[leg] + self._directions[leg] * (along_m - self._at_m[leg])

    def replace_from(self, along_m: float, points_m: np.ndarray) -> None:
        """From a place at or beyond `stop_m`, go on through the (n, 3) points instead."""
        first, last = self._leg_at(self.along_m), self._leg_at(along_m)
        self._lay(np.vstack([self._points[first : last + 1], self.point_at(along_m), points_m]), self._at_m[first])

    def advance(self, dt_s: float, moving: bool) -> tuple[np.ndarray, np.ndarray]:
        """Move on, or brake where not `moving`. Returns the (3,) position and velocity."""
        leg = self._leg_at(self.along_m)
        if self.finished:
            self.speed_mps = 0.0
        else:
            change = self._acceleration * dt_s
            ahead_m, corner = self._at_m[leg + 1] - self.along_m, self._corner_mps[leg + 1]
            # The highest speed from which, after one more step at it, braking still reaches the corner's speed.
            braking = math.sqrt(change**2 + corner**2 + 2 * self._acceleration * ahead_m) - change
            wanted = self.speed_mps + change if moving else max(self.speed_mps - change, 0.0)
            self.speed_mps = min(wanted, self._top_mps[leg], max(braking, corner))
            self.along_m += self.speed_mps * dt_s
            if self.end_m - self.along_m < SAME_POINT_M:
                self.along_m = self.end_m
        return self.position_m, self._directions[self._leg_at(self.along_m)] * self.speed_mps

    def _leg_at(self, along_m: float) -> int:
        return max(bisect_right(self._at_m, along_m) - 1, 0)

    def _lay(self, points: np.ndarray, first_m: float) -> None:
        points = points[np.r_[True, np.linalg.norm(np.diff(points, axis=0), axis=1) > SAME_POINT_M]]
        legs = np.diff(points, axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        directions = legs / lengths[:, None]
        vertical = np.minimum(self._settings.climb_mps, np.where(directions[:, 2] < 0, DESCENT_MPS, np.inf))
        top = np.minimum(self._settings.speed_mps, vertical / np.maximum(np.abs(directions[:, 2]), 1e-9))
        turning = self._acceleration * CORNER_S / np.maximum(np.linalg.norm(np.diff(directions, axis=0), axis=1), 1e-9)
        corner = [0.0, *np.minimum(turning, np.minimum(top[:-1], top[1:])).tolist(), 0.0]
        for i in range(len(points) - 2, 0, -1):
            corner[i] = min(corner[i], math.sqrt(corner[i + 1] ** 2 + 2 * self._acceleration * lengths[i]))
        self._points, self._directions = points, np.vstack([directions, np.zeros(3)])
        self._at_m: list[float] = (first_m + np.r_[0.0, lengths.cumsum()]).tolist()
        self._top_mps: list[float] = top.tolist()
        self._corner_mps = corner
        self.along_m = min(self.along_m, self.end_m)
