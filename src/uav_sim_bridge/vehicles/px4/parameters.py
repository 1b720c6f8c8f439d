"""PX4's parameters, and what each must be for a survey."""

import math

from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.autopilot.rules import Envelope, Rules, Values, broken_rules

PARAMETERS: dict[str, type] = {
    "COM_OBL_RC_ACT": int,
    "COM_OF_LOSS_T": float,
    "COM_LOW_BAT_ACT": int,
    "BAT_CRIT_THR": float,
    "COM_FAIL_ACT_T": float,
    "COM_FLTT_LOW_ACT": int,
    "COM_FLT_TIME_MAX": int,
    "COM_WIND_MAX": float,
    "COM_WIND_MAX_ACT": int,
    "COM_POS_LOW_EPH": float,
    "COM_POS_LOW_ACT": int,
    "COM_IMB_PROP_ACT": int,
    "COM_ACT_FAIL_ACT": int,
    "NAV_TRAFF_AVOID": int,
    "COM_TAKEOFF_ACT": int,
    "COM_DISARM_LAND": float,
    "NAV_RCL_ACT": int,
    "NAV_DLL_ACT": int,
    "COM_RC_IN_MODE": int,
    "COM_RCL_EXCEPT": int,
    "GF_ACTION": int,
    "GF_MAX_HOR_DIST": float,
    "GF_MAX_VER_DIST": float,
    "MIS_TAKEOFF_ALT": float,
    "RTL_RETURN_ALT": float,
    "RTL_TYPE": int,
    "RTL_LAND_DELAY": float,
    "RTL_CONE_ANG": int,
    "RTL_MIN_DIST": float,
    "NAV_ACC_RAD": float,
    "NAV_MC_ALT_RAD": float,
    "MPC_XY_CRUISE": float,
    "MPC_Z_V_AUTO_UP": float,
    "MPC_Z_V_AUTO_DN": float,
    "MPC_LAND_SPEED": float,
    "EKF2_GPS_CHECK": int,
    "EKF2_REQ_NSATS": int,
    "EKF2_REQ_EPH": float,
    "EKF2_REQ_EPV": float,
    "EKF2_REQ_SACC": float,
    "COM_RC_OVERRIDE": int,
    "MAN_OVERRIDE_SPD": float,  # takes the place of COM_RC_OVERRIDE from v1.18
}
OFFBOARD_OVERRIDE = 2  # a bit of COM_RC_OVERRIDE
OFFBOARD_EXCEPTION = 4  # a bit of COM_RCL_EXCEPT

WITHOUT_RETURN: Rules = {
    "COM_OBL_RC_ACT": (lambda v: v == 5, "5 (hold)"),
    "COM_LOW_BAT_ACT": (lambda v: v == 2, "2 (land)"),
    "NAV_RCL_ACT": (lambda v: v in (1, 3), "1 (hold) or 3 (land)"),
    "NAV_DLL_ACT": (lambda v: v in (0, 1, 3), "0 (none), 1 (hold) or 3 (land)"),
    "GF_ACTION": (lambda v: v in (2, 5), "2 (hold) or 5 (land)"),
    "COM_FLTT_LOW_ACT": (lambda v: v in (0, 1), "1 (warn)"),
    "COM_FLT_TIME_MAX": (lambda v: v <= 0, "-1 (no limit)"),
    "COM_WIND_MAX_ACT": (lambda v: v in (0, 1, 2, 5), "2 (hold), 5 (land) or 1 (warn)"),
    "COM_POS_LOW_ACT": (lambda v: v in (0, 1, 2, 5), "2 (hold), 5 (land) or 1 (warn)"),
    "COM_IMB_PROP_ACT": (lambda v: v != 1, "2 (land) or 0 (warn)"),
    "COM_ACT_FAIL_ACT": (lambda v: v != 3, "2 (land), 1 (hold) or 0 (warn)"),
    "NAV_TRAFF_AVOID": (lambda v: v != 2, "4 (hold), 3 (land) or 1 (warn)"),
}
SWITCHED_ON_BY = {"COM_WIND_MAX_ACT": "COM_WIND_MAX", "COM_POS_LOW_ACT": "COM_POS_LOW_EPH"}  # a limit above 0


def unsafe_parameters(values: Values, envelope: Envelope, settings: FlightSettings) -> list[str]:
    """One line for each parameter that is unsafe for the survey and not accepted, with what to set."""
    rules = _failsafes(settings) | _takeover(values) | _geometry(values, envelope)
    switched_off = [action for action, limit in SWITCHED_ON_BY.items() if values.get(limit, 0) <= 0]
    return broken_rules(values, rules, WITHOUT_RETURN, envelope, {*settings.accept_unsafe, *switched_off})


