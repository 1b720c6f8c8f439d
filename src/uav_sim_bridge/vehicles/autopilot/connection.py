"""Reaching an autopilot."""

from collections.abc import Callable
from typing import ClassVar

from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Vehicle
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.autopilot.link import radio_level_dbm
from uav_sim_bridge.vehicles.autopilot.mavsdk_link import MavsdkLink
from uav_sim_bridge.vehicles.autopilot.vehicle import AutopilotVehicle
from uav_sim_bridge.vehicles.connection import Connection


class AutopilotConnection(Connection):
    """Waits for a heartbeat and a GPS fix on `connection`."""

    vehicle: ClassVar[type[AutopilotVehicle]]

    def __init__(self, settings: FlightSettings) -> None:
        super().__init__(settings)
        self.link = MavsdkLink(settings.connection, self.vehicle.firmware)

    def place(self, builder: SiteBuilder, now_s: float) -> tuple[Site, Vehicle] | None:
        if not (fix := self.link.fix):
            return None
        site = builder.site(fix=fix)
        return site, self.vehicle(self.link, self.settings, site)

    @property
    def waiting_for(self) -> str:
        return ("" if self.settings.passive else self.link.mismatch) or self.link.waiting_for

    def listen_to_radio(self, push: Callable[[float], None]) -> None:
        self.link.on_radio_status = lambda fields: push(radio_level_dbm(fields))

    def close(self) -> None:
        self.link.close()
