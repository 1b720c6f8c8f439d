"""The stand-in's MAVLink messages, as names and fields. It follows PX4's mavlink_receiver.cpp and its streams."""

import math
import struct
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.navigator import Target
from uav_sim_bridge.vehicles.px4.modes import Mode

Fields = dict[str, Any]
Message = tuple[str, Fields]
FORCE_ARMING = 21196
GROUND_AMSL_M = 488.0
EQUATOR_M = 6_378_137.0
ECCENTRICITY_2 = 0.00669438
BOOTED_S = 321.0  # the autopilot's clock is not ours
CLOCK_RATE = 0.99  # as PX4's simulator runs
NOBODY = {"target_system": 224, "target_component": 55}  # a Release build leaves these of TIMESYNC uninitialised
MODES = {mode.value: mode for mode in Mode}


def _degree_m(latitude: float) -> complex:
    """A degree east, and one north, on WGS 84. Taking the ground as flat errs by about 0.1 m at 1 km."""
    sine = math.sin(math.radians(latitude))
    cosine = math.cos(math.radians(latitude))
    across_m = EQUATOR_M / math.sqrt(1 - ECCENTRICITY_2 * sine**2)
    along_m = across_m * (1 - ECCENTRICITY_2) / (1 - ECCENTRICITY_2 * sine**2)
    return complex(across_m * cosine, along_m) * math.pi / 180


