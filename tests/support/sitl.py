"""Unmodified PX4 in its built-in simulator, a ground station that sees the true position, and a link that can fail."""

import os
import select
import shutil
import socket
import struct
import subprocess
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import psutil
import pyproj
from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.vehicles.px4.modes import Mode

HOME = (47.397742, 8.545594)
LOCAL = pyproj.Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], ellps="WGS84")
GROUND_AMSL_M = 488.0
MODES = {mode.custom_mode: mode for mode in Mode}
LOOPBACK = "127.0.0.1"
LOGGED_TOPICS = (  # at 5 Hz. With the default topics a flight's ULog takes 40 MB
    *("vehicle_global_position", "vehicle_local_position", "vehicle_gps_position", "home_position"),
    *("vehicle_land_detected", "vehicle_status", "radio_status"),
)


class Truth(NamedTuple):
    """One moment of the simulator, with what the last heartbeat said."""

    time_s: float  # time.monotonic()
    x_m: float
    y_m: float
    z_m: float
    speed_mps: float
    mode: Mode | None
    armed: bool
    failsafe: bool


def write_tlog(path, packets):
    """(time.monotonic(), packet) pairs, as a ground station saves them."""
    epoch_s = time.time() - time.monotonic()
    path.write_bytes(b"".join(struct.pack(">Q", round((at_s + epoch_s) * 1e6)) + packet for at_s, packet in packets))


def read_tlog(path):
    """Its messages, each with a `time_s`."""
    data, at, codec = path.read_bytes(), 0, mavlink.MAVLink(None)
    while at < len(data):
        time_us, marker, length = struct.unpack_from(">QBB", data, at)
        end = at + 8 + length + (12 if marker == mavlink.PROTOCOL_MARKER_V2 else 8)
        message = codec.decode(bytearray(data[at + 8 : end]))
        message.time_s = time_us / 1e6
        yield message
        at = end


def ids_of(*names):
    return {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names}


def udp(port=0):
    endpoint = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    endpoint.bind((LOOPBACK, port))
    return endpoint


def message_id(packet):
    """PX4 and MAVSDK send one message a datagram. Decoding all of them would take a core."""
    return int.from_bytes(packet[7:10], "little") if packet[0] == mavlink.PROTOCOL_MARKER_V2 else packet[5]


class Loop:
    """Calls `step` from a thread until `close`."""

    def begin(self):
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()

    def _run(self):
        while not self._closing.is_set():
            self.step()


class Px4:
    """One instance, in a folder of its own. Instances differ in their ports."""

    def __init__(self, build, instance, folder, clock_rate=None):
        self.build, self.instance, self.folder = build, instance, folder
        self.offboard_port = 14540 + instance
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
        with (folder / "console.log").open("w") as console:
            self.process = psutil.Popen(
                [build / "bin/px4", "-d", "-i", str(instance), "-w", folder, files],
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
            )
        until(lambda: "Startup script returned successfully" in self.said, 60, lambda: self.said)

    @property
    def said(self):
        return (self.folder / "console.log").read_text(errors="replace")

    def console(self, line):
        program, *words = line.split()
        command = [self.build / f"bin/px4-{program}", "--instance", str(self.instance), *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=30, check=True).stdout

    def set(self, **parameters):
        for name, value in parameters.items():
            self.console(f"param set {name} {value}")

    def close(self):
        self.process.terminate()
        with suppress(psutil.TimeoutExpired):
            self.process.wait(5)
        with suppress(psutil.NoSuchProcess):
            self.process.kill()


