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
    from radiomap.pipelines.route import RouteCheck, check_route

__all__ = [
    "Anchor",
    "Estimate",
    "Grid",
    "Layers",
    "RadiomapError",
    "RadiomapWarning",
    "RouteCheck",
    "SiteCheck",
    "check_route",
    "check_site",
    "load_layers",
    "map_logs",
    "map_readings",
    "reconstruct",
    "save_layers",
]
__version__ = "0.3.0"

_OUTSIDE_THE_API_PACKAGE = {"check_route": "radiomap.pipelines.route", "RouteCheck": "radiomap.pipelines.route"}


def __getattr__(name: str) -> Any:
    """Load the API on first use: the command line imports this package, and --help should not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_OUTSIDE_THE_API_PACKAGE.get(name, "radiomap.api")), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
