"""Choosing the vehicle and the signal that the settings name, and putting a flight together from them."""

import time
from collections.abc import Callable

import numpy as np

from uav_sim_bridge.interfaces import Signal
from uav_sim_bridge.mission.control_loop import SimulatedClock
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.receivers import make_radio
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.receivers.simulated import MapSignal
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles import connect

Clock = Callable[[], float]  # seconds


class Factory:
    """Holds the vehicle's link and the signal until a flight takes them over."""

    def __init__(self, settings: BridgeSettings, ros_clock: Clock | None = None) -> None:
        """Refuses bad settings and files at once. Only Gazebo runs on `ros_clock`: an aircraft lives in real time."""
        self._settings = settings
        self._site_builder = SiteBuilder(settings)
        self.clock: Clock = ros_clock if settings.vehicle == "gazebo" and ros_clock else time.monotonic
        if settings.vehicle == "sim":
            self.clock = SimulatedClock(settings.speedup if settings.simulates_signal else 1)
        self.connection = connect(settings)
        self.topic: PushedSignal | None = None  # to be fed from `rss` and `named_rss`
        self._signal = self._choose_signal()

    def flight(self, stamp_ns: Callable[[], int]) -> FlightSession | None:
        """The flight, once the vehicle has said where it stands. After that, its `close` closes everything."""
        if not (placed := self.connection.place(self._site_builder, self.clock())):
            return None
        return FlightSession(self._settings, *placed, self._signal, self._site_builder.earlier_samples, stamp_ns)

    def close(self) -> None:
        """Instead of a flight's `close`, where none came about."""
        self._signal.close()
        self.connection.close()

    def _choose_signal(self) -> Signal:
        settings = self._settings
        site_builder = self._site_builder
        if site_builder.truth:
            rng = np.random.default_rng([settings.seed, len(site_builder.earlier_samples)])
            return MapSignal(site_builder.truth, settings, self.clock, rng, settings.floor_db)
        if settings.signal == "radio":
            earlier = site_builder.earlier_samples
            return make_radio(settings, earlier.transmitter_names if len(earlier) else ())
        if settings.signal == "mavlink":
            radio = PushedSignal("the telemetry radio's RADIO_STATUS", self.clock)
            self.connection.listen_to_radio(radio.push)
            return radio
        self.topic = PushedSignal("the topics rss and named_rss", self.clock)
        return self.topic
