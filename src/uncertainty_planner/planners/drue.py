"""A baseline: the planner of Shrestha, Romero and Chepuri (2023)."""

import numpy as np
from scipy import ndimage

from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import Lattice
from radiomap_core.grid import Cell
from uncertainty_planner.planners.level import Planner
from uncertainty_planner.route import Route
from uncertainty_planner.settings import PlannerSettings

REPLAN_STEPS = 8
CELLS_ACROSS = 32  # of the original's maps; counted in finer cells, the visits to a peak never add up


class DruePlanner(Planner):
    """Fly towards the peak of the smoothed squared error, which counts for less each time it was the destination."""

    def __init__(self, settings: PlannerSettings) -> None:
        super().__init__(settings)
        self._destinations: list[Cell] = []

    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        times = np.zeros(free.shape)
        side = max(round(np.sqrt(free.size) / CELLS_ACROSS), 1)
        for iy, ix in np.reshape(self._destinations, (-1, 2)) // side * side:
            times[iy : iy + side, ix : ix + side] += 1
        uncertainty = np.maximum(ndimage.uniform_filter(estimate.std_db.astype(float) ** 2, 3), 0) / (1 + times)
        appeal = np.where(free, uncertainty, -1)
        appeal[start] = -1
        goal = divmod(int(appeal.argmax()), free.shape[1])
        self._destinations.append(goal)
        cells = Lattice(free, diagonals=True).search(1 / (uncertainty + 0.01), [start])[0].path_to(goal)
        return Route(cells, np.array([goal]), REPLAN_STEPS)
