"""The vehicles. To add one, write a module with a `Connection`, and name it in `VEHICLES` in the flight's settings."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.settings.flight import VEHICLES, FlightSettings

if TYPE_CHECKING:
    from uav_sim_bridge.vehicles.connection import Connection


def connect(settings: FlightSettings) -> "Connection":
    """Begin to reach the vehicle that the settings name. It does not wait."""
    try:
        return resolve_name(VEHICLES[settings.vehicle])(settings)
    except ModuleNotFoundError as error:
        raise RadiomapError(f"vehicle {settings.vehicle} needs {error.name}; pip install {error.name}") from error
