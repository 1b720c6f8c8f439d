"""Settings, one module per record. The records of the Python API are also here."""

from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.motion import MotionSettings
from radiomap_core.settings.planner import PlannerSettings
from radiomap_core.settings.reconstructor import ReconstructorSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.route import RouteSettings
from radiomap_core.settings.survey import SurveySettings

__all__ = [
    "LayerSettings",
    "MotionSettings",
    "PlannerSettings",
    "ReconstructorSettings",
    "Record",
    "RouteSettings",
    "SurveySettings",
]
