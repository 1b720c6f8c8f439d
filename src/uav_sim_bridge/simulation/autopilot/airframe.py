"""The stand-in's flight: PX4's modes, arming rules and offboard failsafe over a point mass. No MAVLink here."""

import math

import numpy as np

from uav_sim_bridge.vehicles.kinematic import limited
from uav_sim_bridge.vehicles.px4.modes import Mode

FACTORY_PARAMETERS: dict[str, float] = {
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_LOW_BAT_ACT": 0,
    "NAV_RCL_ACT": 2,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MIS_TAKEOFF_ALT": 2.5,
    "COM_RC_OVERRIDE": 1,
}
SAFE_PARAMETERS = FACTORY_PARAMETERS | {
    "COM_OBL_RC_ACT": 3,
    "COM_LOW_BAT_ACT": 3,
    "GF_MAX_HOR_DIST": 1000.0,
    "GF_MAX_VER_DIST": 120.0,
    "COM_RC_OVERRIDE": 3,
}
OFFBOARD_LOSS_MODES = {3: Mode.RETURN, 4: Mode.LAND, 5: Mode.HOLD}
STREAM_GAP_S, STREAM_FIRST_S = 0.5, 1.0  # offboard needs setpoints at 2 Hz, for a second beforehand
IDLE_DISARM_S, LANDED_DISARM_S = 10.0, 2.0
LOW_BATTERY, CRITICAL_BATTERY = 0.15, 0.07
GAIN_PER_S, ACCELERATION_MPS2, SPEED_MPS, RETURN_MPS = 0.95, 5.0, 12.0, 5.0
UP_MPS, DOWN_MPS, TAKE_OFF_MPS, LAND_MPS, LAND_FROM_M = 3.0, 1.5, 1.5, 0.7, 5.0


class Airframe:
    """Positions are east, north and up from home. Requests return why they are refused, or nothing."""

    def __init__(self, parameters: dict[str, float], endurance_s: float) -> None:
        self.parameters, self.endurance_s = dict(parameters), endurance_s
        self.mode, self.armed, self.battery = Mode.POSITION, False, 1.0
        self.position_m, self.velocity_mps = np.zeros(3), np.zeros(3)
        self.arming_fault = ""  # a failing preflight check
        self.now_s = 0.0
        self._setpoint = self._held_m, _ = np.zeros(3), np.zeros(3)
        self._stream_began_s = self._stream_heard_s = -math.inf
        self._disarm_s = math.inf
        self._battery_failsafe = False

    @property
    def in_air(self) -> bool:
        return bool(self.position_m[2] > 0)

    def arm(self) -> str:
        if self.arming_fault or self.battery < LOW_BATTERY:
            return f"Arming denied: {self.arming_fault or 'low battery'}"
        if self.mode not in (Mode.HOLD, Mode.TAKEOFF, Mode.OFFBOARD):
            return "Arming denied: not in this mode"
        if not self.armed:
            self.armed, self._disarm_s = True, self.now_s + IDLE_DISARM_S
        return ""

    def switch(self, mode: Mode) -> str:
        streaming = self.now_s - self._stream_heard_s <= STREAM_GAP_S
        if mode is Mode.OFFBOARD and not (streaming and self.now_s - self._stream_began_s >= STREAM_FIRST_S):
            return "Offboard denied: no setpoint stream"
        self.mode, self._held_m = mode, self.position_m.copy()
        return ""

    def follow(self, position_m: np.ndarray, velocity_mps: np.ndarray) -> None:
        if self.now_s - self._stream_heard_s > STREAM_GAP_S:
            self._stream_began_s = self.now_s
        self._setpoint, self._stream_heard_s = (position_m, velocity_mps), self.now_s

    def advance(self, now_s: float) -> None:
        dt_s, self.now_s = now_s - self.now_s, now_s
        if not self.armed:
            return
        self.battery = max(self.battery - dt_s / self.endurance_s, 0.0)
        self._change_mode_by_itself()
        wanted = self._wanted_mps()
        wanted = np.append(limited(wanted[:2], SPEED_MPS), np.clip(wanted[2], -DOWN_MPS, UP_MPS))
        self.velocity_mps = self.velocity_mps + limited(wanted - self.velocity_mps, ACCELERATION_MPS2 * dt_s)
        self.position_m = self.position_m + self.velocity_mps * dt_s
        if self.in_air:
            self._disarm_s = now_s + LANDED_DISARM_S
        else:
            self.position_m[2], self.velocity_mps = 0.0, np.zeros(3)
            self.armed = now_s < self._disarm_s

    def _change_mode_by_itself(self) -> None:
        parameters = self.parameters
        if self.mode is Mode.OFFBOARD and self.now_s - self._stream_heard_s > parameters["COM_OF_LOSS_T"]:
            self.switch(OFFBOARD_LOSS_MODES.get(int(parameters["COM_OBL_RC_ACT"]), Mode.POSITION))
        elif self.mode is Mode.TAKEOFF and self.position_m[2] >= parameters["MIS_TAKEOFF_ALT"]:
            self.switch(Mode.HOLD)
        elif self.battery < CRITICAL_BATTERY and parameters["COM_LOW_BAT_ACT"] and not self._battery_failsafe:
            self._battery_failsafe = True
            self.switch(Mode.LAND if parameters["COM_LOW_BAT_ACT"] == 2 else Mode.RETURN)

    def _wanted_mps(self) -> np.ndarray:
        descent_mps = DOWN_MPS if self.position_m[2] > LAND_FROM_M else LAND_MPS
        if self.mode is Mode.OFFBOARD:
            return self._setpoint[1] + GAIN_PER_S * (self._setpoint[0] - self.position_m)
        if self.mode is Mode.RETURN:
            above_home = np.hypot(*self.position_m[:2]) < 0.5
            return np.append(limited(-GAIN_PER_S * self.position_m[:2], RETURN_MPS), -descent_mps * above_home)
        wanted = GAIN_PER_S * (self._held_m - self.position_m)
        wanted[2] = {Mode.TAKEOFF: TAKE_OFF_MPS, Mode.LAND: -descent_mps}.get(self.mode, wanted[2])
        return wanted
