"""What a survey is for. `OBJECTIVES` in the planner's settings names each objective."""

from pkgutil import resolve_name

from uncertainty_planner.objectives.base import Objective
from uncertainty_planner.settings import OBJECTIVES, PlannerSettings

__all__ = ["Objective", "make_objective"]


def make_objective(settings: PlannerSettings) -> Objective:
    """The objective that the settings name."""
    return resolve_name(OBJECTIVES[settings.objective])(settings)
