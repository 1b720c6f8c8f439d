"""The planners, and the table that names them."""

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.grid import Cell
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.planners.base import Planner
from uncertainty_planner.planners.drue import DruePlanner
from uncertainty_planner.planners.lawnmower import LawnmowerPlanner
from uncertainty_planner.planners.paper import PaperPlanner
from uncertainty_planner.planners.random_waypoints import RandomPlanner
from uncertainty_planner.planners.tour import TourPlanner
from uncertainty_planner.planners.uaps import UapsPlanner
from uncertainty_planner.request import ACCURATE_ENOUGH, BUDGET_SPENT, NOWHERE_TO_GO
from uncertainty_planner.route import Route

__all__ = ["ACCURATE_ENOUGH", "BUDGET_SPENT", "NOWHERE_TO_GO", "PLANNERS", "Planner", "make_planner"]

PLANNERS: dict[str, type[Planner]] = {
    "tour": TourPlanner,
    "uaps": UapsPlanner,
    "paper": PaperPlanner,
    "lawnmower": LawnmowerPlanner,
    "random": RandomPlanner,
    "drue": DruePlanner,
}


def make_planner(settings: PlannerSettings) -> Planner:
    """The planner that the settings name."""
    without_lookahead = settings.planner in ("tour", "uaps") and not settings.lookahead
    return PLANNERS["paper" if without_lookahead else settings.planner](settings)


def plan_flight(settings: PlannerSettings, estimate: Estimate, start: Cell, blocked: np.ndarray, budget: int) -> Route:
    """One route for the whole budget, for a vehicle that cannot replan."""
    return make_planner(settings)._plan_whole(estimate, start, blocked, budget)
