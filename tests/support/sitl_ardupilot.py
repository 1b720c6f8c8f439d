"""Unmodified ArduCopter in its own simulator, set up as docs/ardupilot.md says."""

import struct
import time
from typing import ClassVar

import pytest
from pymavlink.dialects.v20 import common as mavlink
from support.sitl import GROUND_AMSL_M, HOME, LOOPBACK, GroundStation, Simulator, documented, udp, until

from uav_sim_bridge.vehicles.px4.modes import Mode

MODES = {4: Mode.OFFBOARD, 5: Mode.POSITION, 6: Mode.RETURN, 9: Mode.LAND, 17: Mode.HOLD}
DEFAULTS = "../../Tools/autotest/default_params/copter.parm"  # from build/sitl
LOITER_STICKS = (1500, 1500, 1500, 1500, 1700, 1000, 1000, 1800)  # centred, with the mode switch on FLTMODE5


class ArduPilot(Simulator):
    """The simulator has a remote control of its own, which takes its channels over UDP."""

    VEHICLE, PROGRAM = "ardupilot", "bin/arducopter"
    LOW_RETURN: ClassVar = {"RTL_ALT": 1000, "RTL_LOIT_TIME": 0}  # to keep the flights short
    NO_RETURN: ClassVar = {
        "FS_GCS_ENABLE": 7,
        "FS_THR_ENABLE": 7,
        "BATT_FS_LOW_ACT": 1,
        "FENCE_ACTION": 4,
        "FS_DR_ENABLE": 1,
    }
    SHORT_BATTERY: ClassVar = {"BATT_CAPACITY": 1700}
    FAILS_CHECK, PASSES_CHECK, CHECK_SAYS = {"BATT_ARM_VOLT": 20}, {"BATT_ARM_VOLT": 0}, "below minimum arming voltage"

    def __init__(self, build, instance, folder, remote_control, clock_rate):
        self.instance, self.port = instance, 14560 + instance
        self.ground = GroundStation(1, MODES)
        folder.mkdir()
        parameters = documented("ardupilot", "# radiomap.parm") + f"SIM_RC_FAIL {int(not remote_control)}\n"
        (folder / "radiomap.parm").write_text(parameters)
        command = [
            *(build / self.PROGRAM, "--model", "+", "--instance", str(instance), "--speedup", str(clock_rate or 1)),
            *("--home", f"{HOME[0]},{HOME[1]},{GROUND_AMSL_M},0", "--defaults", f"{build / DEFAULTS},radiomap.parm"),
            *("--serial0", f"udpclient:{LOOPBACK}:{self.ground.port}", "--serial1", "none"),
            *("--serial2", f"udpclient:{LOOPBACK}:{self.port}"),
        ]
        self.launch(command, folder)
        until(lambda: "HEARTBEAT" in self.ground.latest, 60, lambda: self.said)
        until(self._ask_for_the_truth, 60, lambda: self.said)

    def set(self, **parameters):
        for name, value in parameters.items():
            until(lambda name=name, value=value: self._is_set(name, value), 10, lambda name=name: f"{name} was not set")

    def remote_control(self, on):
        self.set(SIM_RC_FAIL=int(not on))

    def flip_mode_switch(self):
        with udp() as transmitter:
            transmitter.sendto(struct.pack("<8H", *LOITER_STICKS), (LOOPBACK, 5501 + 10 * self.instance))

    def lose_fix(self):
        self.set(SIM_GPS_DISABLE=1)

    def shrink_fence(self):
        """Under the vehicle: ArduPilot would refuse setpoints beyond a circle, and never breach it."""
        self.set(FENCE_MARGIN=0, FENCE_ALT_MAX=5)

    def _is_set(self, name, value):
        ground = self.ground
        ground.send(ground.codec.param_set_encode(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32))
        time.sleep(0.05)
        echo = ground.latest.get("PARAM_VALUE")
        return echo and (echo.param_id, echo.param_value) == (name, pytest.approx(value))

    def _ask_for_the_truth(self):
        for message_id, rate_hz in ((mavlink.MAVLINK_MSG_ID_SYS_STATUS, 2), (mavlink.MAVLINK_MSG_ID_SIM_STATE, 20)):
            self.ground.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)
        time.sleep(0.5)
        return self.ground.track
