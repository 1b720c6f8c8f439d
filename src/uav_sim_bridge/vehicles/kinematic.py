"""A simulated vehicle: a point with limits on speed and acceleration."""

import math

import numpy as np

from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Control, Setpoint, Simulated, Vehicle, VehicleState
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.connection import Connection

GAIN_PER_S = 1.5  # velocity asked for, per metre of error


class KinematicVehicle(Simulated):
    """A `Vehicle` that stands at `home_m`, facing east."""

    def __init__(self, settings: FlightSettings, home_m: tuple[float, float]) -> None:
        self._settings = settings
        self._position_m = np.array([*home_m, 0.0])
        self._velocity_mps = np.zeros(3)
        self._setpoint = Setpoint(self._position_m, self._velocity_mps)
        self._control = Control.IDLE
        self._time_s: float | None = None
        self._yaw_rad = 0.0

    def state(self, now_s: float) -> VehicleState:
        if self._time_s is not None and self._control is not Control.IDLE:
            self._move(now_s - self._time_s)
        self._time_s = now_s
        return VehicleState(now_s, self._position_m, self._velocity_mps, self._control, self._yaw_rad)

    def objections(self) -> list[str]:
        return []

    def engage(self) -> None:
        self._control = Control.OURS

    def command(self, setpoint: Setpoint) -> None:
        self._setpoint = setpoint

    def land(self) -> None:
        self._control = Control.BUSY
        self._setpoint = Setpoint(self._setpoint.position_m * (1, 1, 0), np.zeros(3))

    def close(self) -> None:
        self._control = Control.IDLE

    def _move(self, dt_s: float) -> None:
        settings = self._settings
        wanted = self._setpoint.velocity_mps + GAIN_PER_S * (self._setpoint.position_m - self._position_m)
        wanted[2] = min(max(wanted[2], -settings.climb_mps), settings.climb_mps)
        change = limited(limited(wanted, settings.speed_mps) - self._velocity_mps, settings.acceleration_mps2 * dt_s)
        self._velocity_mps = self._velocity_mps + change
        self._position_m = self._position_m + self._velocity_mps * dt_s
        if self._setpoint.yaw_rad is not None:
            self._yaw_rad = self._setpoint.yaw_rad
        if self._control is Control.BUSY and self._position_m[2] < 0.05:
            self._position_m[2] = 0.0
            self._control = Control.IDLE
            self._velocity_mps = np.zeros(3)


class KinematicConnection(Connection):
    """Stands the vehicle wherever the site puts home."""

    def place(self, builder: SiteBuilder, now_s: float) -> tuple[Site, Vehicle]:
        site = builder.site()
        return site, KinematicVehicle(self.settings, site.home_m)


def limited(vector: np.ndarray, length: float) -> np.ndarray:
    """The vector, shortened to the length if it is longer."""
    now = math.hypot(*vector.tolist())
    return vector if now <= length else vector * (length / now)
