"""PX4, as the shared code needs to know it."""

import math
from collections.abc import Iterator

from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.interfaces import OwnReturn
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware
from uav_sim_bridge.vehicles.autopilot.link import STREAMS, Link
from uav_sim_bridge.vehicles.autopilot.rules import Envelope, Values
from uav_sim_bridge.vehicles.px4 import parameters
from uav_sim_bridge.vehicles.px4.modes import Mode

FIX_LIMITS = {  # by field of GPS_RAW_INT, in millimetres: the parameter that limits it, and its bit in EKF2_GPS_CHECK
    "h_acc": ("EKF2_REQ_EPH", 1 << 2),
    "v_acc": ("EKF2_REQ_EPV", 1 << 3),
    "vel_acc": ("EKF2_REQ_SACC", 1 << 4),
}
CHECK_SATELLITES = 1


class Px4(Firmware):
    """Older releases lack some of these parameters, and fly at their defaults."""

    name = "PX4"
    steered_mode = Mode.OFFBOARD
    hold_mode = Mode.HOLD
    return_mode = Mode.RETURN
    land_mode = Mode.LAND
    parameter_names = frozenset(parameters.PARAMETERS)
    streams = STREAMS | {"ESTIMATOR_STATUS": (mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS, 5)}
    reports_by_events = True
    serial_advice = "MAV_1_CONFIG"
    home_advice = "wait for a better fix, and set COM_HOME_EN to 1"

    def parameters_to_read(self, values: Values) -> Iterator[tuple[str, type]]:
        for name, kind in parameters.PARAMETERS.items():
            if name != "MAN_OVERRIDE_SPD" or "COM_RC_OVERRIDE" not in values:
                yield name, kind

    def unsafe_parameters(self, values: Values, envelope: Envelope, settings: FlightSettings) -> list[str]:
        return parameters.unsafe_parameters(values, envelope, settings)

    def own_return(self, values: Values) -> OwnReturn:
        return OwnReturn(
            altitude_m=values.get("RTL_RETURN_ALT", 30.0),
            speed_mps=values.get("MPC_XY_CRUISE", 5.0),
            climb_mps=values.get("MPC_Z_V_AUTO_UP", 3.0),
            descent_mps=values.get("MPC_Z_V_AUTO_DN", 1.5),
            landing_mps=values.get("MPC_LAND_SPEED", 0.7),
            waits_s=values.get("COM_FAIL_ACT_T", 5.0) + max(values.get("RTL_LAND_DELAY", 0.0), 0.0),
        )

    def cone_m(self, values: Values) -> float:
        return parameters.cone_m(values) if values.get("RTL_CONE_ANG") else 0.0

    def patience_s(self, values: Values) -> float:
        return values.get("COM_OF_LOSS_T", 1.0)

    def fails_own_check(self, link: Link) -> bool:
        return link.field("HEARTBEAT", "system_status") != mavlink.MAV_STATE_STANDBY

    def uses_fix(self, link: Link) -> bool:
        """EKF2 skips the fixes that fail its checks, and does not say so."""
        values = link.parameters or {}
        checks = int(values.get("EKF2_GPS_CHECK", 0))
        satellites = link.field("GPS_RAW_INT", "satellites_visible", math.inf)
        too_few = checks & CHECK_SATELLITES and satellites < values.get("EKF2_REQ_NSATS", 0)
        too_poor = any(
            checks & bit and link.field("GPS_RAW_INT", key, 0) / 1000 > values.get(limit, math.inf)
            for key, (limit, bit) in FIX_LIMITS.items()
        )
        rejected = link.field("ESTIMATOR_STATUS", "flags", 0) & mavlink.ESTIMATOR_GPS_GLITCH
        return not (too_few or too_poor or rejected)


PX4 = Px4()
