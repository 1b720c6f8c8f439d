"""ArduPilot Copter's parameters, in both spellings, and what each must be for a survey."""

import math
from collections.abc import Iterator

from radiomap_core.geo.trajectory import DESCENT_MPS
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.ardupilot.modes import Mode
from uav_sim_bridge.vehicles.autopilot.rules import Envelope, Rules, Values, broken_rules

OUR_SYSTEM = 191  # no ground station's, and not the vehicle's, which its cameras and gimbals share
SWITCH_POSITIONS = [f"FLTMODE{position}" for position in range(1, 7)]
PARAMETERS: dict[str, type] = {
    "FS_GCS_ENABLE": int,
    "FS_GCS_TIMEOUT": float,
    "FS_OPTIONS": int,
    "FS_THR_ENABLE": int,
    "FS_EKF_THRESH": float,
    "FS_DR_ENABLE": int,
    "AVD_ENABLE": int,
    "GUID_TIMEOUT": float,
    "GUID_OPTIONS": int,
    "FLTMODE_CH": int,
    **dict.fromkeys(SWITCH_POSITIONS, int),
    "BATT_FS_LOW_ACT": int,
    "BATT_FS_CRT_ACT": int,
    "BATT_LOW_VOLT": float,
    "BATT_LOW_MAH": float,
    "BATT_CAPACITY": int,
    "FENCE_ENABLE": int,
    "FENCE_TYPE": int,
    "FENCE_ACTION": int,
    "FENCE_RADIUS": float,
    "FENCE_ALT_MAX": float,
    "FENCE_MARGIN": float,
    "RTL_ALT_TYPE": int,
    "RTL_CONE_SLOPE": float,
    "RTL_LOIT_TIME": int,
}
IN_CENTIMETRES: dict[str, tuple[type, str]] = {  # until 4.6. From 4.7 each has the other name, and is a float in metres
    "RTL_ALT": (int, "RTL_ALT_M"),
    "RTL_ALT_FINAL": (int, "RTL_ALT_FINAL_M"),
    "RTL_CLIMB_MIN": (int, "RTL_CLIMB_MIN_M"),
    "RTL_SPEED": (int, "RTL_SPEED_MS"),
    "LAND_SPEED": (int, "LAND_SPD_MS"),
    "WPNAV_SPEED": (float, "WP_SPD"),
    "WPNAV_SPEED_UP": (float, "WP_SPD_UP"),
    "WPNAV_SPEED_DN": (float, "WP_SPD_DN"),
    "WPNAV_ACCEL": (float, "WP_ACC"),
}
SPELLINGS: list[tuple[tuple[str, type], tuple[str, type]]] = [  # until 4.6, and from 4.7
    *(((old, kind), (new, float)) for old, (kind, new) in IN_CENTIMETRES.items()),
    (("SYSID_MYGCS", int), ("MAV_GCS_SYSID", int)),
    (("ARMING_CHECK", int), ("ARMING_SKIPCHK", int)),
]
LAST_WATCHED_SYSTEM = "MAV_GCS_SYSID_HI"  # from 4.7, a range of systems can be watched
NAMES = frozenset([*PARAMETERS, *(name for pair in SPELLINGS for name, _ in pair), LAST_WATCHED_SYSTEM])

IGNORE_RC_LOSS_IN_GUIDED = 4  # two bits of FS_OPTIONS
LEAVE_IT_TO_THE_PILOT = 16
UNSTABILISED = 16 | 32  # bits of GUID_OPTIONS, under which a setpoint's position or velocity is not held
CEILING_AND_CIRCLE = 3  # bits of FENCE_TYPE
FLOOR = 8  # likewise
LEAST_CONE_SLOPE = 0.5  # a shallower cone is switched off
PILOT_MODES = [mode.custom_mode for mode in (Mode.LOITER, Mode.POSHOLD, Mode.ALT_HOLD)]

