"""Evenly spaced lanes, as a pilot flies: east-west over cells, or a stack of them against the clock."""

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import Lattice
from radiomap_core.grid import Cell
from radiomap_core.layers import Layers
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.curves import Curve
from uncertainty_planner.lanes import densest_lanes
from uncertainty_planner.planners.base import Planner, start_inside, unsampled_cells
from uncertainty_planner.request import FlightPath, PathRequest
from uncertainty_planner.route import Route, chain

EDGE = 2  # cells between a lane's end and the edge of the area


class LawnmowerPlanner(Planner):
    """Lays its lanes out once for the whole budget, and carries on along them when it is asked again."""

    def __init__(self, settings: PlannerSettings) -> None:
        super().__init__(settings)
        self._ahead = np.empty((0, 2), int)
        self._lanes: Curve | None = None

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        if not (request.timed or request.open_loop or len(free) > 1):
            return super()._path(layers, request, free)
        request = start_inside(request, free)
        self._lanes = (self._lanes and self._lanes.onward_from(request.start_m)) or densest_lanes(request, free)
        return self._lanes.as_path(request, np.inf)

    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        ahead = self._ahead
        if len(ahead) and free[tuple(ahead.T)].all():
            nearest = int(np.abs(ahead - start).sum(1).argmin())
            ahead = chain([Lattice(free, diagonals=False).shortest(start, ahead[nearest]), ahead[nearest:]])
        else:
            ahead = ahead[:0]
        if len(ahead) < 2:
            ahead = mow(free, start, budget)
        if len(ahead) < 2:  # the only lane is the cell that we are in
            ahead = Lattice(free, diagonals=False).shortest(
                start, np.argwhere(unsampled_cells(estimate, start, free))[0]
            )
        self._ahead = ahead
        return Route(ahead, replan_after=len(ahead) - 1)


def mow(free: np.ndarray, start: Cell, budget: float) -> np.ndarray:
    """As many lanes over the free cells as the budget pays for, with detours round blocked cells."""
    rows = np.flatnonzero(free.any(1))
    rows = rows if abs(start[0] - rows[0]) <= abs(start[0] - rows[-1]) else rows[::-1]
    lane_length = max(free.sum() / len(rows) - 2 * EDGE - 1, 1)
    lattice = Lattice(free, diagonals=False)
    for lanes in range(int(np.clip((budget - len(rows)) // lane_length, 1, len(rows))), 0, -1):
        cells = _along(rows[((np.arange(lanes) + 0.5) * len(rows) / lanes).astype(int)], free, start, lattice)
        if len(cells) - 1 <= budget:
            break
    return cells


def _along(rows: np.ndarray, free: np.ndarray, start: Cell, lattice: Lattice) -> np.ndarray:
    legs = [np.array([start])]
    for row in rows:
        columns = np.flatnonzero(free[row])
        columns = columns[EDGE:-EDGE] if len(columns) > 4 * EDGE else columns
        here = legs[-1][-1, 1]
        columns = columns if abs(here - columns[0]) <= abs(here - columns[-1]) else columns[::-1]
        for run in np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) > 1) + 1):
            legs += [lattice.shortest(legs[-1][-1], (row, run[0])), np.c_[np.full(len(run), row), run]]
    return chain(legs)
