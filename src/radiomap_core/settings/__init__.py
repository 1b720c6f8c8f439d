"""Settings that several packages share. A package keeps its own in its `settings`."""

from importlib import import_module
from typing import Any

from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.motion import MotionSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.survey import SurveySettings

__all__ = ["LayerSettings", "MotionSettings", "Record", "SurveySettings"]

# docs/api.md gives users one place for every record. Our own code imports these from their packages.
_OWNERS = {"PlannerSettings": "uncertainty_planner", "ReconstructorSettings": "radiomap_reconstructor"}


def __getattr__(name: str) -> Any:
    if name not in _OWNERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{_OWNERS[name]}.settings"), name)
