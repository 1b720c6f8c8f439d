"""Reaching a PX4 autopilot."""

from collections.abc import Callable

from radiomap_core.settings.flight import FlightSettings
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Vehicle
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.connection import Connection
from uav_sim_bridge.vehicles.px4.link import radio_level_dbm
from uav_sim_bridge.vehicles.px4.mavsdk_link import MavsdkLink
from uav_sim_bridge.vehicles.px4.vehicle import Px4Vehicle


class Px4Connection(Connection):
    """Waits for a heartbeat and a GPS fix on `connection`."""

    def __init__(self, settings: FlightSettings) -> None:
        super().__init__(settings)
        self._link = MavsdkLink(settings.connection)

    def place(self, builder: SiteBuilder, now_s: float) -> tuple[Site, Vehicle] | None:
        if not (fix := self._link.fix):
            return None
        site = builder.site(fix=fix)
        return site, Px4Vehicle(self._link, self.settings, site)

    @property
    def waiting_for(self) -> str:
        return self._link.waiting_for

    def listen_to_radio(self, push: Callable[[float], None]) -> None:
        self._link.on_radio_status = lambda fields: push(radio_level_dbm(fields))

    def close(self) -> None:
        self._link.close()