WITHOUT_RETURN: Rules = {
    "FS_GCS_ENABLE": (lambda v: v in (5, 7), "5 (land) or 7 (brake)"),
    "FS_THR_ENABLE": (lambda v: v in (3, 7), "3 (land) or 7 (brake)"),
    "BATT_FS_LOW_ACT": (lambda v: v == 1, "1 (land)"),
    "BATT_FS_CRT_ACT": (lambda v: v == 1, "1 (land)"),
    "FENCE_ACTION": (lambda v: v in (2, 4), "4 (brake) or 2 (land)"),
    "FS_DR_ENABLE": (lambda v: v in (0, 1), "1 (land)"),
    "AVD_ENABLE": (lambda v: v == 0, "0, since avoiding air traffic can end in a Return"),
}


def to_read(values: Values) -> Iterator[tuple[str, type]]:
    """Of each pair, first the spelling that the last pair had."""
    yield from PARAMETERS.items()
    renamed = False
    for old, new in SPELLINGS:
        likely, other = (new, old) if renamed else (old, new)
        yield likely
        if likely[0] not in values:
            yield other
        renamed = new[0] in values
    if "MAV_GCS_SYSID" in values:
        yield LAST_WATCHED_SYSTEM, int


def in_metres(values: Values, old_name: str, default: float = 0.0) -> float:
    """A length, speed or acceleration, under either of its names."""
    if old_name in values:
        return values[old_name] / 100
    return values.get(IN_CENTIMETRES[old_name][1], default)


def cone_m(values: Values) -> float:
    """Nearer to home than this, RTL climbs only to the slope times its distance."""
    slope = values.get("RTL_CONE_SLOPE", 0)
    return in_metres(values, "RTL_ALT") / slope if slope >= LEAST_CONE_SLOPE else 0.0


def unsafe_parameters(values: Values, envelope: Envelope, settings: FlightSettings) -> list[str]:
    """One line for each parameter that is unsafe for the survey and not accepted, with what to set."""
    rules = (
        _dead_companion(values)
        | _takeover(values)
        | _failsafes(values, settings)
        | _motion(values, settings)
        | _geometry(values, envelope)
    )
    return broken_rules(values, rules, WITHOUT_RETURN, envelope, settings.accept_unsafe)


def _dead_companion(values: Values) -> Rules:
    """ArduPilot has no failsafe for lost setpoints. Its failsafe for a lost ground station is made to watch us."""
    watched = "MAV_GCS_SYSID" if "MAV_GCS_SYSID" in values else "SYSID_MYGCS"
    rules: Rules = {
        watched: (lambda v: v == OUR_SYSTEM, f"{OUR_SYSTEM}, so that FS_GCS_ENABLE watches radiomap"),
        "FS_GCS_ENABLE": (lambda v: v in (1, 5, 7), "1 (RTL), 5 (land) or 7 (brake), for when radiomap stops"),
        "FS_GCS_TIMEOUT": (lambda v: 2 <= v <= 5, "2 to 5 s, since the vehicle hovers that long without us"),
        "GUID_TIMEOUT": (
            lambda v: 0.3 <= v <= 0.5,
            "0.5 s, or down to 0.3, since the last setpoint is flown that long",
        ),
    }
    if LAST_WATCHED_SYSTEM in values:
        rules[LAST_WATCHED_SYSTEM] = (lambda v: v <= OUR_SYSTEM, "0, so that no ground station hides our loss")
    return rules


def _takeover(values: Values) -> Rules:
    """The sticks do not take over in Guided."""
    has_pilot_mode = any(values.get(position) in PILOT_MODES for position in SWITCH_POSITIONS)
    options = int(values.get("FS_OPTIONS", 0)) & ~IGNORE_RC_LOSS_IN_GUIDED | LEAVE_IT_TO_THE_PILOT
    return {
        "FLTMODE_CH": (lambda v: v > 0, "5, or the channel of the mode switch, without which nobody can take over"),
        "FLTMODE1": (lambda v: has_pilot_mode, "5 (Loiter), or put Loiter on another position of the mode switch"),
        "FS_OPTIONS": (
            lambda v: v == options,
            f"{options}, so that a lost remote control is acted on, and our loss leaves the pilot flying",
        ),
    }


