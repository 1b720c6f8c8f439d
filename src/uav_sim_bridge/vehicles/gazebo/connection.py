"""Reaching the quadrotor in Gazebo."""

from collections.abc import Callable

import numpy as np

from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Vehicle
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.connection import Connection
from uav_sim_bridge.vehicles.gazebo.vehicle import GazeboVehicle


class GazeboConnection(Connection):
    """Waits for odometry. Whoever has the topics sets `send_twist`, and feeds `vehicle.on_odometry`."""

    def __init__(self, settings: FlightSettings) -> None:
        super().__init__(settings)
        self.send_twist: Callable[[np.ndarray, float], None] = lambda linear_mps, yaw_rate: None
        self.vehicle = GazeboVehicle(lambda linear_mps, yaw_rate: self.send_twist(linear_mps, yaw_rate))

    def place(self, builder: SiteBuilder, now_s: float) -> tuple[Site, Vehicle] | None:
        if not (state := self.vehicle.state(now_s)):
            return None
        x_m, y_m, _ = state.position_m.tolist()
        return builder.site(home_m=(x_m, y_m)), self.vehicle

    @property
    def waiting_for(self) -> str:
        return "no odometry on vehicle_odom; start Gazebo and the ros_gz bridge"

    def close(self) -> None:
        self.vehicle.close()
