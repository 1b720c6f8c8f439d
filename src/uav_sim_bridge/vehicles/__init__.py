"""The vehicles. To add one, write a module with a `Connection`, and name it in VEHICLES and in `VehicleName`."""

from importlib import import_module
from typing import TYPE_CHECKING

from radiomap_core.errors import RadiomapError

if TYPE_CHECKING:
    from radiomap_core.settings.flight import FlightSettings
    from uav_sim_bridge.vehicles.connection import Connection

VEHICLES = {  # by the setting `vehicle`; imported on demand, since one may need libraries that the others do not
    "sim": "kinematic.KinematicConnection",
    "gazebo": "gazebo.connection.GazeboConnection",
    "px4": "px4.vehicle.Px4Connection",
    "ardupilot": "ardupilot.vehicle.ArduPilotConnection",
}


def connect(settings: "FlightSettings") -> "Connection":
    """Begin to reach the vehicle that the settings name. It does not wait."""
    module, name = f"{__name__}.{VEHICLES[settings.vehicle]}".rsplit(".", 1)
    try:
        connection: Connection = getattr(import_module(module), name)(settings)
    except ModuleNotFoundError as error:
        raise RadiomapError(f"vehicle {settings.vehicle} needs {error.name}; pip install {error.name}") from error
    return connection
