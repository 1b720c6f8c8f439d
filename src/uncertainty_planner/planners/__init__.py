"""The planners, and the table that names them."""

from radiomap_core.settings import PlannerSettings
from uncertainty_planner.planners.base import Planner
from uncertainty_planner.planners.drue import DruePlanner
from uncertainty_planner.planners.lawnmower import LawnmowerPlanner
from uncertainty_planner.planners.paper import PaperPlanner
from uncertainty_planner.planners.random_waypoints import RandomPlanner
from uncertainty_planner.planners.tour import TourPlanner
from uncertainty_planner.planners.uaps import UapsPlanner
from uncertainty_planner.request import ACCURATE_ENOUGH, BUDGET_SPENT, NOWHERE_TO_GO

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
