"""The interface of every planner. Keep one for a whole survey: some remember where they have been."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import ndimage

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import reachable
from radiomap_core.geo.legs import flyable_legs
from radiomap_core.geo.trajectory import distances_along
from radiomap_core.grid import Cell
from radiomap_core.layers import Layers
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.objectives import merged_estimate
from uncertainty_planner.request import ACCURATE_ENOUGH, BUDGET_SPENT, NOWHERE_TO_GO, FlightPath, PathRequest
from uncertainty_planner.route import Route, chain

# Samples along one short track can agree by chance, so the error is not trusted until this share of cells is near one.
SEEN_SHARE, SEEN_RADIUS = 0.8, 0.15  # the radius is a share of the area's side


class Planner(ABC):
    """A subclass writes `_route`, over the cells of one altitude. One that chooses heights also overrides `_path`."""

    def __init__(self, settings: PlannerSettings) -> None:
        self.settings = settings
        self._rng = np.random.default_rng(settings.seed)

    def plan_path(self, layers: Layers, request: PathRequest) -> FlightPath:
        """A path from the request's start that keeps its limits and stays in its volume, or the reason for none."""
        if math.isinf(request.reach_m):
            raise RadiomapError("a plan needs a limit; give a time or a distance")
        volume = request.volume
        blocked = volume.blocked if request.home_m is None else volume.cut_off(request.home_m)
        if not request.reach_m >= volume.grid.resolution_m * (1 - 1e-9):
            return FlightPath.stay(request, BUDGET_SPENT)
        if blocked.all():
            return FlightPath.stay(request, NOWHERE_TO_GO)
        free = ~blocked & reachable(blocked[-1], nearest_free_cell(request, blocked[-1]))
        mapped = free[[volume.layer_under(z_m) for z_m in layers.altitudes_m]]
        if self._accurate_enough(layers.expected_error_db(~mapped), layers.count.max((0, 1)) > 0, free[-1]):
            return FlightPath.stay(request, ACCURATE_ENOUGH)
        path = self._path(layers, request, free)
        return path if path.reason else _within_limits(path, request)

    def plan(self, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: float) -> Route:
        """A route from `start` of at most `budget` cells that enters no cell of the [iy, ix] `blocked`."""
        start = int(start[0]), int(start[1])
        free = reachable(blocked, start)
        if budget < 1:
            return Route.stay(start, BUDGET_SPENT)
        if free.sum() == 1:
            return Route.stay(start, NOWHERE_TO_GO)
        if self._accurate_enough(estimate.expected_error_db(~free), estimate.count > 0, free):
            return Route.stay(start, ACCURATE_ENOUGH)
        route = self._route(estimate, start, free, budget).within(budget)
        return route if len(route.cells) > 1 else Route.stay(start, BUDGET_SPENT)

    @abstractmethod
    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        """A route of at least one step over `free`, which is connected and holds more than `start`."""

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        """A path over the [altitude, iy, ix] `free` cells, which is then cut to the limits.

        This one flies `plan`'s route level, at the altitude of the start.
        """
        volume, start_m, grid = request.volume, np.asarray(request.start_m, float), request.volume.grid
        layer = max(volume.layer_under(start_m[2]), int(free.any((1, 2)).argmax()))
        z_m, blocked = float(volume.altitudes_m[layer]), ~free[layer]
        estimate, start = merged_estimate(layers, z_m), nearest_free_cell(request, blocked)
        plan = self._plan_whole if request.open_loop else self.plan
        route = plan(estimate, start, blocked, request.reach_m / grid.resolution_m + 1e-9)
        if route.reason:
            return FlightPath.stay(request, route.reason)
        for looser in (1, 2, 4):
            tolerance_m = looser * request.straighten_cells * grid.resolution_m
            xy_m, firm = flyable_legs(volume.airspace(z_m), start_m[:2], route.cells, route.replan_after, tolerance_m)
            if len(xy_m) < (request.most_corners or math.inf):
                break
        points_m = _at_height(xy_m, z_m)
        if volume.allows(start_m) and (way_m := volume.route(start_m, points_m[0])) is not None and start_m[2] != z_m:
            points_m, firm = np.vstack([way_m[:-1], points_m]), firm + len(way_m) - 1
        return FlightPath(points_m, firm, _at_height(grid.centres_m(route.candidates.reshape(-1, 2)), z_m))

    def _plan_whole(self, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: float) -> Route:
        """One route for the whole budget, for a vehicle that cannot replan."""
        route = self.plan(estimate, start, blocked, budget)
        while not route.reason:
            count = estimate.count.copy()
            count[tuple(route.cells.T)] += 1
            # What has been flown counts as known, so that later legs look elsewhere.
            known = replace(estimate, count=count, std_db=np.where(count > 0, 0, estimate.std_db))
            more = self.plan(known, route.cells[-1], blocked, budget - route.length)
            if more.reason:
                break
            route = Route(chain([route.cells, more.cells]), np.vstack([route.candidates, more.candidates]))
        return replace(route, replan_after=len(route.cells) - 1)

    def _accurate_enough(self, error_db: float, sampled: np.ndarray, free: np.ndarray) -> bool:
        if not sampled.any() or error_db >= self.settings.stop_error_db:
            return False
        gap = ndimage.distance_transform_edt(~sampled)[free]
        return bool(np.mean(gap <= SEEN_RADIUS * np.sqrt(free.sum())) >= SEEN_SHARE)


def nearest_free_cell(request: PathRequest, blocked: np.ndarray) -> Cell:
    """The start's own cell unless the [iy, ix] `blocked` holds it, and else the nearest that it does not."""
    grid = request.volume.grid
    if not blocked[cell := grid.cell_at(*request.start_m[:2])]:
        return cell
    cells = np.argwhere(~blocked)
    iy, ix = cells[np.square(grid.centres_m(cells) - request.start_m[:2]).sum(1).argmin()].tolist()
    return iy, ix


def start_inside(request: PathRequest, free: np.ndarray) -> PathRequest:
    """The request, started from the nearest free cell if it starts outside the volume, as a pilot may."""
    volume = request.volume
    if volume.allows(request.start_m, keep_margin=False):
        return request
    xy_m = volume.grid.centres_m(np.array(cell := nearest_free_cell(request, ~free[-1])))
    z_m = np.clip(request.start_m[2], volume.altitudes_m[free[:, cell[0], cell[1]].argmax()], volume.highest_m)
    return replace(request, start_m=np.r_[xy_m, z_m], velocity_mps=np.zeros(3))


def unsampled_cells(estimate: Estimate, start: Cell, free: np.ndarray) -> np.ndarray:
    """[iy, ix]: free cells without a sample; once there are none, any free cell but the start."""
    elsewhere = free.copy()
    elsewhere[start] = False
    unsampled = elsewhere & (estimate.count == 0)
    return unsampled if unsampled.any() else elsewhere


def _within_limits(path: FlightPath, request: PathRequest) -> FlightPath:
    points_m = request.trim(path.points_m)
    length_m = distances_along(points_m)[-1]
    if length_m < request.volume.grid.resolution_m / 2:
        return FlightPath.stay(request, BUDGET_SPENT)
    if not request.open_loop:
        return replace(path, points_m=points_m, firm=min(path.firm, len(points_m)))
    trip_m = request.with_way_home(points_m)
    if trip_m is None:
        return FlightPath.stay(request, NOWHERE_TO_GO)
    return replace(path, points_m=trip_m, firm=len(trip_m))


def _at_height(xy_m: np.ndarray, z_m: float) -> np.ndarray:
    return np.column_stack([xy_m, np.full(len(xy_m), z_m)])
