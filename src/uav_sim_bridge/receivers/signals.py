"""Signals that need no program of their own."""

from collections.abc import Callable

from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.receivers.simulated import MapSignal

__all__ = ["Clock", "MapSignal", "PushedSignal"]

Clock = Callable[[], float]