class GroundStation(Loop):
    """On PX4's other link, which radiomap never sees. Its joystick stands in for the remote control."""

    HEARD = ("HEARTBEAT", "HIL_STATE_QUATERNION", "SYS_STATUS", "MISSION_REQUEST", "MISSION_ACK")

    def __init__(self, px4, joystick=True):
        self.track, self.latest, self.packets = [], {}, []
        self.joystick, self.roll = joystick, 0
        self._system, self._address = px4.instance + 1, (LOOPBACK, 18570 + px4.instance)
        self._udp, self._codec, self._sent_s = udp(), mavlink.MAVLink(None, 255, 190), 0.0
        self._heard = ids_of(*self.HEARD)
        self._steps = 0
        px4.console(f"mavlink stream -r 20 -s HIL_STATE_QUATERNION -u {self._address[1]}")
        self.begin()
        until(lambda: self.track, 30, lambda: px4.said)

    @property
    def now(self):
        return self.track[-1]

    @property
    def battery(self):
        return self.latest["SYS_STATUS"].battery_remaining / 100

    def positions_m(self, since_s=0.0):
        return np.array([truth[1:4] for truth in self.track[:] if truth.time_s >= since_s])

    def switch(self, mode):
        self._command(mavlink.MAV_CMD_DO_SET_MODE, 1, *mode.value)

    def report_radio(self, rssi):
        """As a SiK radio does, to both ends of its link."""
        radio = mavlink.MAVLink(None, ord("3"), ord("D"))
        packet = radio.radio_status_encode(rssi, rssi - 2, 100, 40, 40, 0, 0).pack(radio)
        self._udp.sendto(packet, self._address)
        self.packets.append((time.monotonic(), packet))

    def upload_rally_points(self, *points_m):
        rally = mavlink.MAV_MISSION_TYPE_RALLY
        self.latest.pop("MISSION_ACK", None)
        self._send(self._codec.mission_count_encode(self._system, 1, len(points_m), rally))
        for number, point_m in enumerate(points_m):
            until(lambda: self.latest.pop("MISSION_REQUEST", None), 10)
            longitude, latitude = (round(degrees * 1e7) for degrees in LOCAL(*point_m, inverse=True))
            item = (number, 3, mavlink.MAV_CMD_NAV_RALLY_POINT, 0, 0, 0, 0, 0, 0, latitude, longitude, 0, rally)
            self._send(self._codec.mission_item_int_encode(self._system, 1, *item))
        until(lambda: "MISSION_ACK" in self.latest, 10)
        assert self.latest["MISSION_ACK"].type == mavlink.MAV_MISSION_ACCEPTED

    def step(self):
        if time.monotonic() - self._sent_s > 0.05:
            self._sent_s = time.monotonic()
            self._speak()
        if select.select([self._udp], [], [], 0.02)[0]:
            packet = self._udp.recv(65536)
            self.packets.append((time.monotonic(), packet))
            if message_id(packet) in self._heard:
                self._note(self._codec.decode(bytearray(packet)))

    def close(self):
        super().close()
        self._udp.close()

    def _speak(self):
        self._steps += 1
        if self._steps % 10 == 1:
            self._send(self._codec.heartbeat_encode(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0))
        if self.joystick:
            self._send(self._codec.manual_control_encode(self._system, 0, self.roll, 500, 0, 0))

    def _note(self, message):
        if message.get_srcComponent() != 1:
            return
        self.latest[message.get_type()] = message
        if message.get_type() == "HIL_STATE_QUATERNION" and (heartbeat := self.latest.get("HEARTBEAT")):
            armed = bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            self.track.append(
                Truth(
                    time.monotonic(),
                    *LOCAL(message.lon / 1e7, message.lat / 1e7),
                    message.alt / 1000 - GROUND_AMSL_M,
                    float(np.hypot(message.vx, message.vy)) / 100,
                    MODES.get(heartbeat.custom_mode),
                    armed,
                    heartbeat.system_status == mavlink.MAV_STATE_CRITICAL,
                )
            )

    def _command(self, number, *parameters):
        self._send(self._codec.command_long_encode(self._system, 1, number, 0, *(*parameters, *[0] * 7)[:7]))

    def _send(self, message):
        self._udp.sendto(message.pack(self._codec), self._address)
        self._codec.seq = (self._codec.seq + 1) % 256


class Wire(Loop):
    """Between PX4 and the bridge, which listens on `port`. It drops or changes messages, and keeps what it carried."""

    def __init__(self, px4):
        self.cut, self.dropped, self.changed = False, set(), {}
        self.up, self.down = [], []  # (time.monotonic(), packet)
        self._px4_address = (LOOPBACK, 14580 + px4.instance)
        self._px4_end, self._bridge_end = udp(px4.offboard_port), udp()
        with udp() as probe:
            self.port = probe.getsockname()[1]
        self.begin()

    def drop(self, *names):
        self.dropped = ids_of(*names)

    def change(self, name, **fields):
        self.changed = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): fields}

    def sent(self, name, since_s=0.0):
        """What the bridge sent, as (time, message)."""
        return self._decoded(self.up, name, since_s)

    def received(self, name, since_s=0.0):
        return self._decoded(self.down, name, since_s)

    def step(self):
        for end in select.select([self._px4_end, self._bridge_end], [], [], 0.05)[0]:
            packet = end.recv(65536)
            if self.cut or message_id(packet) in self.dropped:
                continue
            if end is self._bridge_end:
                self.up.append((time.monotonic(), packet))
                self._px4_end.sendto(packet, self._px4_address)
            else:
                self.down.append((time.monotonic(), packet))
                self._bridge_end.sendto(self._changed(packet), (LOOPBACK, self.port))

    def close(self):
        super().close()
        self._px4_end.close()
        self._bridge_end.close()

    def _changed(self, packet):
        if not (fields := self.changed.get(message_id(packet))):
            return packet
        sequence, system, component = struct.unpack_from("BBB", packet, 4)
        codec = mavlink.MAVLink(None, system, component)
        codec.seq = sequence
        message = codec.decode(bytearray(packet))
        vars(message).update(fields)
        return message.pack(codec)

    def _decoded(self, packets, name, since_s):
        wanted, codec = getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), mavlink.MAVLink(None)
        return [
            (time_s, codec.decode(bytearray(packet)))
            for time_s, packet in packets[:]
            if time_s >= since_s and message_id(packet) == wanted
        ]


def until(condition, within_s, explain=lambda: ""):
    """Wait for the condition, and return how long that took."""
    began_s = time.monotonic()
    while not condition():
        assert time.monotonic() - began_s < within_s, explain()
        time.sleep(0.02)
    return time.monotonic() - began_s
