"""`--planner greedy`: the leg that removes most loss for its time, then the next. It suits a loss that moves."""

import numpy as np

from radiomap_core.geo.polyline import distances_along
from radiomap_core.geo.trajectory import PLAN_LEAD_S
from radiomap_core.layers import Layers
from uncertainty_planner.curves import Curve
from uncertainty_planner.planners.base import PathPlanner, start_inside
from uncertainty_planner.planners.lawnmower import densest_lanes
from uncertainty_planner.request import FlightPath, PathRequest, cut, leg_times_s

REPLAN_S = 16.0  # a path is firm for this long, which must be longer than PLAN_LEAD_S
AHEAD_S = 45.0  # and goes on for this long, in case the next is late
POINTS = 500  # that stand for the loss
ENDS = 80  # that are tried for each leg
MAX_LEGS = 400
SWATH = 0.17  # of the width of the ground that holds the loss: how far to its sides a leg removes it
REMOVED = 0.9  # of the loss right under a leg
LEG_S = 4.0  # added to each leg's time, so that short legs do not win by a hair
STRAIGHT_ON_S = 2.0  # a path begins along the vehicle's velocity, so that its first turn can be a curve


class GreedyPlanner(PathPlanner):
    """Plans in three dimensions, and only a little way ahead."""

    _unmapped_m = np.empty((0, 3))  # where the vehicle flies between the newest map and the next path

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        request = start_inside(request, free)
        loss = self._loss(layers, request, free).sum(0)
        if not loss.sum() > 0:
            return densest_lanes(request, free).as_path(request, REPLAN_S)
        outlook = _Outlook(layers, request, loss)
        if len(self._unmapped_m) and np.linalg.norm(self._unmapped_m[-1] - request.start_m) < outlook.swath_m:
            outlook.fly(self._unmapped_m[:-1], self._unmapped_m[1:])
        waypoints_m = self._waypoints(request, outlook)
        points_m = Curve.through(request, waypoints_m).points_m
        table = request.timetable(points_m)
        firm_s = min(REPLAN_S, table.duration_s)
        self._unmapped_m = table.points_m(table.along_m(firm_s - np.linspace(PLAN_LEAD_S, 0, 5)))
        firm_m = float(table.along_m(firm_s))
        firm = cut(points_m, firm_m)
        rest_m = points_m[distances_along(points_m) > firm_m + 1e-3]
        return FlightPath(np.vstack([firm, rest_m]), len(firm), waypoints_m[1:])

    def _waypoints(self, request: PathRequest, outlook: "_Outlook") -> np.ndarray:
        motion = request.motion
        waypoints_m = [np.asarray(request.start_m, float)]
        heading = request.velocity_mps / motion.speed_mps
        ahead_m = waypoints_m[0] + STRAIGHT_ON_S * request.velocity_mps
        if heading.any() and request.volume.allows([waypoints_m[0], ahead_m]):
            waypoints_m.append(ahead_m)
        left_m = request.reach_m if request.open_loop else AHEAD_S * motion.speed_mps
        while left_m > 0 and len(waypoints_m) < MAX_LEGS:
            ends_m = outlook.draw(ENDS, self._rng)
            legs_m = ends_m - waypoints_m[-1]
            lengths_m = np.linalg.norm(legs_m, axis=1)
            headings = legs_m / np.maximum(lengths_m, 1e-9)[:, None]
            turn_s = motion.speed_mps / motion.usable_acceleration_mps2 * (1 - headings @ heading) / 2
            rate = outlook.gains(waypoints_m[-1], ends_m) / (leg_times_s(legs_m, request) + turn_s + LEG_S)
            best = int(np.argmax(rate * (lengths_m > outlook.swath_m)))
            outlook.fly(waypoints_m[-1][None], ends_m[best, None])
            waypoints_m.append(ends_m[best])
            heading = headings[best]
            left_m -= 0.7 * lengths_m[best]  # curves cut the corners
        return np.array(waypoints_m)


class _Outlook:
    """The [altitude, iy, ix] loss that the legs so far would leave, at points that begin with equal shares of it."""

    def __init__(self, layers: Layers, request: PathRequest, loss: np.ndarray) -> None:
        volume = request.volume
        chosen = np.searchsorted(loss.cumsum(), (np.arange(POINTS) + 0.5) / POINTS * loss.sum())
        altitude, *cells = np.unravel_index(chosen, loss.shape)
        heights_m = np.nan_to_num(layers.altitudes_m, nan=volume.lowest_m).clip(volume.lowest_m, volume.highest_m)
        self._points_m = np.c_[layers.grid.centres_m(np.column_stack(cells)), heights_m[altitude]]
        self._left = np.ones(POINTS)
        self.swath_m = max(SWATH * loss.sum() / float(np.linalg.norm(loss.sum(0))), 1) * layers.grid.resolution_m

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, 3) places, likelier where more is left."""
        odds = np.sqrt(self._left)
        return self._points_m[rng.choice(POINTS, count, p=odds / odds.sum())]

    def gains(self, start_m: np.ndarray, ends_m: np.ndarray) -> np.ndarray:
        return self._shares(start_m[None], ends_m) @ self._left

    def fly(self, starts_m: np.ndarray, ends_m: np.ndarray) -> None:
        self._left *= 1 - self._shares(starts_m, ends_m).max(0)
        self._left /= self._left.max()

    def _shares(self, starts_m: np.ndarray, ends_m: np.ndarray) -> np.ndarray:
        """[leg, point]: how much of each point's loss each leg would remove."""
        legs_m = (ends_m - starts_m)[:, None]
        offsets_m = self._points_m - starts_m[:, None]
        along = np.clip((offsets_m * legs_m).sum(2) / (np.square(legs_m).sum(2) + 1e-9), 0, 1)
        apart_m2 = np.square(offsets_m - along[..., None] * legs_m).sum(2)
        return REMOVED * np.exp(-0.5 * apart_m2 / self.swath_m**2)
