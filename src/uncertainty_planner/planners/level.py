"""Planners of one altitude: they choose cells, which are flown level at the altitude of the start."""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import ndimage

from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import reachable
from radiomap_core.geo.legs import flyable_legs
from radiomap_core.grid import Cell
from radiomap_core.layers import Layers, nearest_altitude
from uncertainty_planner.planners.base import PathPlanner, nearest_free_cell
from uncertainty_planner.request import BUDGET_SPENT, NOWHERE_TO_GO, FlightPath, PathRequest
from uncertainty_planner.route import Route, chain


@dataclass(frozen=True, kw_only=True)
class LevelMap(Estimate):
    """One altitude as one map: the best server's level and the transmitters' mean variance."""

    loss: np.ndarray  # [iy, ix]: the objective's, summed over the transmitters
    request: PathRequest  # which the route answers

    def after(self, route: Route) -> "LevelMap":
        """The map in which the route's cells count as known, so that the next route looks elsewhere."""
        count = self.count.copy()
        count[tuple(route.cells.T)] += 1
        known = count > 0
        return replace(self, count=count, std_db=np.where(known, 0, self.std_db), loss=np.where(known, 0, self.loss))


class Planner(PathPlanner):
    """A planner of one altitude. A subclass writes `_route`."""

    @abstractmethod
    def _route(self, estimate: LevelMap, start: Cell, free: np.ndarray, budget: float) -> Route:
        """A route of at least one step over the [iy, ix] `free`, which is connected and holds more than `start`."""

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        volume = request.volume
        level = max(volume.layer_under(request.start_m[2]), int(free.any((1, 2)).argmax()))
        z_m = float(volume.altitudes_m[level])
        start = nearest_free_cell(request, ~free[level])
        cells = reachable(~free[level], start)
        if cells.sum() < 2:
            return FlightPath.stay(request, NOWHERE_TO_GO)

        altitude = int(nearest_altitude(z_m, layers.altitudes_m))
        surveyed = np.zeros(layers.std_db.shape[1:], bool)
        surveyed[altitude] = cells
        if reason := self.objective.stop_reason(layers, surveyed):
            return FlightPath.stay(request, reason)

        loss = self.objective.shares(_smoothed(layers, self.settings.smooth_cells), surveyed)[:, altitude].sum(0)
        route = self._route_within_limits(_level_map(layers, altitude, loss, request), start, cells)
        return FlightPath.stay(request, route.reason) if route.reason else _flown_level(route, request, z_m)

    def _route_within_limits(self, estimate: LevelMap, start: Cell, free: np.ndarray) -> Route:
        """One route. For a vehicle that cannot replan, one after another until the budget is spent."""
        budget = estimate.request.reach_m / estimate.grid.resolution_m + 1e-9
        route = self._route(estimate, start, free, budget).within(budget)
        if len(route.cells) < 2:
            return Route.stay(start, BUDGET_SPENT)
        if not estimate.request.open_loop:
            return route
        while (left := budget - route.length) >= 1:
            iy, ix = route.cells[-1].tolist()
            more = self._route(estimate.after(route), (iy, ix), free, left).within(left)
            if len(more.cells) < 2:
                break
            route = Route(chain([route.cells, more.cells]), np.vstack([route.candidates, more.candidates]))
        return replace(route, replan_after=len(route.cells) - 1)


def unsampled_cells(estimate: Estimate, start: Cell, free: np.ndarray) -> np.ndarray:
    """[iy, ix]: free cells without a sample; once there are none, any free cell but the start."""
    elsewhere = free.copy()
    elsewhere[start] = False
    unsampled = elsewhere & (estimate.count == 0)
    return unsampled if unsampled.any() else elsewhere


def _smoothed(layers: Layers, side: int) -> Layers:
    """With each variance averaged over a square of cells."""
    variance = ndimage.uniform_filter(layers.std_db.astype(float) ** 2, (1, 1, side, side))
    return replace(layers, std_db=np.sqrt(np.maximum(variance, 0)))


def _level_map(layers: Layers, altitude: int, loss: np.ndarray, request: PathRequest) -> LevelMap:
    estimate = layers.layer(0, altitude)
    if len(layers.transmitter_names) > 1:
        best_server = replace(layers, evidence=None).best_server  # as the planner's node receives the layers
        estimate = replace(
            estimate,
            rss_dbm=best_server.rss_dbm[altitude],
            std_db=np.sqrt(np.square(layers.std_db[:, altitude]).mean(0)),
            count=layers.count[:, altitude].max(0),
            unheard=None,
            tails=None if best_server.tails is None else best_server.tails[altitude],
        )
    values = {field.name: getattr(estimate, field.name) for field in fields(estimate)}
    return LevelMap(**values, loss=loss, request=request)


def _flown_level(route: Route, request: PathRequest, z_m: float) -> FlightPath:
    """The route as straight legs at a height, after the climb or descent to it."""
    volume = request.volume
    start_m = np.asarray(request.start_m, float)
    for looser in (1, 2, 4):
        tolerance_m = looser * request.straighten_cells * volume.grid.resolution_m
        xy_m, firm = flyable_legs(volume.airspace(z_m), start_m[:2], route.cells, route.replan_after, tolerance_m)
        if len(xy_m) < (request.most_corners or math.inf):
            break
    points_m = _at_height(xy_m, z_m)
    if start_m[2] != z_m and volume.allows(start_m) and (way_m := volume.route(start_m, points_m[0])) is not None:
        points_m = np.vstack([way_m[:-1], points_m])
        firm += len(way_m) - 1
    return FlightPath(points_m, firm, _at_height(volume.grid.centres_m(route.candidates.reshape(-1, 2)), z_m))


def _at_height(xy_m: np.ndarray, z_m: float) -> np.ndarray:
    return np.column_stack([xy_m, np.full(len(xy_m), z_m)])
