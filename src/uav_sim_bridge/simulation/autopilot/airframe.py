"""The stand-in's commander: arming, home, the intended mode, and what raises a failsafe. No MAVLink here."""

import math

import numpy as np

from uav_sim_bridge.simulation.autopilot import failsafe
from uav_sim_bridge.simulation.autopilot.body import Body, Conditions
from uav_sim_bridge.simulation.autopilot.failsafe import Action, Failsafe
from uav_sim_bridge.simulation.autopilot.navigator import Navigator, Target
from uav_sim_bridge.vehicles.px4.modes import Mode

IDLE_DISARM_S = 10.0  # COM_DISARM_PRFLT
LANDED_DISARM_S = 2.0  # COM_DISARM_LAND
DEAD_RECKONING_S = 5.0  # EKF2_NOAID_TOUT
HOME_FOLLOWS_M = 2.0  # a disarmed vehicle that is carried further gets a new home
NO_STICKS = 4  # a value of COM_RC_IN_MODE
EXCEPT_OFFBOARD = 4  # a bit of COM_RCL_EXCEPT


class Airframe:
    """Requests return why they are refused, or nothing."""

    def __init__(self, parameters: dict[str, float], endurance_s: float, conditions: Conditions | None = None) -> None:
        self.parameters = dict(parameters)
        self.body = Body(endurance_s, conditions or Conditions())
        self.failsafe = Failsafe()
        self.mode = self.intended = Mode.POSITION  # what is flown, and what was last asked for
        self.armed = False
        self.rc_lost = False
        self.home_m: complex | None = 0j  # in the estimate's frame; None while it is not valid
        self.arming_fault = ""  # a failing preflight check
        self.fix_lost = False
        self.short_of_time = False  # the battery's remaining time is less than a Return would take
        self.rally_points_m: list[complex] = []
        self.now_s = self._armed_s = 0.0
        self._had_rc = False  # since arming
        self._after_disarming = self.mode
        self._navigator = Navigator(self.body, self.parameters)
        self._setpoint_s = -math.inf
        self._disarm_s = math.inf
        self._lowest_level = 1.0  # in flight a battery warning never eases

    @property
    def position_m(self) -> np.ndarray:
        """(3,) true metres east, north and up from where the vehicle first stood."""
        return np.array([self.body.xy_m.real, self.body.xy_m.imag, self.body.z_m])

    @property
    def has_position(self) -> bool:
        """It outlasts the fix, by dead reckoning."""
        return self.body.unaided_s < DEAD_RECKONING_S

    @property
    def preflight_fault(self) -> str:
        """Why PX4's own check fails, or nothing."""
        if self.mode is Mode.OFFBOARD and self._offboard_lost:
            return "No offboard signal"
        return self.arming_fault or ("Low battery" if self.body.level < self.parameters["BAT_LOW_THR"] else "")

    def arm(self) -> str:
        """Start the motors. Home is here from now on."""
        if self.preflight_fault:
            return f"Arming denied: {self.preflight_fault}"
        if self.mode not in (Mode.HOLD, Mode.TAKEOFF, Mode.OFFBOARD):
            return "Arming denied: not in this mode"
        if not self.armed:
            self.armed = True
            self._disarm_s = self.now_s + IDLE_DISARM_S
            self._lowest_level = 1.0
            self._armed_s = self.now_s
            self._had_rc = False
            self.home_m = None if self.home_m is None else self.body.estimate_m
            self._navigator.begin(self.mode, self.body.estimate_m)
        return ""

    def switch(self, mode: Mode) -> str:
        """Ask for a mode, as a pilot or a companion computer does. During a failsafe that takes the vehicle over."""
        if mode is Mode.OFFBOARD and self.armed and self._offboard_lost:
            return "Switching to Offboard is currently not available"
        self.intended = mode
        if mode not in (Mode.TAKEOFF, Mode.RETURN, Mode.LAND):
            self._after_disarming = mode
        self._choose_mode(mode_asked=True)
        return ""

    def follow(self, target: Target) -> None:
        """Take an offboard setpoint. Outside that mode it only shows that the stream is alive."""
        self._navigator.target = target
        self._setpoint_s = self.now_s

    def advance(self, now_s: float) -> None:
        """Step to a time that is at most about 0.1 s on."""
        body = self.body
        dt_s = now_s - self.now_s
        self.now_s = now_s
        body.unaided_s = body.unaided_s + dt_s if self.fix_lost else 0.0
        self._had_rc |= not self.rc_lost
        if not self.armed:
            body.rest(dt_s)
            if self.home_m is not None and abs(body.estimate_m - self.home_m) > HOME_FOLLOWS_M:
                self.home_m = body.estimate_m
            return
        self._lowest_level = min(self._lowest_level, body.level)
        if self.mode is Mode.TAKEOFF and self._navigator.at_height:
            self.intended = Mode.HOLD
        self._choose_mode(mode_asked=False)
        if self.has_position:
            self._navigator.steer(dt_s)
        else:
            self._navigator.descend_blind(dt_s)
        if body.above_ground_m > 0:
            self._disarm_s = now_s + LANDED_DISARM_S
        elif now_s >= self._disarm_s:
            self.armed = False
            self.failsafe = Failsafe()
            self.mode = self.intended = self._after_disarming

    @property
    def _offboard_lost(self) -> bool:
        return self.now_s - self._setpoint_s >= self.parameters["COM_OF_LOSS_T"]

    def _choose_mode(self, mode_asked: bool) -> None:
        mode = self.intended
        delay_s = self.parameters["COM_FAIL_ACT_T"]
        if self.armed:
            mode = self.failsafe.update(self.now_s, self._failing(), mode, mode_asked, delay_s)
        if mode is not self.mode:
            self.mode = mode
            here_m = self.body.estimate_m
            ends_m = [here_m if self.home_m is None else self.home_m, *self.rally_points_m]
            self._navigator.begin(mode, min(ends_m, key=lambda end_m: abs(end_m - here_m)))

    def _failing(self) -> dict[str, Action]:
        values = self.parameters
        offboard = self.intended is Mode.OFFBOARD
        found = {}

        def action(table: dict[int, Action], name: str, otherwise: Action = Action.NONE) -> Action:
            return table.get(int(values[name]), otherwise)

        excepted = offboard and int(values["COM_RCL_EXCEPT"]) & EXCEPT_OFFBOARD
        if self.rc_lost and self._had_rc and values["COM_RC_IN_MODE"] != NO_STICKS and not excepted:
            found["rc loss"] = action(failsafe.RC_LOSS_ACTIONS, "NAV_RCL_ACT")
        away_m = abs(self.body.estimate_m - (self.home_m or 0j))
        if 0 < values["GF_MAX_HOR_DIST"] < away_m or 0 < values["GF_MAX_VER_DIST"] < self.body.z_m:
            found["fence"] = action(failsafe.FENCE_ACTIONS, "GF_ACTION")
        if self._lowest_level < values["BAT_EMERGEN_THR"]:
            found["empty battery"] = action(failsafe.EMPTY_BATTERY_ACTIONS, "COM_LOW_BAT_ACT")
        elif self._lowest_level < values["BAT_CRIT_THR"]:
            found["critical battery"] = action(failsafe.CRITICAL_BATTERY_ACTIONS, "COM_LOW_BAT_ACT")
        if self.short_of_time:
            found["flight time"] = action(failsafe.FLIGHT_TIME_ACTIONS, "COM_FLTT_LOW_ACT")
        if 0 < values["COM_FLT_TIME_MAX"] < self.now_s - self._armed_s:
            found["time limit"] = Action.RETURN
        if 0 < values["COM_WIND_MAX"] < abs(self.body.conditions.wind_mps):
            found["wind"] = action(failsafe.WIND_ACTIONS, "COM_WIND_MAX_ACT")
        if not self.has_position:
            found[failsafe.NO_POSITION] = Action.LAND
        if offboard and self._offboard_lost:
            found[failsafe.OFFBOARD_LOSS] = action(failsafe.OFFBOARD_LOSS_ACTIONS, "COM_OBL_RC_ACT", Action.POSITION)
        return found
