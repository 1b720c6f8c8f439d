"""How a path is chosen. `PLANNERS` in the planner's settings names each planner."""

from pkgutil import resolve_name

from uncertainty_planner.planners.base import PathPlanner
from uncertainty_planner.planners.level import Planner
from uncertainty_planner.settings import PLANNERS, PlannerSettings

__all__ = ["PathPlanner", "Planner", "make_planner"]


def make_planner(settings: PlannerSettings) -> PathPlanner:
    """The planner that the settings name."""
    return resolve_name(PLANNERS[settings.planner_name])(settings)
