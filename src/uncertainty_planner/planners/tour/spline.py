"""A flight as a quadratic B-spline with a knot every few seconds, and the gradient ascent that improves it.

On such a spline the vehicle's limits are bounds on the first and second differences of the control points. Every step
of the ascent is projected back within them, so the flight keeps its duration whatever its turns and climbs.
"""

import math

import numpy as np
from scipy import ndimage

from radiomap_core.geo.trajectory import DESCENT_MPS
from uncertainty_planner.planners.tour.forecast import Forecast
from uncertainty_planner.planners.tour.free_space import FreeSpace
from uncertainty_planner.request import PathRequest, leg_times_s

MOMENTUM = 0.7
FIRST_MOVE = 0.4  # of the nodes' spacing: how far a usual point is moved in the first step
LAST_MOVE = 0.08  # and in the last
STIFFNESS = 6.0  # the penalty of the alternating direction method that projects
PROJECTION_ROUNDS = 8  # a step; each projection carries on from the last
PINNED = 1e5
TURNING = 0.8  # share of the usable acceleration that the control points may ask for


class Spline:
    """Flights of `knots` stretches of `knot_s` each from the request's start, as (knots + 2, 3) control points.

    The first two control points give the start and its velocity. With `end_m`, the last lies above that (2,) place.
    """

    def __init__(
        self, request: PathRequest, space: FreeSpace, knots: int, knot_s: float, end_m: np.ndarray | None
    ) -> None:
        self.knots = knots
        self.knot_s = knot_s
        self._request = request
        self._space = space
        self._end_m = end_m
        motion = request.motion
        start_m = np.asarray(request.start_m, float)
        self.step_m = motion.speed_mps * knot_s
        self._bend_m = TURNING * motion.usable_acceleration_mps2 * knot_s**2
        self._rise_m = -min(DESCENT_MPS, motion.climb_mps) * knot_s, motion.climb_mps * knot_s
        ahead_m = [share * knot_s * request.velocity_mps for share in (0.5, 0.25, 0.125)]
        lead_m = next((m for m in ahead_m if request.volume.allows([start_m, start_m + m])), np.zeros(3))
        self._first_m = np.array([start_m - lead_m, start_m + lead_m])
        self.rate_hz = request.sample_rate_hz or motion.speed_mps / request.volume.grid.resolution_m
        self._readings = self.rate_hz * knot_s

        same = np.eye(knots + 2)
        self._weights = np.r_[PINNED, PINNED, np.ones(knots)][:, None]
        first = np.diff(same, 1, 0)
        second = np.diff(same, 2, 0)
        self._solve = np.linalg.inv(self._weights * same + STIFFNESS * (first.T @ first + second.T @ second) + same)

    def through(self, corners_m: np.ndarray) -> np.ndarray:
        """Control points spread evenly in time along an (n, 3) polyline, which is shortened if it is too long."""
        at_s = np.r_[0, leg_times_s(np.diff(corners_m, axis=0), self._request).cumsum()]
        times_s = np.linspace(0, at_s[-1], 2 * self.knots + 2)[1::2]
        wanted_m = np.vstack([self._first_m, np.column_stack([np.interp(times_s[1:], at_s, c) for c in corners_m.T])])
        return self._project(wanted_m, self._slack(wanted_m), 6 * PROJECTION_ROUNDS)

    def corners_m(self, control_m: np.ndarray) -> np.ndarray:
        """The polyline from the start whose rounded corners are the spline."""
        return np.vstack([self._request.start_m, self._first_m[1], self._place(control_m)[2:]])

    def gain(self, control_m: np.ndarray, forecast: Forecast) -> float:
        """The share of the loss that the flight removes."""
        return forecast.gain(self._stretches(control_m, self._basis(forecast)), self.knot_s, self._readings)

    def improve(self, control_m: np.ndarray, forecast: Forecast, steps: int) -> np.ndarray:
        """The control points after so many steps up the forecast's gradient."""
        basis = self._basis(forecast)
        slack = self._slack(control_m)
        velocity = np.zeros(control_m.shape)
        heights_m = forecast.nodes.heights_m
        scale_m = np.array([self.step_m, self.step_m, np.ptp(heights_m) / max(len(heights_m) - 1, 1)])
        for move in np.geomspace(FIRST_MOVE, LAST_MOVE, steps):
            by_point = forecast.slope(self._stretches(control_m, basis), self.knot_s, self._readings)
            slope = np.zeros(control_m.shape)
            for offset, shares in enumerate(basis.T):
                slope[offset : offset + self.knots] += shares @ by_point
            slope = ndimage.gaussian_filter1d(slope, 0.7, axis=0)
            usual = np.sqrt(np.square(slope).mean(0) @ [[1, 1, 0], [1, 1, 0], [0, 0, 1]])
            moved_m = control_m + MOMENTUM * velocity + move * scale_m * slope / (usual + 1e-30)
            moved_m = self._project(moved_m, slack, PROJECTION_ROUNDS)
            velocity = moved_m - control_m
            control_m = moved_m
        return control_m

    def _basis(self, forecast: Forecast) -> np.ndarray:
        """(k, 3): the shares of three control points in k places of their stretch, about one for each node passed."""
        count = max(math.ceil(self.step_m / forecast.nodes.spacing_m - 0.25), 1)
        share = (np.arange(count) + 0.5) / count
        return np.column_stack([(1 - share) ** 2 / 2, 0.5 + share * (1 - share), share**2 / 2])

    def _stretches(self, control_m: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return basis @ np.stack([control_m[:-2], control_m[1:-1], control_m[2:]], 1)

    def _slack(self, control_m: np.ndarray) -> list[np.ndarray]:
        """Where a projection begins: the places, steps and bends that are wanted, before their limits."""
        return [control_m.copy(), np.diff(control_m, 1, 0), np.diff(control_m, 2, 0)]

    def _place(self, control_m: np.ndarray) -> np.ndarray:
        placed_m = self._space.over_roofs(self._space.nearest_m(control_m))
        placed_m[:2] = self._first_m
        if self._end_m is not None:
            placed_m[-1, :2] = self._end_m
        return placed_m

    def _project(self, wanted_m: np.ndarray, slack: list[np.ndarray], rounds: int) -> np.ndarray:
        """Nearly the nearest control points that keep the limits. Updates `slack`, from which the next call goes on."""
        wanted_m = self._weights * np.vstack([self._first_m, wanted_m[2:]])
        for _ in range(rounds):
            steps_m = slack[1].copy()
            steps_m[:, 2] = steps_m[:, 2].clip(*self._rise_m)
            held = [self._place(slack[0]), _shortened(steps_m, self.step_m), _shortened(slack[2], self._bend_m)]
            place, step, bend = (2 * kept - loose for kept, loose in zip(held, slack, strict=True))
            control_m = self._solve @ (wanted_m + place + STIFFNESS * _undiff(step + _undiff(bend)))
            steps_m = control_m[1:] - control_m[:-1]
            for loose, kept, now in zip(slack, held, (control_m, steps_m, steps_m[1:] - steps_m[:-1]), strict=True):
                loose += now - kept
        return control_m


def _shortened(vectors: np.ndarray, length: float) -> np.ndarray:
    return vectors * (length / np.maximum(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), length))[:, None]


def _undiff(differences: np.ndarray) -> np.ndarray:
    """The transpose of np.diff along the first axis."""
    points = np.zeros((len(differences) + 1, 3))
    points[1:] = differences
    points[:-1] -= differences
    return points
