"""The autopilot's failsafes have to catch the vehicle when we fail. PX4's defaults do not, so they are checked."""

from collections.abc import Callable, Collection, Mapping

from radiomap_core.settings.record import reject_unknown

PARAMETERS: dict[str, type] = {
    "COM_OBL_RC_ACT": int,
    "COM_OF_LOSS_T": float,
    "COM_LOW_BAT_ACT": int,
    "NAV_RCL_ACT": int,
    "GF_ACTION": int,
    "GF_MAX_HOR_DIST": float,
    "GF_MAX_VER_DIST": float,
    "MIS_TAKEOFF_ALT": float,
    "COM_RC_OVERRIDE": int,
    "MAN_OVERRIDE_SPD": float,  # takes the place of COM_RC_OVERRIDE from v1.18
}
OFFBOARD_OVERRIDE = 2  # bit of COM_RC_OVERRIDE


def unsafe_parameters(
    values: Mapping[str, float], reach_m: float, altitude_m: float, accepted: Collection[str] = ()
) -> list[str]:
    """One line for each unsafe parameter, for a survey that goes as far as `reach_m` from home."""
    reject_unknown(accepted, PARAMETERS)
    rules: dict[str, tuple[Callable[[float], bool], str]] = {
        "COM_OBL_RC_ACT": (lambda v: v in (3, 4, 5), "3 (return), 4 (land) or 5 (hold), for when our setpoints stop"),
        "COM_OF_LOSS_T": (lambda v: 0.3 <= v <= 2, "0.3 to 2 s, so that lost setpoints are soon noticed"),
        "COM_LOW_BAT_ACT": (lambda v: v in (1, 2, 3), "3 (return) or 2 (land), so that a low battery is acted on"),
        "NAV_RCL_ACT": (lambda v: v in (1, 2, 3), "1 (hold), 2 (return) or 3 (land), for a lost remote control"),
        "GF_ACTION": (lambda v: v in (2, 3, 5), "2 (hold), 3 (return) or 5 (land), for a breach of the fence"),
        "GF_MAX_HOR_DIST": (lambda v: v > reach_m, f"a little over {reach_m:.0f} m, as a second fence"),
        "GF_MAX_VER_DIST": (lambda v: v > altitude_m, f"a little over {altitude_m:.0f} m, as a ceiling"),
        "MIS_TAKEOFF_ALT": (lambda v: 1.5 <= v <= altitude_m, f"1.5 to {altitude_m:.0f} m"),
    }
    if "MAN_OVERRIDE_SPD" in values:
        rules["MAN_OVERRIDE_SPD"] = (lambda v: v >= 0, "1, so that moving the sticks takes over")
    else:
        rules["COM_RC_OVERRIDE"] = (
            lambda v: bool(int(v) & OFFBOARD_OVERRIDE),
            "3, so that moving the sticks takes over",
        )
    return [
        f"{name} {f'is {values[name]:g}' if name in values else 'could not be read'}: set it to {remedy}"
        for name, (is_safe, remedy) in rules.items()
        if name not in accepted and not (name in values and is_safe(values[name]))
    ]