def take_off_ends_m(values: Values) -> float:
    """The height at which PX4 calls its take-off done, and switches to Hold. It climbs on in that mode."""
    altitude_m = values.get("MIS_TAKEOFF_ALT", 2.5)
    radius_m = values.get("NAV_MC_ALT_RAD", 0.8)
    return altitude_m - radius_m if radius_m <= altitude_m else altitude_m / 2


def cone_m(values: Values) -> float:
    """Nearer to home than this, RTL_CONE_ANG lowers the climb of a Return."""
    return max(values.get("RTL_MIN_DIST", math.inf), values.get("NAV_ACC_RAD", math.inf))


def _failsafes(settings: FlightSettings) -> Rules:
    reserve = settings.reserve
    flight_s = settings.max_time_s or math.inf
    return {
        # Our setpoints stop in every other failsafe too, and the worse action wins: 4 would make each a landing.
        "COM_OBL_RC_ACT": (lambda v: v in (3, 5), "3 (return) or 5 (hold), for when our setpoints stop"),
        "COM_OF_LOSS_T": (lambda v: 0.3 <= v <= 1, "1 s, or down to 0.3, since the last setpoint is flown that long"),
        "COM_LOW_BAT_ACT": (lambda v: v in (1, 2, 3), "3 (return) or 2 (land), so that a low battery is acted on"),
        "BAT_CRIT_THR": (lambda v: v < reserve, f"less than the reserve of {reserve:g}, or raise reserve"),
        "NAV_RCL_ACT": (lambda v: v in (1, 2, 3), "1 (hold), 2 (return) or 3 (land), for a lost remote control"),
        "NAV_DLL_ACT": (lambda v: v in (0, 1, 2, 3), "0 (none), 1 (hold), 2 (return) or 3 (land)"),
        "GF_ACTION": (lambda v: v in (2, 3, 5), "2 (hold), 3 (return) or 5 (land), for a breach of the fence"),
        "COM_FLT_TIME_MAX": (lambda v: v <= 0 or flight_s <= v, "-1 (no limit), or set max_time_s to no more than it"),
        "COM_WIND_MAX_ACT": (lambda v: v != 4, "3 (return), or another action that does not stop the motors"),
        "COM_POS_LOW_ACT": (lambda v: v != 4, "3 (return), or another action that does not stop the motors"),
        "COM_TAKEOFF_ACT": (lambda v: v == 0, "0 (hold), so that no stored mission follows the take-off"),
        "COM_DISARM_LAND": (lambda v: v > 0, "2 s, so that the motors stop after the landing"),
        "RTL_TYPE": (lambda v: v == 0, "0, so that Return flies home and not along a stored mission"),
        "RTL_LAND_DELAY": (lambda v: v >= 0, "0, so that Return ends in a landing"),
    }


def _takeover(values: Values) -> Rules:
    rules: Rules = {
        "COM_RC_IN_MODE": (lambda v: v != 4, "0, or another value that leaves the sticks on"),
        "COM_RCL_EXCEPT": (lambda v: not int(v) & OFFBOARD_EXCEPTION, "0, so that a lost remote control is acted on"),
    }
    if "MAN_OVERRIDE_SPD" in values:
        return rules | {"MAN_OVERRIDE_SPD": (lambda v: v >= 0, "1, so that moving the sticks takes over")}
    takes_over = (lambda v: bool(int(v) & OFFBOARD_OVERRIDE), "3, so that moving the sticks takes over")
    return rules | {"COM_RC_OVERRIDE": takes_over}


def _geometry(values: Values, envelope: Envelope) -> Rules:
    hazards = envelope.hazards
    over_m = math.ceil(hazards.altitude_m)
    radius_m = envelope.fence_radius_m
    ceiling_m = envelope.ceiling_m(values.get("RTL_RETURN_ALT", 0))
    return {
        "GF_MAX_HOR_DIST": (lambda v: v >= radius_m, f"at least {radius_m} m, as a second fence"),
        "GF_MAX_VER_DIST": (lambda v: v >= ceiling_m, f"at least {ceiling_m} m, above the survey and RTL_RETURN_ALT"),
        "MIS_TAKEOFF_ALT": (lambda v: 1.5 <= v <= envelope.first_m, f"1.5 to {envelope.first_m:.0f} m"),
        "RTL_RETURN_ALT": (
            lambda v: v >= hazards.altitude_m,
            f"at least {over_m} m, so that Return clears the buildings and the ground",
        ),
        "RTL_CONE_ANG": (
            lambda v: v == 0 or hazards.nearest_m >= cone_m(values),
            "0, so that Return also climbs over the building beside home",
        ),
    }
