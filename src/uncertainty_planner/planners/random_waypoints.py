"""A baseline: straight to one random unsampled cell after another."""

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import Lattice
from radiomap_core.grid import Cell
from uncertainty_planner.planners.level import Planner, unsampled_cells
from uncertainty_planner.route import Route


class RandomPlanner(Planner):
    """Each route is the shortest way to one cell, drawn evenly."""

    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        goal = self._rng.choice(np.argwhere(unsampled_cells(estimate, start, free)))
        cells = Lattice(free, diagonals=True).shortest(start, goal)
        return Route(cells, goal[None], len(cells) - 1)
