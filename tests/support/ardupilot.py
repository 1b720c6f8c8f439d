"""The stand-in's airframe behind ArduPilot's modes and its ground-station failsafe, after ArduCopter 4.6.2."""

import json
import math
from pathlib import Path

from pymavlink.dialects.v20 import common as mavlink
from support.rig import Px4Rig

from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint
from uav_sim_bridge.simulation.autopilot.link import SimulatedLink
from uav_sim_bridge.simulation.autopilot.navigator import Target
from uav_sim_bridge.vehicles.ardupilot.firmware import ARDUPILOT
from uav_sim_bridge.vehicles.ardupilot.vehicle import ArduPilotVehicle
from uav_sim_bridge.vehicles.px4.modes import Mode

FACTORY = json.loads((Path(__file__).parents[1] / "recordings/arducopter_parameters.json").read_text())
SAFE = FACTORY | {
    "SYSID_MYGCS": 191,
    "FS_GCS_ENABLE": 1,
    "FS_GCS_TIMEOUT": 2.0,
    "GUID_TIMEOUT": 0.5,
    "FENCE_ENABLE": 1,
    "BATT_FS_LOW_ACT": 2,
    "BATT_FS_CRT_ACT": 1,
}
STABILIZE, GUIDED, LOITER, RTL, LAND, BRAKE = 0, 4, 5, 6, 9, 17
FLOWN_AS = {GUIDED: Mode.OFFBOARD, LOITER: Mode.POSITION, RTL: Mode.RETURN, LAND: Mode.LAND, BRAKE: Mode.HOLD}


class ArduPilotEndpoint(Endpoint):
    """Guided never ends by itself: without setpoints it hovers."""

    def __init__(self, airframe, origin):
        super().__init__(airframe, origin)
        self.values, self.mode, self.breached = dict(SAFE), STABILIZE, False
        self.watched_s = self._setpoint_s = None
        self._failsafe = False
        self._streams["EKF_STATUS_REPORT"] = lambda: {"flags": 16}
        self._names[193] = "EKF_STATUS_REPORT"
        self._period_s["EKF_STATUS_REPORT"], self._due_s["EKF_STATUS_REPORT"] = 1.0, 0.0
        airframe.parameters["COM_OF_LOSS_T"] = math.inf

    def set_mode(self, mode):
        self.mode = mode
        self._hover(self.airframe.body.z_m)
        self.airframe.switch(FLOWN_AS[mode])

    def receive(self, name, fields):
        if name == "HEARTBEAT" and fields["system"] == self.values["SYSID_MYGCS"]:
            self.watched_s = self.airframe.now_s
        if name == "SET_POSITION_TARGET_GLOBAL_INT":
            self._setpoint_s = self.airframe.now_s
        if fields.get("command") == mavlink.MAV_CMD_NAV_TAKEOFF and self.mode == GUIDED:
            self._hover(fields["param7"])
            self._outbox.append(("COMMAND_ACK", {"command": fields["command"], "result": 0}))
        else:
            super().receive(name, fields)

    def advance(self, now_s):
        if self._setpoint_s and now_s - self._setpoint_s > self.values["GUID_TIMEOUT"]:
            self._hover(self.airframe.body.z_m)
        was_failsafe = self._failsafe
        self._failsafe = bool(self.watched_s) and now_s - self.watched_s > self.values["FS_GCS_TIMEOUT"]
        if self._failsafe and not was_failsafe and self.airframe.armed and self.mode != LOITER:
            self.set_mode(RTL)
        return super().advance(now_s)

    def _hover(self, z_m):
        self._setpoint_s = None
        self.airframe.follow(Target(self.airframe.body.estimate_m, z_m))

    def _on_command(self, command, first, second, third):
        if command != mavlink.MAV_CMD_DO_SET_MODE:
            return super()._on_command(command, first, second, third)
        self.set_mode(int(second))
        return mavlink.MAV_RESULT_ACCEPTED

    def _heartbeat(self):
        status = mavlink.MAV_STATE_CRITICAL if self._failsafe else mavlink.MAV_STATE_ACTIVE
        own = {"autopilot": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, "custom_mode": self.mode, "system_status": status}
        return super()._heartbeat() | own

    def _system_status(self):
        fields, fence, prearm = (
            super()._system_status(),
            mavlink.MAV_SYS_STATUS_GEOFENCE,
            mavlink.MAV_SYS_STATUS_PREARM_CHECK,
        )
        fields["onboard_control_sensors_enabled"] |= fence | prearm
        fields["onboard_control_sensors_health"] |= (0 if self.breached else fence) | (0 if self._failsafe else prearm)
        return fields


class ArduPilotLink(SimulatedLink):
    FIRMWARE = ARDUPILOT

    def __init__(self, endpoint, **options):
        super().__init__(endpoint, **options)
        self.parameters = endpoint.values


class ArduPilotRig(Px4Rig):
    NAME, ENDPOINT, LINK, VEHICLE = "ardupilot", ArduPilotEndpoint, ArduPilotLink, ArduPilotVehicle
