"""ArduPilot Copter, as the shared code needs to know it."""

from collections.abc import Iterator

from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.interfaces import OwnReturn
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.ardupilot import parameters
from uav_sim_bridge.vehicles.ardupilot.modes import Mode
from uav_sim_bridge.vehicles.ardupilot.parameters import in_metres
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware
from uav_sim_bridge.vehicles.autopilot.link import STREAMS, Link
from uav_sim_bridge.vehicles.autopilot.rules import Envelope, Values

EKF_STATUS_REPORT = 193  # a message of ArduPilot's own dialect
HAS_POSITION = 1 << 4  # two of its flags
GLITCHING = 1 << 15


class ArduPilot(Firmware):
    """Copter 4.5 and later."""

    name = "ArduPilot"
    steered_mode = Mode.GUIDED
    hold_mode = Mode.BRAKE  # Loiter would follow the throttle stick, wherever that was left
    return_mode = Mode.RTL
    land_mode = Mode.LAND
    parameter_names = parameters.NAMES
    streams = STREAMS | {"EKF_STATUS_REPORT": (EKF_STATUS_REPORT, 5)}
    reports_by_events = False
    watched_system = parameters.OUR_SYSTEM
    serial_advice = "SERIAL2_PROTOCOL"
    home_advice = "wait for a better fix"

    def parameters_to_read(self, values: Values) -> Iterator[tuple[str, type]]:
        return parameters.to_read(values)

    def unsafe_parameters(self, values: Values, envelope: Envelope, settings: FlightSettings) -> list[str]:
        return parameters.unsafe_parameters(values, envelope, settings)

    def own_return(self, values: Values) -> OwnReturn:
        return OwnReturn(
            altitude_m=in_metres(values, "RTL_ALT", 15.0),
            speed_mps=in_metres(values, "RTL_SPEED") or in_metres(values, "WPNAV_SPEED", 10.0),
            climb_mps=in_metres(values, "WPNAV_SPEED_UP", 2.5),
            descent_mps=in_metres(values, "WPNAV_SPEED_DN", 1.5),
            landing_mps=in_metres(values, "LAND_SPEED", 0.5),
            waits_s=self.patience_s(values) + values.get("RTL_LOIT_TIME", 5000) / 1000,
        )

    def cone_m(self, values: Values) -> float:
        return parameters.cone_m(values)

    def patience_s(self, values: Values) -> float:
        return values.get("FS_GCS_TIMEOUT", 5.0)

    def fails_own_check(self, link: Link) -> bool:
        return link.is_unhealthy(mavlink.MAV_SYS_STATUS_PREARM_CHECK)

    def uses_fix(self, link: Link) -> bool:
        flags = link.field("EKF_STATUS_REPORT", "flags", 0)
        return bool(flags & HAS_POSITION and not flags & GLITCHING)


ARDUPILOT = ArduPilot()
