"""The default planner: one tour for all that is left of the flight, revised as the map comes in."""

import numpy as np
from threadpoolctl import threadpool_limits

from radiomap_core.layers import Layers
from uncertainty_planner.curves import Curve
from uncertainty_planner.planners.base import PathPlanner, start_inside
from uncertainty_planner.planners.lawnmower import densest_lanes
from uncertainty_planner.planners.tour.forecast import Forecast
from uncertainty_planner.planners.tour.nodes import Nodes
from uncertainty_planner.planners.tour.search import TourSearch
from uncertainty_planner.request import FlightPath, PathRequest
from uncertainty_planner.settings import PlannerSettings

REPLAN_S = 30.0  # a path is firm for at least this long
REPLAN_SHARE = 0.14  # and for at least this share of its duration
SURE_LEAD = 1.002  # a tour that removes no more than this times the lawnmower's share is not known to be better


class TourPlanner(PathPlanner):
    """Plans in three dimensions, within the limits of the vehicle's motion."""

    def __init__(self, settings: PlannerSettings) -> None:
        super().__init__(settings)
        self._last: Curve | None = None
        self._mowing = False

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        request = start_inside(request, free)
        with threadpool_limits(1, "blas"):  # the matrices are small, so more threads would only spin
            self._last = self._choose(layers, request, free)
        duration_s = min(request.timetable(self._last.points_m).duration_s, request.reach_m / request.motion.speed_mps)
        firm_s = max(REPLAN_S, REPLAN_SHARE * duration_s)
        return self._last.as_path(request, firm_s if duration_s > 1.5 * firm_s else np.inf)

    def _choose(self, layers: Layers, request: PathRequest, free: np.ndarray) -> Curve:
        """The best tour that can be found, or the lawnmower unless that tour is forecast to remove more of the loss."""
        volume = request.volume
        rest = self._last and self._last.onward_from(request.start_m)
        lanes = rest if rest and self._mowing else densest_lanes(request, free)
        altitudes_m = np.nan_to_num(layers.altitudes_m, nan=volume.lowest_m)
        loss = self._loss(layers, request, free)
        self._mowing = True
        if not loss.sum() > 0:
            return lanes
        forecast = Forecast(layers, altitudes_m, loss, Nodes(volume, free[-1]))
        search = TourSearch(request, free, forecast, self.settings.effort)
        tour = search.best_tour(lanes, rest, self._rng)
        self._mowing = not search.gain(tour) > SURE_LEAD * search.gain(lanes)
        return lanes if self._mowing else tour
