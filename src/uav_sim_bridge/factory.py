"""Choosing the vehicle and the signal that the settings name, and putting a flight together from them."""

import time
from collections.abc import Callable

import numpy as np

from radiomap_core.settings.nodes import BridgeSettings
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Signal, Vehicle
from uav_sim_bridge.mission.control_loop import SimulatedClock
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.receivers import make_radio
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.receivers.simulated import MapSignal
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.gazebo.vehicle import GazeboVehicle
from uav_sim_bridge.vehicles.kinematic import KinematicVehicle
from uav_sim_bridge.vehicles.px4.link import MavsdkLink, radio_level_dbm
from uav_sim_bridge.vehicles.px4.vehicle import Px4Vehicle

Clock = Callable[[], float]  # seconds


class Factory:
    """Holds the vehicle's link and the signal until a flight takes them over."""

    def __init__(
        self,
        settings: BridgeSettings,
        ros_clock: Clock | None = None,
        gazebo: GazeboVehicle | None = None,
    ) -> None:
        """Refuses bad settings and files at once. Only Gazebo runs on `ros_clock`: an aircraft lives in real time."""
        self._settings, self._gazebo = settings, gazebo
        self._site_builder = SiteBuilder(settings)
        self.clock: Clock = ros_clock if gazebo and ros_clock else time.monotonic
        if settings.vehicle == "sim":
            self.clock = SimulatedClock(settings.speedup if settings.simulates_signal else 1)
        self._link = MavsdkLink(settings.connection) if settings.vehicle == "px4" else None
        self.topic: PushedSignal | None = None  # to be fed from `rss` and `named_rss`
        self._signal = self._choose_signal()

    @property
    def waiting_for(self) -> str:
        """Why there is no flight yet."""
        if self._link:
            return self._link.waiting_for
        return "no odometry on vehicle_odom; start Gazebo and the ros_gz bridge"

    def flight(self, stamp_ns: Callable[[], int]) -> FlightSession | None:
        """The flight, once the vehicle has said where it stands. After that, its `close` closes everything."""
        if not (placed := self._place()):
            return None
        return FlightSession(self._settings, *placed, self._signal, self._site_builder.earlier_samples, stamp_ns)

    def close(self) -> None:
        """Instead of a flight's `close`, where none came about."""
        self._signal.close()
        for part in (self._link, self._gazebo):
            if part:
                part.close()

    def _place(self) -> tuple[Site, Vehicle] | None:
        if self._link:
            if not (fix := self._link.fix):
                return None
            site = self._site_builder.site(fix=fix)
            return site, Px4Vehicle(self._link, self._settings, site)
        if self._gazebo:
            if not (state := self._gazebo.state(self.clock())):
                return None
            x, y, _ = state.position_m.tolist()
            return self._site_builder.site(home_m=(x, y)), self._gazebo
        site = self._site_builder.site()
        return site, KinematicVehicle(self._settings, site.home_m)

    def _choose_signal(self) -> Signal:
        settings, site_builder = self._settings, self._site_builder
        if site_builder.truth:
            rng = np.random.default_rng([settings.seed, len(site_builder.earlier_samples)])
            return MapSignal(site_builder.truth, settings, self.clock, rng, settings.floor_db)
        if settings.signal == "radio":
            earlier = site_builder.earlier_samples
            return make_radio(settings, earlier.transmitter_names if len(earlier) else ())
        if settings.signal == "mavlink" and self._link:
            radio = PushedSignal("the telemetry radio's RADIO_STATUS", self.clock)
            self._link.on_radio_status = lambda fields: radio.push(radio_level_dbm(fields))
            return radio
        self.topic = PushedSignal("the topics rss and named_rss", self.clock)
        return self.topic