class Endpoint:
    """`receive` takes a message that was sent to the autopilot, and `advance` returns those that it sends."""

    def __init__(self, airframe: Airframe, origin: Anchor) -> None:
        self.airframe = airframe
        self.origin = origin
        self._degree_m = _degree_m(origin.latitude)
        self.accuracy_m = 0.4  # as the GPS receiver reports it
        self.clock_rate = CLOCK_RATE
        self.timesync_target = NOBODY  # other builds leave zeros, which is everybody
        self.resets = 0  # of position, velocity and heading together
        self.blind_until_s = 0.0  # no positions before then
        self.radio_linked = True  # whether the telemetry radio hears its other end
        self._radio_rssi = 0
        self._outbox: list[Message] = []
        self._streams: dict[str, Callable[[], Fields | None]] = {
            "HEARTBEAT": self._heartbeat,
            "SYS_STATUS": self._system_status,
            "GLOBAL_POSITION_INT": self._position,
            "GPS_RAW_INT": self._gps,
            "ESTIMATOR_STATUS": self._estimator_status,
            "HOME_POSITION": self._home,
            "EXTENDED_SYS_STATE": self._landed_state,
            "ODOMETRY": self._odometry,
            "RADIO_STATUS": self._radio_status,
        }
        self._names = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): name for name in self._streams}
        self._period_s = dict.fromkeys(self._streams, 1.0)
        self._due_s = dict.fromkeys(self._streams, 0.0)

    def receive(self, name: str, fields: Fields) -> None:
        """Act on one message."""
        if name == "SET_POSITION_TARGET_GLOBAL_INT":
            self._on_setpoint(fields)
        elif name == "COMMAND_LONG":
            result = self._on_command(fields["command"], fields["param1"], fields["param2"], fields["param3"])
            self._outbox.append(("COMMAND_ACK", {"command": fields["command"], "result": result}))
        elif name == "PARAM_REQUEST_READ":
            self._on_parameter_request(fields["param_id"])
        elif name == "TIMESYNC" and fields["tc1"] == 0:
            self._outbox.append(
                (name, {"tc1": round(self._boot_s * 1e9), "ts1": fields["ts1"], **self.timesync_target})
            )
        elif name == "MISSION_REQUEST_LIST" and fields["mission_type"] == mavlink.MAV_MISSION_TYPE_RALLY:
            count = len(self.airframe.rally_points_m)
            self._outbox.append(("MISSION_COUNT", {"count": count, "mission_type": fields["mission_type"]}))

    def advance(self, now_s: float) -> list[Message]:
        """Fly on to the time, and hand over what is to be sent."""
        self.airframe.advance(now_s)
        for name, due_s in self._due_s.items():
            if now_s >= due_s - 1e-6:
                self._due_s[name] = max(due_s + self._period_s[name], now_s)
                self._stream(name)
        sent = self._outbox
        self._outbox = []
        return sent

    @property
    def _boot_s(self) -> float:
        return self.clock_rate * self.airframe.now_s + BOOTED_S

    def _stream(self, name: str) -> None:
        if fields := self._streams[name]():
            self._outbox.append((name, fields))

    def _on_command(self, command: int, first: float, second: float, third: float) -> int:
        refusal = ""
        stream = self._names.get(first)
        if command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and first == 1:
            refusal = "Forced arming is never wanted" if second == FORCE_ARMING else self.airframe.arm()
        elif command == mavlink.MAV_CMD_DO_SET_MODE and (second, third) in MODES:
            refusal = self.airframe.switch(MODES[int(second), int(third)])
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE and stream:
            self._stream(stream)
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and stream:
            if stream == "HEARTBEAT":
                return int(mavlink.MAV_RESULT_FAILED)
            self._period_s[stream] = second / 1e6 if second > 0 else 1.0
            self._due_s[stream] = min(self._due_s[stream], self.airframe.now_s + self._period_s[stream])
        else:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(mavlink.MAV_RESULT_TEMPORARILY_REJECTED if refusal else mavlink.MAV_RESULT_ACCEPTED)

    def _on_parameter_request(self, name: str) -> None:
        """PX4 sends an integer's bytes in the float field, and does not answer for a name that it lacks."""
        if name in (names := list(self.airframe.parameters)):
            value = self.airframe.parameters[name]
            kind = mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                (value,) = struct.unpack("<f", struct.pack("<i", value))
                kind = mavlink.MAV_PARAM_TYPE_INT32
            place = {"param_count": len(names), "param_index": names.index(name)}
            self._outbox.append(("PARAM_VALUE", {"param_id": name, "param_value": value, "param_type": kind, **place}))

    def _on_setpoint(self, fields: Fields) -> None:
        ignored = fields["type_mask"]
        if fields["coordinate_frame"] != mavlink.MAV_FRAME_GLOBAL_INT or ignored & 0b111:
            return
        north_deg = fields["lat_int"] / 1e7 - self.origin.latitude
        east_deg = fields["lon_int"] / 1e7 - self.origin.longitude
        xy_m = complex(math.remainder(east_deg, 360) * self._degree_m.real, north_deg * self._degree_m.imag)
        moves = not ignored & 0b111000
        velocity_mps = complex(fields["vy"], fields["vx"]) * moves
        climb_mps = -fields["vz"] * moves
        heading_deg = None if ignored & mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE else math.degrees(fields["yaw"])
        acceleration_mps2 = 0j if ignored & 0b111000000 else complex(fields["afy"], fields["afx"])
        z_m = fields["alt"] - GROUND_AMSL_M
        self.airframe.follow(Target(xy_m, z_m, velocity_mps, climb_mps, heading_deg, acceleration_mps2))

    def _degrees_e7(self, xy_m: complex) -> tuple[int, int]:
        longitude = math.remainder(self.origin.longitude + xy_m.real / self._degree_m.real, 360)
        return round((self.origin.latitude + xy_m.imag / self._degree_m.imag) * 1e7), round(longitude * 1e7)

    def _heartbeat(self) -> Fields:
        airframe = self.airframe
        flying = mavlink.MAV_STATE_CRITICAL if airframe.failsafe.action else mavlink.MAV_STATE_ACTIVE
        standing = mavlink.MAV_STATE_UNINIT if airframe.preflight_fault else mavlink.MAV_STATE_STANDBY
        return {
            "type": mavlink.MAV_TYPE_QUADROTOR,
            "autopilot": mavlink.MAV_AUTOPILOT_PX4,
            "base_mode": mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            | airframe.armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED,
            "custom_mode": airframe.mode.custom_mode,
            "system_status": flying if airframe.armed else standing,
        }

    def _system_status(self) -> Fields:
        percent = math.ceil(self.airframe.body.level * 100)
        remote_control = 0 if self.airframe.rc_lost else mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        return {
            **{f"onboard_control_sensors_{kind}": remote_control for kind in ("present", "enabled", "health")},
            **{"voltage_battery": 14_000 + 28 * percent, "current_battery": -1, "battery_remaining": percent},
        }

    def _landed_state(self) -> Fields:
        in_air = self.airframe.body.above_ground_m > 0
        return {"landed_state": mavlink.MAV_LANDED_STATE_IN_AIR if in_air else mavlink.MAV_LANDED_STATE_ON_GROUND}

    def _position(self) -> Fields | None:
        airframe = self.airframe
        body = self.airframe.body
        if airframe.now_s < self.blind_until_s:
            return None
        (latitude, longitude) = self._degrees_e7(body.estimate_m)
        amsl_mm = round((body.z_m + GROUND_AMSL_M) * 1000)
        return {
            "time_boot_ms": round(self._boot_s * 1000),
            "lat": latitude,
            "lon": longitude,
            "alt": amsl_mm,
            "relative_alt": amsl_mm if airframe.home_m is None else round(body.z_m * 1000),
            "vx": round(body.velocity_mps.imag * 100),
            "vy": round(body.velocity_mps.real * 100),
            "vz": round(-body.climb_mps * 100),
            "hdg": round(body.heading_deg * 100) % 36000,
        }

    def _gps(self) -> Fields:
        if self.airframe.fix_lost:
            return {
                "fix_type": mavlink.GPS_FIX_TYPE_NO_GPS,
                "satellites_visible": 0,
                "h_acc": 100_000,
                "v_acc": 100_000,
            }
        accuracy_mm = round(self.accuracy_m * 1000)
        accuracies = {"h_acc": accuracy_mm, "v_acc": round(1.5 * accuracy_mm)}
        return {"fix_type": mavlink.GPS_FIX_TYPE_3D_FIX, "satellites_visible": 10, **accuracies}

    def _estimator_status(self) -> Fields:
        return {"flags": mavlink.ESTIMATOR_POS_HORIZ_ABS if self.airframe.has_position else 0}

    def _home(self) -> Fields | None:
        if self.airframe.home_m is None:
            return None
        latitude, longitude = self._degrees_e7(self.airframe.home_m)
        return {"latitude": latitude, "longitude": longitude, "altitude": round(GROUND_AMSL_M * 1000)}

    def _odometry(self) -> Fields:
        return {"time_usec": round(self._boot_s * 1e6), "reset_counter": self.resets % 256}

    def _radio_status(self) -> Fields:
        """A SiK radio that hears a ground station through free space. A dead link zeroes only the remote figures."""
        if self.radio_linked:
            distance_m = max(math.hypot(abs(self.airframe.body.xy_m), self.airframe.body.z_m), 1)
            self._radio_rssi = round((-30 - 20 * math.log10(distance_m) + 127) * 1.9)
        rssi = self._radio_rssi
        linked = self.radio_linked
        return {"rssi": rssi, "remrssi": rssi * linked, "txbuf": 100, "noise": 40, "remnoise": 40 * linked}
