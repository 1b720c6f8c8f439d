"""`--planner uaps`: the paper's search, with each leg chosen by the loss that flying all of it would remove.

A reading tells about a cell when it is nearer than the samples that the cell has. So a leg at distance d from a
cell whose nearest sample is at distance g removes the share 1 / (1 + (d / (REACH g))^2) of that cell's loss.
"""

import numpy as np
from scipy import ndimage

from radiomap_core.geo.lattice import Lattice, Tree
from radiomap_core.grid import Cell
from uncertainty_planner.planners.level import LevelMap, Planner
from uncertainty_planner.planners.uaps import step_cost
from uncertainty_planner.route import Route, chain, distance_along

REACH = 0.35
MAX_GAP = 0.1  # of the area's side: what one leg can reveal to its left and right, however empty the map
LEG_OVERHEAD = 0.05  # of the area's side, added to each leg's length, so that short legs do not win by a hair
SPACING = 0.06  # of the area's side, between candidates
VOID = 0.125  # of the area's side: a cell this far from every sample lies in a void


class LookaheadPlanner(Planner):
    """Plans twice `replan_steps` ahead, of which the first half is firm."""

    def _route(self, estimate: LevelMap, start: Cell, free: np.ndarray, budget: float) -> Route:
        """Add the most rewarding leg, count what it reveals as known, and repeat."""
        settings = self.settings
        horizon = budget if estimate.request.open_loop else 2 * settings.replan_steps
        side = float(np.sqrt(free.sum()))
        lattice = Lattice(free, self._diagonals(estimate))
        outlook = _Outlook(self._tempered_loss(estimate, free, side), estimate.count > 0, side)

        def gain_per_cell(leg: np.ndarray) -> float:
            return outlook.gain(leg) / (distance_along(leg)[-1] + LEG_OVERHEAD * side)

        legs = [np.array([start])]
        considered = []
        length = 0.0
        while length < horizon and budget - length >= 1:
            reward = outlook.reward_per_cell()
            tree = lattice.search(step_cost(reward, free, settings.beta), [legs[-1][-1]])[0]
            candidates = _promising_ends(tree, reward, side, budget - length, settings.candidates)
            leg = max((tree.path_to(cell) for cell in candidates), key=gain_per_cell)
            outlook.fly(leg)
            legs.append(leg)
            considered.append(candidates)
            length += distance_along(leg)[-1]
        return Route(chain(legs), considered[0], settings.replan_steps)

    def _tempered_loss(self, estimate: LevelMap, free: np.ndarray, side: float) -> np.ndarray:
        """The variance in power spans decades, so the peaks found so far would take every leg.

        A void can hide another peak, and the deviation lets it compete.
        """
        if self.settings.objective == "power" and _gap(estimate.count > 0)[free].max() > VOID * side:
            return np.sqrt(estimate.loss)
        return estimate.loss

    def _diagonals(self, estimate: LevelMap) -> bool | np.ndarray:
        """Where the map is surer than a reading, only more readings help, and a diagonal gives fewer for its length."""
        reads_each_cell = not (estimate.request.sample_rate_hz or estimate.request.straighten_cells)
        if self.settings.objective == "power" and reads_each_cell:
            return estimate.std_db >= estimate.noise_db
        return True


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
        distance = ndimage.distance_transform_edt(away)
        gap = self._gap[window]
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
