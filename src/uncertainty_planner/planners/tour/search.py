"""The search for a tour: improve a few beginnings briefly, and then the best of them further."""

import math

import numpy as np

from uncertainty_planner.curves import Curve
from uncertainty_planner.planners.tour.forecast import Forecast
from uncertainty_planner.planners.tour.free_space import FreeSpace
from uncertainty_planner.planners.tour.sketch import sketch_tour
from uncertainty_planner.planners.tour.spline import Spline
from uncertainty_planner.request import PathRequest, cut

KNOT_S = 5.0
KNOTS_ACROSS = 10, 4  # the fewest in the length of the area's side: usually, and in a very long flight
MIN_KNOTS = 6
MAX_KNOTS = 240
TRIAL_STEPS = 8  # of gradient ascent, for each beginning
FINAL_STEPS = 14  # and for the best
ON_THE_GROUND = 2  # times as many steps for a first plan
REFITS = 3  # at most
OVERSHOOT = 1.005  # an open-loop tour is stretched or shrunk until it uses this much of its limits


class TourSearch:
    """Tours for one request, over the [altitude, iy, ix] free cells."""

    def __init__(self, request: PathRequest, free: np.ndarray, forecast: Forecast, effort: float) -> None:
        self._effort = effort
        self._request = request
        self._forecast = forecast
        self._space = FreeSpace(request.volume, free)
        speed_mps = request.motion.speed_mps
        side_m = math.sqrt(free[-1].sum()) * request.volume.grid.resolution_m
        # Where the way home is what limits the flight, the tour includes it, and learns along it.
        round_trip_m = min(request.home_within_m, request.home_within_s * speed_mps)
        self._end_m = request.home_m if round_trip_m <= request.reach_m + side_m / 2 else None
        length_m = request.reach_m if self._end_m is None else round_trip_m
        if length_m > (horizon_m := MAX_KNOTS * side_m / KNOTS_ACROSS[1]):
            length_m = horizon_m
            self._end_m = None
        knots = int(np.clip(length_m / min(KNOT_S * speed_mps, side_m / KNOTS_ACROSS[0]), MIN_KNOTS, MAX_KNOTS))
        self._spline = Spline(request, self._space, knots, length_m / knots / speed_mps, self._end_m)

    def best_tour(self, lanes: Curve, rest: Curve | None, rng: np.random.Generator) -> Curve:
        """Begins from the lawnmower's lanes, from a sketch, and from the rest of the last path if there is one."""
        request = self._request
        spline = self._spline
        forecast = self._forecast
        sketch_m = sketch_tour(request, forecast, self._space, spline.knots * spline.knot_s, self._end_m, rng)
        beginnings_m = [self._homeward(lanes.points_m), sketch_m]
        if rest and rest is not lanes:
            beginnings_m.append(self._homeward(rest.points_m))
        effort = self._effort * (1 if rest else ON_THE_GROUND)
        trial_steps = math.ceil(effort * TRIAL_STEPS)
        final_steps = math.ceil(effort * FINAL_STEPS)
        trials = [spline.improve(spline.through(points_m), forecast, trial_steps) for points_m in beginnings_m]
        best = max(trials, key=lambda control_m: spline.gain(control_m, forecast))
        tour = Curve.through(request, spline.corners_m(spline.improve(best, forecast, final_steps)))
        return self._refitted(tour) if request.open_loop else tour

    def gain(self, curve: Curve) -> float:
        """The share of the loss that a path removes, as the motion model flies it within the request's limits."""
        request = self._request
        spline = self._spline
        points_m = request.trim(curve.points_m)
        if self._end_m is not None and (trip_m := request.with_way_home(points_m)) is not None:
            points_m = trip_m
        table = request.timetable(points_m)
        if not table.duration_s:
            return 0.0
        stretches = min(math.ceil(table.duration_s / spline.knot_s), 2 * MAX_KNOTS)
        each = 1 + math.ceil(table.length_m / stretches / self._forecast.nodes.spacing_m)
        stretch_s = table.duration_s / stretches
        times_s = (np.arange(stretches * each).reshape(stretches, each) + 0.5) * stretch_s / each
        return self._forecast.gain(table.points_m(table.along_m(times_s)), stretch_s, spline.rate_hz * stretch_s)

    def _homeward(self, points_m: np.ndarray) -> np.ndarray:
        points_m = cut(points_m, 1.2 * self._spline.knots * self._spline.step_m)
        return points_m if self._end_m is None else np.vstack([points_m, [*self._end_m, points_m[-1, 2]]])

    def _refitted(self, tour: Curve) -> Curve:
        """A spline is flown a little faster than its knots say, and straight legs much slower."""
        request = self._request
        knots = self._spline.knots
        knot_s = self._spline.knot_s
        tours = [tour]
        steps = math.ceil(self._effort * FINAL_STEPS)
        for _ in range(REFITS):
            used = request.share_used(tours[-1].points_m)
            if 1 <= used <= OVERSHOOT**2 or not 0.25 < used < math.inf:
                break
            knot_s *= OVERSHOOT / used
            spline = Spline(request, self._space, knots, knot_s, self._end_m)
            control_m = spline.improve(spline.through(tours[-1].points_m), self._forecast, steps)
            tours.append(Curve.through(request, spline.corners_m(control_m)))
        return max(tours, key=self.gain)
