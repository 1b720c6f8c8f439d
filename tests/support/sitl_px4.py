"""Unmodified PX4 in its built-in simulator, set up as docs/px4.md says."""

import os
import shutil
import subprocess
from typing import ClassVar

from pymavlink.dialects.v20 import common as mavlink
from support.sitl import GROUND_AMSL_M, HOME, LOOPBACK, GroundStation, Simulator, documented, until

from uav_sim_bridge.vehicles.px4.modes import Mode

LOGGED_TOPICS = (  # at 5 Hz. With the default topics a flight's ULog takes 40 MB
    *("vehicle_global_position", "vehicle_local_position", "vehicle_gps_position", "home_position"),
    *("vehicle_land_detected", "vehicle_status", "radio_status"),
)


class Px4(Simulator):
    """The ground station's joystick stands in for the remote control."""

    VEHICLE, PROGRAM = "px4", "bin/px4"
    LOW_RETURN: ClassVar = {"RTL_RETURN_ALT": 10}  # to keep the flights short
    NO_RETURN: ClassVar = {"COM_OBL_RC_ACT": 5, "NAV_RCL_ACT": 1, "COM_LOW_BAT_ACT": 2, "COM_FLTT_LOW_ACT": 1}
    SHORT_BATTERY: ClassVar = {"SIM_BAT_DRAIN": 220, "SIM_BAT_MIN_PCT": 0}
    FAILS_CHECK, PASSES_CHECK, CHECK_SAYS = {"SYS_HAS_MAG": 3}, {"SYS_HAS_MAG": 1}, "Found 1 compass"

    def __init__(self, build, instance, folder, remote_control, clock_rate):
        self.build, self.instance, self.port = build, instance, 14540 + instance
        files = shutil.copytree(build / "etc", folder / "files")
        (files / "logging").mkdir()
        (files / "logging/logger_topics.txt").write_text("".join(f"{topic} 200\n" for topic in LOGGED_TOPICS))
        variables = {
            "PX4_SIM_MODEL": "sihsim_quadx",
            "PX4_HOME_LAT": str(HOME[0]),
            "PX4_HOME_LON": str(HOME[1]),
            "PX4_HOME_ALT": str(GROUND_AMSL_M),
        }
        if clock_rate:
            variables["PX4_SIM_SPEED_FACTOR"] = str(clock_rate)
        command = [build / self.PROGRAM, "-d", "-i", str(instance), "-w", folder, files]
        self.launch(command, folder, env=os.environ | variables)
        until(lambda: "Startup script returned successfully" in self.said, 60, lambda: self.said)
        for line in documented("px4", "param set COM_OBL_RC_ACT").splitlines():
            self.console(line)
        if clock_rate:
            self.set(COM_OF_LOSS_T=1)  # which the start-up script has multiplied by the rate
        self.stream("HIL_STATE_QUATERNION", 20)
        modes = {mode.custom_mode: mode for mode in Mode}
        self.ground = GroundStation(instance + 1, modes, (LOOPBACK, 18570 + instance))
        self.remote_control(remote_control)
        until(lambda: self.ground.track, 30, lambda: self.said)

    def console(self, line):
        program, *words = line.split()
        command = [self.build / f"bin/px4-{program}", "--instance", str(self.instance), *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=30, check=True).stdout

    def stream(self, name, rate_hz):
        self.console(f"mavlink stream -r {rate_hz} -s {name} -u {18570 + self.instance}")

    def set(self, **parameters):
        for name, value in parameters.items():
            self.console(f"param set {name} {value}")

    def remote_control(self, on):
        self.ground.joystick = on

    def flip_mode_switch(self):
        self.ground.command(mavlink.MAV_CMD_DO_SET_MODE, 1, *Mode.HOLD.value)

    def lose_fix(self):
        self.set(SIM_GPS_USED=0)

    def shrink_fence(self):
        self.set(GF_ACTION=3, GF_MAX_HOR_DIST=20)