def _failsafes(values: Values, settings: FlightSettings) -> Rules:
    reserve_mah = settings.reserve * values.get("BATT_CAPACITY", math.inf)
    checks: Rules = {"ARMING_CHECK": (lambda v: bool(int(v) & 1), "1, so that every pre-arm check is made")}
    if "ARMING_SKIPCHK" in values:
        checks = {"ARMING_SKIPCHK": (lambda v: v == 0, "0, so that every pre-arm check is made")}
    return checks | {
        "FS_THR_ENABLE": (lambda v: v in (1, 3, 7), "1 (RTL), 3 (land) or 7 (brake), for a lost remote control"),
        "FS_EKF_THRESH": (lambda v: v > 0, "0.8, so that a lost position is acted on"),
        "BATT_FS_LOW_ACT": (lambda v: v in (1, 2), "2 (RTL) or 1 (land), so that a low battery is acted on"),
        "BATT_FS_CRT_ACT": (lambda v: v in (1, 2), "1 (land) or 2 (RTL), so that an empty battery is acted on"),
        "BATT_LOW_VOLT": (lambda v: v > 0, "your battery's low voltage, since its percentage assumes a full charge"),
        "BATT_LOW_MAH": (
            lambda v: v < reserve_mah,
            f"less than the reserve of {reserve_mah:.0f} mAh, or raise reserve",
        ),
        "FENCE_ENABLE": (lambda v: v == 1, "1, as a second fence"),
        "FENCE_ACTION": (lambda v: v in (1, 2, 4), "1 (RTL), 2 (land) or 4 (brake), for a breach of the fence"),
    }


def _motion(values: Values, settings: FlightSettings) -> Rules:
    """Guided mode keeps to these limits, and would fall behind our setpoints."""
    options = int(values.get("GUID_OPTIONS", 0)) & ~UNSTABILISED
    return {
        **_at_least(values, "WPNAV_SPEED", settings.speed_mps, "or lower speed_mps"),
        **_at_least(values, "WPNAV_SPEED_UP", settings.climb_mps, "or lower climb_mps"),
        **_at_least(values, "WPNAV_SPEED_DN", min(DESCENT_MPS, settings.climb_mps), "or lower climb_mps"),
        **_at_least(values, "WPNAV_ACCEL", settings.acceleration_mps2, "or lower acceleration_mps2"),
        "GUID_OPTIONS": (lambda v: v == options, f"{options}, so that Guided holds the position that it is given"),
    }


def _geometry(values: Values, envelope: Envelope) -> Rules:
    hazards = envelope.hazards
    radius_m = envelope.fence_radius_m
    highest_return_m = max(in_metres(values, "RTL_ALT"), envelope.highest_m + in_metres(values, "RTL_CLIMB_MIN"))
    ceiling_m = envelope.ceiling_m(highest_return_m) + math.ceil(values.get("FENCE_MARGIN", 0))
    kinds = int(values.get("FENCE_TYPE", 0)) | CEILING_AND_CIRCLE
    no_floor = ""
    if envelope.lowest_m < 0:
        kinds &= ~FLOOR
        no_floor = ", and no floor over the valley"
    return {
        "FENCE_TYPE": (lambda v: v == kinds, f"{kinds}, so that the fence has a ceiling and a circle{no_floor}"),
        "FENCE_RADIUS": (lambda v: v >= radius_m, f"at least {radius_m} m, as a second fence"),
        "FENCE_ALT_MAX": (lambda v: v >= ceiling_m, f"at least {ceiling_m} m, above the survey and RTL's altitude"),
        **_at_least(
            values, "RTL_ALT", math.ceil(hazards.altitude_m), "so that RTL clears the buildings and the ground"
        ),
        "RTL_ALT_TYPE": (lambda v: v == 0, "0, so that RTL's altitude is above home"),
        _spelling(values, "RTL_ALT_FINAL"): (lambda v: v == 0, "0, so that RTL ends in a landing"),
        "RTL_CONE_SLOPE": (
            lambda v: hazards.nearest_m >= cone_m(values),
            "0, so that RTL also climbs over the building beside home",
        ),
    }


def _spelling(values: Values, old_name: str) -> str:
    new_name = IN_CENTIMETRES[old_name][1]
    return new_name if new_name in values else old_name


def _at_least(values: Values, old_name: str, metres: float, why: str) -> Rules:
    """In the unit of the spelling that the autopilot has."""
    name = _spelling(values, old_name)
    least = round(100 * metres) if name == old_name else metres
    return {name: (lambda v: round(v, 3) >= least, f"at least {least:g}, {why}")}
