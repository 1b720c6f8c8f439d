"""The planners behind one interface. Keep one for a whole survey: some remember where they have been."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import ndimage

from radiomap_core.estimate import Estimate
from radiomap_core.grid import Cell
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.objectives import expected_loss
from uncertainty_planner.planners.lawnmower import mow
from uncertainty_planner.planners.lookahead import plan_ahead
from uncertainty_planner.planners.paper import plan_tour
from uncertainty_planner.route import Route, chain
from uncertainty_planner.search import Lattice, reachable

BUDGET_SPENT = "the flight budget is spent"
NOWHERE_TO_GO = "no free cell can be reached"
ACCURATE_ENOUGH = "the expected error is below stop_error_db"
# Samples along one short track can agree by chance, so the error is not trusted until this share of cells is near one.
SEEN_SHARE, SEEN_RADIUS = 0.8, 0.15  # the radius is a share of the area's side
DRUE_REPLAN_STEPS = 8
DRUE_CELLS_ACROSS = 32  # of the original's maps; counted in finer cells, the visits to a peak never add up


class Planner(ABC):
    def __init__(self, settings: PlannerSettings) -> None:
        self.settings = settings
        self._rng = np.random.default_rng(settings.seed)

    def plan(self, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: float) -> Route:
        """A route from `start` of at most `budget` cells that enters no blocked cell."""
        start = int(start[0]), int(start[1])
        free = reachable(blocked, start)
        if budget < 1:
            return Route.stay(start, BUDGET_SPENT)
        if free.sum() == 1:
            return Route.stay(start, NOWHERE_TO_GO)
        if self._accurate_enough(estimate, free):
            return Route.stay(start, ACCURATE_ENOUGH)
        route = self._route(estimate, start, free, budget).within(budget)
        return route if len(route.cells) > 1 else Route.stay(start, BUDGET_SPENT)

    def _accurate_enough(self, estimate: Estimate, free: np.ndarray) -> bool:
        if not estimate.count.any() or estimate.expected_error_db(~free) >= self.settings.stop_error_db:
            return False
        gap = ndimage.distance_transform_edt(estimate.count == 0)[free]
        return bool(np.mean(gap <= SEEN_RADIUS * np.sqrt(free.sum())) >= SEEN_SHARE)

    @abstractmethod
    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        """A route of at least one step over `free`, which is connected and holds more than `start`."""


class _Lookahead(Planner):
    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        loss, horizon = expected_loss(estimate, self.settings) * free, 2 * self.settings.replan_steps
        return plan_ahead(loss, start, free, estimate.count > 0, horizon, budget, self.settings)


class _Paper(Planner):
    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        eligible = _targets(estimate, start, free)
        return plan_tour(expected_loss(estimate, self.settings), start, free, eligible, self.settings, self._rng)


class _Random(Planner):
    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        goal = self._rng.choice(np.argwhere(_targets(estimate, start, free)))
        cells = Lattice(free, diagonals=True).shortest(start, goal)
        return Route(cells, goal[None], len(cells) - 1)


class _Lawnmower(Planner):
    def __init__(self, settings: PlannerSettings) -> None:
        super().__init__(settings)
        self._ahead = np.empty((0, 2), int)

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
            ahead = Lattice(free, diagonals=False).shortest(start, np.argwhere(_targets(estimate, start, free))[0])
        self._ahead = ahead
        return Route(ahead, replan_after=len(ahead) - 1)


class _Drue(Planner):
    """Fly towards the peak of the smoothed squared error, which counts for less each time it was the destination."""

    def __init__(self, settings: PlannerSettings) -> None:
        super().__init__(settings)
        self._destinations: list[Cell] = []

    def _route(self, estimate: Estimate, start: Cell, free: np.ndarray, budget: float) -> Route:
        times = np.zeros(free.shape)
        side = max(round(np.sqrt(free.size) / DRUE_CELLS_ACROSS), 1)
        for iy, ix in np.reshape(self._destinations, (-1, 2)) // side * side:
            times[iy : iy + side, ix : ix + side] += 1
        uncertainty = np.maximum(ndimage.uniform_filter(estimate.std_db.astype(float) ** 2, 3), 0) / (1 + times)
        appeal = np.where(free, uncertainty, -1)
        appeal[start] = -1
        goal = divmod(int(appeal.argmax()), free.shape[1])
        self._destinations.append(goal)
        cells = Lattice(free, diagonals=True).search(1 / (uncertainty + 0.01), [start])[0].path_to(goal)
        return Route(cells, np.array([goal]), DRUE_REPLAN_STEPS)


def _targets(estimate: Estimate, start: Cell, free: np.ndarray) -> np.ndarray:
    """Free cells without a sample; once there are none, any free cell but the start."""
    elsewhere = free.copy()
    elsewhere[start] = False
    unsampled = elsewhere & (estimate.count == 0)
    return unsampled if unsampled.any() else elsewhere


def make_planner(settings: PlannerSettings) -> Planner:
    uaps = _Lookahead if settings.lookahead else _Paper
    kinds: dict[str, type[Planner]] = {"uaps": uaps, "lawnmower": _Lawnmower, "random": _Random, "drue": _Drue}
    return kinds[settings.planner](settings)


def plan_flight(settings: PlannerSettings, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: int) -> Route:
    """One route for the whole budget, for a vehicle that cannot replan."""
    planner = make_planner(settings.model_copy(update={"replan_steps": max(budget, 1)}))
    route = planner.plan(estimate, start, blocked, budget)
    if route.reason or isinstance(planner, _Lookahead | _Lawnmower):
        return route
    while True:
        count = estimate.count.copy()
        count[tuple(route.cells.T)] += 1
        # What has been flown counts as known, so that later legs look elsewhere.
        known = replace(estimate, count=count, std_db=np.where(count > 0, 0, estimate.std_db))
        more = planner.plan(known, route.cells[-1], blocked, budget - route.length)
        if more.reason:
            return replace(route, replan_after=len(route.cells) - 1)
        route = Route(chain([route.cells, more.cells]), np.vstack([route.candidates, more.candidates]))
