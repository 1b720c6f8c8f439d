"""UAPS legs over the cells of one altitude, each chosen by the loss that flying all of it would remove.

A reading tells about a cell when it is nearer than the samples that the cell has. So a leg at distance d from a
cell whose nearest sample is at distance g removes the share 1 / (1 + (d / (REACH g))^2) of that cell's loss.
"""

import numpy as np
from scipy import ndimage

from radiomap_core.estimate import Estimate
from radiomap_core.geo.lattice import Lattice, Tree
from radiomap_core.grid import Cell
from radiomap_core.layers import Layers
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.objectives import expected_loss
from uncertainty_planner.planners.base import Planner
from uncertainty_planner.planners.paper import step_cost
from uncertainty_planner.request import FlightPath, PathRequest
from uncertainty_planner.route import Route, chain, distance_along

REACH = 0.35
MAX_GAP = 0.1  # of the area's side: what one leg can reveal to its left and right, however empty the map
LEG_OVERHEAD = 0.05  # of the area's side, added to each leg's length, so that short legs do not win by a hair
SPACING = 0.06  # of the area's side, between candidates
VOID = 0.125  # of the area's side: a cell this far from every sample lies in a void


class UapsPlanner(Planner):
    """Plans twice `replan_steps` ahead, of which the first half is firm."""

    _reads_each_cell = False  # whether the vehicle keeps to the cells of a route, and takes a reading in each

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        self._reads_each_cell = not (request.sample_rate_hz or request.straighten_cells)
        return super()._path(layers, request, free)

    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        loss, sampled = expected_loss(estimate, self.settings) * free, estimate.count > 0
        power = self.settings.objective == "power"
        if power and _gap(sampled)[free].max() > VOID * np.sqrt(free.sum()):
            # The variance in power spans decades, so the peaks found so far would take every leg. A void can hide
            # another, and the deviation lets it compete.
            loss = np.sqrt(loss)
        # Where the map is surer than a reading, only more readings help, and a diagonal gives fewer for its length.
        diagonals = estimate.std_db >= estimate.noise_db if power and self._reads_each_cell else True
        return plan_ahead(loss, start, free, sampled, 2 * self.settings.replan_steps, budget, self.settings, diagonals)

    def _plan_whole(self, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: float) -> Route:
        far_sighted = UapsPlanner(self.settings.model_copy(update={"replan_steps": max(int(budget), 1)}))
        return far_sighted.plan(estimate, start, blocked, budget)


def plan_ahead(
    loss: np.ndarray, start: Cell, free: np.ndarray, sampled: np.ndarray, horizon: float, budget: float,
    settings: PlannerSettings, diagonals: bool | np.ndarray = True,
) -> Route:  # fmt: skip
    """Add the most rewarding leg, count what it reveals as known, and repeat until the route is `horizon` long."""
    lattice, side = Lattice(free, diagonals), float(np.sqrt(free.sum()))
    outlook = _Outlook(loss, sampled, side)
    legs, considered, length = [np.array([start])], [], 0.0
    while length < horizon and budget - length >= 1:
        reward = outlook.reward_per_cell()
        tree = lattice.search(step_cost(reward, free, settings.beta), [legs[-1][-1]])[0]
        candidates = _promising_ends(tree, reward, side, budget - length, settings.candidates)
        options = [tree.path_to(cell) for cell in candidates]
        legs.append(max(options, key=lambda leg: outlook.gain(leg) / (distance_along(leg)[-1] + LEG_OVERHEAD * side)))
        outlook.fly(legs[-1])
        considered.append(candidates)
        length += distance_along(legs[-1])[-1]
    return Route(chain(legs), considered[0], settings.replan_steps)


class _Outlook:
    """The loss and the gaps between samples that would remain after the legs planned so far."""

    def __init__(self, loss: np.ndarray, sampled: np.ndarray, side: float) -> None:
        self._widest = max(MAX_GAP * side, 1.0)
        # The floor keeps the vehicle exploring when the objective sees nothing left to gain.
        self._loss = loss / (loss.max() or 1) + 1e-9
        self._gap = np.minimum(_gap(sampled), self._widest)

    def reward_per_cell(self) -> np.ndarray:
        """Roughly what one cell of flight reveals: the loss around it times the width of the gap that it splits."""
        return ndimage.gaussian_filter(self._loss, 1.5, mode="constant") * (self._gap + 0.25)

    def gain(self, leg: np.ndarray) -> float:
        window, _, share = self._revealed(leg)
        return float((self._loss[window] * share).sum())

    def fly(self, leg: np.ndarray) -> None:
        window, distance, share = self._revealed(leg)
        self._loss[window] *= 1 - share
        self._gap[window] = np.minimum(self._gap[window], distance)

    def _revealed(self, leg: np.ndarray) -> tuple[tuple[slice, ...], np.ndarray, np.ndarray]:
        margin = int(2 * self._widest)
        low = np.maximum(leg.min(0) - margin, 0)
        window = tuple(map(slice, low, leg.max(0) + margin + 1))
        away = np.ones(self._loss[window].shape, bool)
        away[tuple((leg - low).T)] = False
        distance, gap = ndimage.distance_transform_edt(away), self._gap[window]
        nearer = np.clip(2 - distance / np.maximum(gap, 0.5), 0, 1) * gap / (gap + 0.5)
        return window, distance, nearer / (1 + (distance / (REACH * (gap + 0.5))) ** 2)


def _gap(sampled: np.ndarray) -> np.ndarray:
    """[iy, ix]: cells to the nearest sample."""
    return ndimage.distance_transform_edt(~sampled) if sampled.any() else np.full(sampled.shape, np.inf)


def _promising_ends(tree: Tree, reward: np.ndarray, side: float, budget: float, most: int) -> np.ndarray:
    """Cells whose legs collect the most reward for their length, kept apart from each other."""
    collected, length = tree.integrate(reward)
    rate = np.where(length > 0, collected / (length + LEG_OVERHEAD * side), -np.inf)
    if ((length > 0) & (length <= budget)).any():
        rate[length > budget] = -np.inf
    ends: list[tuple[int, int]] = []
    apart = int(SPACING * side)
    while len(ends) < most and rate.max() > -np.inf:
        iy, ix = divmod(int(rate.argmax()), rate.shape[1])
        ends.append((iy, ix))
        rate[max(iy - apart, 0) : iy + apart + 1, max(ix - apart, 0) : ix + apart + 1] = -np.inf
    return np.array(ends)
