"""The stand-in's parameters. As in PX4, an integer and a float differ on the wire."""

FACTORY_PARAMETERS: dict[str, float] = {
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "BAT_LOW_THR": 0.15,
    "COM_FAIL_ACT_T": 5.0,
    "COM_LOW_BAT_ACT": 0,
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 3,
    "COM_RC_OVERRIDE": 1,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MIS_TAKEOFF_ALT": 2.5,
    "NAV_ACC_RAD": 2.0,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "RTL_CONE_ANG": 45,
    "RTL_LAND_DELAY": 0.0,
    "RTL_MIN_DIST": 10.0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
}
SAFE_PARAMETERS = FACTORY_PARAMETERS | {
    "COM_OBL_RC_ACT": 3,
    "COM_LOW_BAT_ACT": 3,
    "GF_MAX_HOR_DIST": 1000.0,
    "GF_MAX_VER_DIST": 120.0,
    "COM_RC_OVERRIDE": 3,
}
