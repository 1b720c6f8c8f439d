"""The interface of every planner. Keep one for a whole survey: some remember where they have been."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.lattice import reachable
from radiomap_core.geo.path_check import path_problem
from radiomap_core.geo.polyline import distances_along
from radiomap_core.grid import Cell
from radiomap_core.layers import Layers
from uncertainty_planner.curves import connect
from uncertainty_planner.objectives import make_objective
from uncertainty_planner.request import BUDGET_SPENT, NOWHERE_TO_GO, FlightPath, PathRequest
from uncertainty_planner.settings import PlannerSettings


class PathPlanner(ABC):
    """From layers and a request to a path. Callers use `plan_path`, and a subclass writes `_path`."""

    def __init__(self, settings: PlannerSettings) -> None:
        self.settings = settings
        self.objective = make_objective(settings)
        self._rng = np.random.default_rng(settings.seed)

    def plan_path(self, layers: Layers, request: PathRequest) -> FlightPath:
        """A path from the request's start that keeps its limits and stays in its volume, or the reason for none."""
        if math.isinf(request.reach_m):
            raise RadiomapError("a plan needs a limit; give a time or a distance")
        volume = request.volume
        if not request.reach_m >= volume.grid.resolution_m * (1 - 1e-9):
            return FlightPath.stay(request, BUDGET_SPENT)
        blocked = volume.blocked if request.home_m is None else volume.cut_off(request.home_m)
        if blocked.all():
            return FlightPath.stay(request, NOWHERE_TO_GO)
        free = ~blocked & reachable(blocked[-1], nearest_free_cell(request, blocked[-1]))
        if free.sum() < 2:
            return FlightPath.stay(request, NOWHERE_TO_GO)
        if reason := self.objective.stop_reason(layers, _at_altitudes_of(layers, request, free)):
            return FlightPath.stay(request, reason)
        path = self._path(layers, request, free)
        return path if path.reason else _within_limits(path, request)

    @abstractmethod
    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        """A path over the [altitude, iy, ix] `free` cells of the request's volume. It may exceed the limits."""

    def _loss(self, layers: Layers, request: PathRequest, free: np.ndarray) -> np.ndarray:
        """[transmitter, altitude, iy, ix]: the objective's loss in the free cells. It sums to one, or to zero."""
        return self.objective.shares(layers, _at_altitudes_of(layers, request, free))


def nearest_free_cell(request: PathRequest, blocked: np.ndarray) -> Cell:
    """The start's own cell unless the [iy, ix] `blocked` holds it, and else the nearest that it does not."""
    grid = request.volume.grid
    cell = grid.cell_at(*request.start_m[:2])
    if not blocked[cell]:
        return cell
    cells = np.argwhere(~blocked)
    iy, ix = cells[np.square(grid.centres_m(cells) - request.start_m[:2]).sum(1).argmin()].tolist()
    return iy, ix


def start_inside(request: PathRequest, free: np.ndarray) -> PathRequest:
    """The request, started from the nearest free cell if it starts outside the volume, as a pilot may."""
    volume = request.volume
    if volume.allows(request.start_m, keep_margin=False):
        return request
    iy, ix = nearest_free_cell(request, ~free[-1])
    xy_m = volume.grid.centres_m(np.array([iy, ix]))
    z_m = np.clip(request.start_m[2], volume.altitudes_m[free[:, iy, ix].argmax()], volume.highest_m)
    return replace(request, start_m=np.r_[xy_m, z_m], velocity_mps=np.zeros(3))


def _at_altitudes_of(layers: Layers, request: PathRequest, free: np.ndarray) -> np.ndarray:
    """The volume's free cells at the altitudes of the layers, which may be other ones or unknown."""
    volume = request.volume
    return free[[volume.layer_under(z_m) for z_m in np.nan_to_num(layers.altitudes_m, nan=volume.lowest_m)]]


def _within_limits(path: FlightPath, request: PathRequest) -> FlightPath:
    points_m = request.trim(path.points_m)
    if distances_along(points_m)[-1] < request.volume.grid.resolution_m / 2:
        return FlightPath.stay(request, BUDGET_SPENT)
    if not request.open_loop:
        points_m = _accepted(points_m, request)
        if len(points_m) < 2:
            return FlightPath.stay(request, NOWHERE_TO_GO)
        return replace(path, points_m=points_m, firm=min(path.firm, len(points_m)))
    trip_m = request.with_way_home(points_m)
    if trip_m is None:
        return FlightPath.stay(request, NOWHERE_TO_GO)
    return replace(path, points_m=trip_m, firm=len(trip_m))


def _accepted(points_m: np.ndarray, request: PathRequest) -> np.ndarray:
    """The (n, 3) path if the bridge would fly it. Else with detours, and as much shorter as that takes."""
    volume = request.volume
    # A start outside the volume is a pilot's, whose path is only advice.
    if not volume.allows(points_m[0]) or not path_problem(volume, points_m, request.home_m):
        return points_m
    points_m = request.trim(connect(volume, points_m))
    while len(points_m) > 1 and path_problem(volume, points_m, request.home_m):
        points_m = points_m[: (len(points_m) + 1) // 2]
    return points_m
