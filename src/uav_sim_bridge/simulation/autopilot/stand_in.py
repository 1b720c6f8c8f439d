"""A stand-in for a PX4 autopilot that speaks MAVLink 2, for tests and rehearsals. It follows PX4's documentation."""

import math
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from radiomap_core.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.airframe import FACTORY_PARAMETERS, SAFE_PARAMETERS, Airframe
from uav_sim_bridge.vehicles.px4.modes import Mode

STEP_S = 0.02
FORCE_ARMING = 21196
HOME_AMSL_M = 488.0
FAULT_LASTS_S = 4.0
RESET_JUMP_M = (6.0, -4.0, 0.0)
SIK_RADIO = (ord("3"), ord("D"))  # the system and component that such a radio speaks as


class StandIn:
    """`receive` takes the bytes that were sent to it, and `advance` returns those that it sends."""

    def __init__(self, settings: StandInSettings) -> None:
        self.settings = settings
        self.home = Anchor(settings.latitude, settings.longitude)
        parameters = FACTORY_PARAMETERS if settings.factory_parameters else SAFE_PARAMETERS
        self.airframe = Airframe(parameters, settings.endurance_s)
        self.on_message: Callable[[Any], None] = lambda message: None
        self.resets = 0
        self.silent_until_s = self.blind_until_s = 0.0  # no link at all; no positions
        self._codec, self._radio_codec = mavlink.MAVLink(None, 1, 1), mavlink.MAVLink(None, *SIK_RADIO)
        self._codec.robust_parsing = True
        self._outbox: list[bytes] = []
        self._streams: dict[int, Callable[[], None]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._system_status,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_ODOMETRY: self._odometry,
            mavlink.MAVLINK_MSG_ID_RADIO_STATUS: self._radio_status,
        }
        self._period_s, self._due_s = dict.fromkeys(self._streams, 1.0), dict.fromkeys(self._streams, 0.0)
        self._fault_s: float | None = None

    def inject(self, fault: str) -> None:
        airframe = self.airframe
        if fault == "pilot":
            airframe.switch(Mode.POSITION)
        elif fault == "stale":
            self.blind_until_s = airframe.now_s + FAULT_LASTS_S
        elif fault == "link":
            self.silent_until_s = airframe.now_s + FAULT_LASTS_S
        elif fault == "reset":
            airframe.position_m, self.resets = airframe.position_m + RESET_JUMP_M, self.resets + 1

    def receive(self, data: bytes) -> None:
        if self.airframe.now_s < self.silent_until_s:
            return
        handlers = {
            "COMMAND_LONG": self._on_command,
            "PARAM_REQUEST_READ": self._on_parameter_request,
            "SET_POSITION_TARGET_GLOBAL_INT": self._on_setpoint,
        }
        for message in self._codec.parse_buffer(data) or ():
            self.on_message(message)
            if message.get_type() in handlers and message.target_system in (0, 1):
                handlers[message.get_type()](message)

    def advance(self, now_s: float) -> list[bytes]:
        self.airframe.advance(now_s)
        if self._fault_s is None and self.airframe.mode is Mode.OFFBOARD:
            self._fault_s = now_s + self.settings.fault_after_s
        if self._fault_s is not None and now_s >= self._fault_s:
            self._fault_s = math.inf
            self.inject(self.settings.fault)
        for message_id, send in self._streams.items():
            if now_s >= self._due_s[message_id]:
                self._due_s[message_id] = max(self._due_s[message_id] + self._period_s[message_id], now_s)
                send()
        sent, self._outbox = self._outbox, []
        return sent if now_s >= self.silent_until_s else []

    def serve(self, stop: threading.Event) -> None:
        """Talk to the UDP port on this computer in real time, as PX4's SITL does."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.bind(("127.0.0.1", 0))
            udp.setblocking(False)
            began_s = time.monotonic()
            while not stop.wait(STEP_S):
                with suppress(BlockingIOError):
                    while True:
                        self.receive(udp.recv(65536))
                # After a stall it loses time instead of taking one wild step.
                began_s = max(began_s, time.monotonic() - self.airframe.now_s - 10 * STEP_S)
                for packet in self.advance(time.monotonic() - began_s):
                    udp.sendto(packet, ("127.0.0.1", self.settings.port))

    def _on_command(self, message: Any) -> None:
        result, refusal = mavlink.MAV_RESULT_ACCEPTED, ""
        modes = {mode.value: mode for mode in Mode}
        if message.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and message.param1 == 1:
            refusal = "Forced arming is never wanted" if message.param2 == FORCE_ARMING else self.airframe.arm()
        elif message.command == mavlink.MAV_CMD_DO_SET_MODE and (message.param2, message.param3) in modes:
            refusal = self.airframe.switch(modes[message.param2, message.param3])
        elif message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and message.param1 in self._streams:
            stream = int(message.param1)
            self._period_s[stream] = message.param2 / 1e6 if message.param2 > 0 else 1.0
            self._due_s[stream] = min(self._due_s[stream], self.airframe.now_s + self._period_s[stream])
        else:
            result = mavlink.MAV_RESULT_UNSUPPORTED
        if refusal:
            result = mavlink.MAV_RESULT_TEMPORARILY_REJECTED
            self._send(self._codec.statustext_encode(mavlink.MAV_SEVERITY_CRITICAL, refusal.encode()[:50]))
        sender = message.get_srcSystem(), message.get_srcComponent()
        self._send(self._codec.command_ack_encode(message.command, result, 0, 0, *sender))

    def _on_parameter_request(self, message: Any) -> None:
        """PX4 sends an integer's bytes in the float field, and does not answer for a name that it lacks."""
        names = list(self.airframe.parameters)
        if (name := message.param_id) in names:
            value, kind = self.airframe.parameters[name], mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                (value,), kind = struct.unpack("<f", struct.pack("<i", value)), mavlink.MAV_PARAM_TYPE_INT32
            self._send(self._codec.param_value_encode(name.encode(), value, kind, len(names), names.index(name)))

    def _on_setpoint(self, message: Any) -> None:
        if message.coordinate_frame == mavlink.MAV_FRAME_GLOBAL_INT and not message.type_mask & 0b111:
            xy_m = self.home.to_local(message.lat_int / 1e7, message.lon_int / 1e7)
            velocity_mps = (
                np.zeros(3) if message.type_mask & 0b111000 else np.array([message.vy, message.vx, -message.vz])
            )
            self.airframe.follow(np.append(xy_m, message.alt - HOME_AMSL_M), velocity_mps)

    def _heartbeat(self) -> None:
        armed = self.airframe.armed
        base_mode = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        status = mavlink.MAV_STATE_ACTIVE if armed else mavlink.MAV_STATE_STANDBY
        kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4
        self._send(self._codec.heartbeat_encode(*kind, base_mode, self.airframe.mode.custom_mode, status))

    def _system_status(self) -> None:
        percent = math.ceil(self.airframe.battery * 100)
        self._send(self._codec.sys_status_encode(0, 0, 0, 0, 14_000 + 28 * percent, -1, percent, 0, 0, 0, 0, 0, 0))

    def _landed_state(self) -> None:
        landed = mavlink.MAV_LANDED_STATE_IN_AIR if self.airframe.in_air else mavlink.MAV_LANDED_STATE_ON_GROUND
        self._send(self._codec.extended_sys_state_encode(0, landed))

    def _position(self) -> None:
        airframe = self.airframe
        if airframe.now_s >= self.blind_until_s:
            place = [round(degrees * 1e7) for degrees in self.home.to_geographic(airframe.position_m[:2])]
            heights = [round((airframe.position_m[2] + ground_m) * 1000) for ground_m in (HOME_AMSL_M, 0)]
            east, north, up = (round(speed * 100) for speed in airframe.velocity_mps)
            time_ms = round(airframe.now_s * 1000)
            self._send(self._codec.global_position_int_encode(time_ms, *place, *heights, north, east, -up, 9000))

    def _odometry(self) -> None:
        (x, y, z), (east, north, up) = self.airframe.position_m, self.airframe.velocity_mps
        frame, facing_east, unknown = mavlink.MAV_FRAME_LOCAL_NED, [0.5**0.5, 0, 0, 0.5**0.5], [math.nan] * 21
        motion = (y, x, -z, facing_east, north, east, -up, 0, 0, 0, unknown, unknown)
        self._send(
            self._codec.odometry_encode(round(self.airframe.now_s * 1e6), frame, frame, *motion, self.resets % 256)
        )

    def _radio_status(self) -> None:
        """A SiK radio that hears a ground station at home through free space."""
        level_dbm = -30 - 20 * math.log10(max(float(np.linalg.norm(self.airframe.position_m)), 1))
        rssi = round((level_dbm + 127) * 1.9)
        self._outbox.append(
            self._radio_codec.radio_status_encode(rssi, rssi, 100, 40, 40, 0, 0).pack(self._radio_codec)
        )

    def _send(self, message: Any) -> None:
        self._outbox.append(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256
