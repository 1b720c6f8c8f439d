"""Map radio coverage with a drone. docs/api.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from radiomap_core.errors import RadiomapError

if TYPE_CHECKING:
    from radiomap.api import (
        Anchor,
        Estimate,
        Grid,
        Layers,
        RadiomapWarning,
        SiteCheck,
        check_site,
        load_layers,
        map_logs,
        map_readings,
        reconstruct,
        save_layers,
    )
    from radiomap.api.simulation import SimulatedSurvey, simulate_survey
    from radiomap.pipelines.route import RouteCheck, check_route
    from radiomap_core.resources import shipped

__all__ = [
    "Anchor",
    "Estimate",
    "Grid",
    "Layers",
    "RadiomapError",
    "RadiomapWarning",
    "RouteCheck",
    "SimulatedSurvey",
    "SiteCheck",
    "check_route",
    "check_site",
    "load_layers",
    "map_logs",
    "map_readings",
    "reconstruct",
    "save_layers",
    "shipped",
    "simulate_survey",
]
__version__ = "0.3.0"

_MODULES = {  # of the names that `radiomap.api` itself lacks
    "RouteCheck": "radiomap.pipelines.route",
    "SimulatedSurvey": "radiomap.api.simulation",
    "check_route": "radiomap.pipelines.route",
    "shipped": "radiomap_core.resources",
    "simulate_survey": "radiomap.api.simulation",
}


def __getattr__(name: str) -> Any:
    """Load the API on first use: the command line imports this package, and --help should not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, "radiomap.api")), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
