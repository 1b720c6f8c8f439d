"""Utility-aware path search (UAPS) and the planner that Sun, Liu, Yu and Sun build on it (arXiv 2509.13822).

This is `--planner paper`. The paper's utility U is the objective's loss. `lookahead` is our variant of it.
"""

from itertools import pairwise

import numpy as np

from radiomap_core.geo.lattice import Lattice
from radiomap_core.grid import Cell
from uncertainty_planner.planners.level import LevelMap, Planner, unsampled_cells
from uncertainty_planner.planners.uaps.order import best_order
from uncertainty_planner.route import Route, chain
from uncertainty_planner.settings import PlannerSettings


class PaperPlanner(Planner):
    """Draws informative cells, and flies the cheapest route through them to its end."""

    def _route(self, estimate: LevelMap, start: Cell, free: np.ndarray, budget: float) -> Route:
        eligible = unsampled_cells(estimate, start, free)
        candidates = draw_candidates(estimate.loss, start, eligible, self.settings, self._rng)
        cost = step_cost(estimate.loss, free, self.settings.beta)
        cells = cheapest_tour(cost, free, np.vstack([start, candidates]))
        return Route(cells, candidates, replan_after=len(cells) - 1)


def draw_candidates(
    loss: np.ndarray, start: Cell, eligible: np.ndarray, settings: PlannerSettings, rng: np.random.Generator
) -> np.ndarray:
    """N cells, or all if there are fewer, without replacement and with weight U / (1 + kappa x Manhattan distance)."""
    iy, ix = np.nonzero(eligible)
    # The floor lets cells of no utility be drawn once the others are used up.
    weight = np.maximum(loss[iy, ix], 1e-12 * (loss.max() or 1))
    weight /= 1 + settings.kappa * (np.abs(iy - start[0]) + np.abs(ix - start[1]))
    drawn = rng.choice(len(iy), min(settings.candidates, len(iy)), replace=False, p=weight / weight.sum())
    return np.c_[iy[drawn], ix[drawn]]


def step_cost(loss: np.ndarray, free: np.ndarray, beta: float) -> np.ndarray:
    """1 - beta (U - min U) / (max U - min U), over the free cells; 1 everywhere when U is flat."""
    low, high = loss[free].min(), loss[free].max()
    return 1 - beta * np.clip((loss - low) / (high - low), 0, 1) if high > low else np.ones(loss.shape)


def cheapest_tour(cost: np.ndarray, free: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The cheapest four-neighbour path from the first stop through all the others."""
    # A path costs the same backwards but for its two ends, so the first stop needs no search of its own.
    trees = Lattice(free, diagonals=False).search(cost, stops[1:])
    at = tuple(stops.T)
    onward = np.array([tree.cost[at] for tree in trees])
    from_start = np.r_[0, onward[:, 0] - cost[at][0] + cost[at][1:]]
    order = best_order(np.vstack([from_start, onward]))
    first = trees[order[0] - 1].path_to(stops[0])[::-1]
    return chain([first, *(trees[a - 1].path_to(stops[b]) for a, b in pairwise(order))])
