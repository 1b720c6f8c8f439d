"""What stands between naming a vehicle and flying it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from radiomap_core.errors import RadiomapError
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Vehicle
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.site_builder import SiteBuilder


class Connection(ABC):
    """A vehicle that has yet to say where it stands. The site depends on that, and the vehicle on the site."""

    def __init__(self, settings: FlightSettings) -> None:
        self.settings = settings

    @abstractmethod
    def place(self, builder: SiteBuilder, now_s: float) -> tuple[Site, Vehicle] | None:
        """The site and the vehicle, or None for now. From then on the vehicle's `close` ends the connection."""

    @property
    def waiting_for(self) -> str:
        """Why `place` gives None, with the remedy."""
        return "the vehicle has not said where it stands"

    def listen_to_radio(self, push: Callable[[float], None]) -> None:
        """Have each level of the vehicle's own telemetry radio pushed, in dBm, from any thread."""
        raise RadiomapError(f"vehicle {self.settings.vehicle} has no telemetry radio; choose another signal")

    def close(self) -> None:  # noqa: B027
        """End a connection whose vehicle was never placed."""
