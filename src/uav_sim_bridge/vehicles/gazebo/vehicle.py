"""A multicopter that takes body-frame twists and reports odometry in the world frame, which is the map frame."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from uav_sim_bridge.interfaces import Control, Setpoint, Simulated, VehicleState
from uav_sim_bridge.vehicles.kinematic import limited

GAIN_PER_S = 1.0  # velocity asked for, per metre of error
MAX_CORRECTION_MPS = 3.0
MAX_TURN_RAD_S = 1.0
STALE_S = 0.5
JUMP_M = 10.0  # further than the velocity explains, between two messages: the world was reset or the model moved
DESCENT_MPS = (0.4, 2.0)  # at the ground, and high above it
ON_GROUND_M = 0.05
SETTLED_M = 0.1
SETTLED_S = 3.0  # sinking less than this for so long is a landing too, on a roof


class GazeboVehicle(Simulated):
    """Gazebo flies the last twist for ever, so whatever stops the guidance first sends a zero twist."""

    def __init__(self, send_twist: Callable[[np.ndarray, float], None]) -> None:
        """`send_twist` takes the velocity in the body frame, and the yaw rate."""
        self._send_twist = send_twist
        self._odometry: tuple[VehicleState, np.ndarray] | None = None  # with the rotation from body to world
        self._control = Control.IDLE
        self._now_s = 0.0
        self._aim_m: np.ndarray | None = None  # the last setpoint, which a landing stays under
        self._lowest = (math.inf, 0.0)  # height and time of the last progress of a landing

    def on_odometry(
        self, time_s: float, position_m: np.ndarray, orientation_xyzw: np.ndarray, velocity_body: np.ndarray
    ) -> None:
        """May be called from another thread. A message that is no pose is ignored, so the position goes stale."""
        if not (np.isfinite([*position_m, *velocity_body]).all() and 0.5 < math.hypot(*orientation_xyzw) < 2):
            return
        to_world = Rotation.from_quat(orientation_xyzw).as_matrix()
        resets = 0
        if self._odometry:
            last = self._odometry[0]
            explained_m = math.hypot(*last.velocity_mps) * abs(time_s - last.time_s)
            resets = last.resets + int(math.dist(position_m, last.position_m) > JUMP_M + explained_m)
        yaw_rad = math.atan2(to_world[1, 0], to_world[0, 0])
        state = VehicleState(
            time_s, np.array(position_m), to_world @ velocity_body, Control.IDLE, yaw_rad, None, resets
        )
        self._odometry = state, to_world

    def state(self, now_s: float) -> VehicleState | None:
        self._now_s = now_s
        if not self._odometry:
            return None
        state = self._odometry[0]
        if self._control is Control.BUSY:
            self._descend(state)
        return replace(state, control=self._control)

    def objections(self) -> list[str]:
        if not self._odometry or not self._is_fresh(self._odometry[0]):
            return ["there is no odometry on vehicle_odom; start Gazebo with -r, and the ros_gz bridge"]
        if self._odometry[1][2, 2] < 0.5:
            return ["the model has tipped over; reset the world"]
        return []

    def engage(self) -> None:
        self._control = Control.OURS

    def command(self, setpoint: Setpoint) -> None:
        self._aim_m = setpoint.position_m
        if not self._odometry or not self._is_fresh(self._odometry[0]):
            self._stop()
            return
        state, to_world = self._odometry
        error_m = setpoint.position_m - state.position_m - state.velocity_mps * (self._now_s - state.time_s)
        velocity_mps = setpoint.velocity_mps + limited(GAIN_PER_S * error_m, MAX_CORRECTION_MPS)
        off_rad = 0.0 if setpoint.yaw_rad is None else math.remainder(setpoint.yaw_rad - state.yaw_rad, math.tau)
        self._send_twist(to_world.T @ velocity_mps, min(max(GAIN_PER_S * off_rad, -MAX_TURN_RAD_S), MAX_TURN_RAD_S))

    def land(self) -> None:
        self._control = Control.BUSY
        self._lowest = (math.inf, 0.0)

    def close(self) -> None:
        self._control = Control.IDLE
        self._stop()

    def _descend(self, state: VehicleState) -> None:
        height_m = float(state.position_m[2])
        if height_m < self._lowest[0] - SETTLED_M or not self._is_fresh(state):
            self._lowest = (height_m, self._now_s)
        if height_m < ON_GROUND_M or self._now_s - self._lowest[1] > SETTLED_S:
            self.close()
            return
        sinking_mps = float(np.clip(height_m / 2, *DESCENT_MPS))
        x_m, y_m, _ = state.position_m if self._aim_m is None else self._aim_m
        self.command(Setpoint(np.array([x_m, y_m, height_m]), np.array([0, 0, -sinking_mps])))

    def _is_fresh(self, state: VehicleState) -> bool:
        return abs(self._now_s - state.time_s) <= STALE_S

    def _stop(self) -> None:
        self._send_twist(np.zeros(3), 0.0)
