"""Around an autopilot's own simulator: a ground station that sees the true position, and a link that can fail."""

import re
import select
import socket
import struct
import subprocess
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyproj
from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.vehicles.px4.modes import Mode

HOME = (47.397742, 8.545594)
LOCAL = pyproj.Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], ellps="WGS84")
GROUND_AMSL_M = 488.0
DOCS = Path(__file__).resolve().parents[2] / "docs"
LOOPBACK = "127.0.0.1"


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


def documented(page, beginning):
    """The code block that begins so, in docs/px4.md or docs/ardupilot.md."""
    blocks = re.findall(r"^ *```\w*\n(.*?)^ *```", (DOCS / f"{page}.md").read_text(), re.DOTALL | re.MULTILINE)
    return next(block for block in map(textwrap.dedent, blocks) if block.startswith(beginning))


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
    """The autopilots and MAVSDK send one message a datagram. Decoding all of them would take a core."""
    if packet[0] == mavlink.PROTOCOL_MARKER_V2:
        return int.from_bytes(packet[7:10], "little")
    return packet[5] if packet[0] == mavlink.PROTOCOL_MARKER_V1 else None  # ArduPilot greets in plain text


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


class Simulator:
    """One instance of an autopilot, in a folder of its own. Instances differ in their ports.

    A subclass sets `process`, `ground`, and `port`, to which the autopilot sends for the bridge.
    """

    def launch(self, command, folder, **options):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        with (folder / "console.log").open("w") as console:
            self.process = psutil.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=console, stderr=subprocess.STDOUT, **options
            )

    @property
    def said(self):
        return (self.folder / "console.log").read_text(errors="replace")

    def close(self):
        self.ground.close()
        self.process.terminate()
        with suppress(psutil.TimeoutExpired):
            self.process.wait(5)
        with suppress(psutil.NoSuchProcess):
            self.process.kill()


class GroundStation(Loop):
    """On the autopilot's other link, which radiomap never sees. `modes` gives PX4's name for each custom mode."""

    HEARD = (
        "HEARTBEAT",
        "SYS_STATUS",
        "MISSION_REQUEST",
        "MISSION_REQUEST_INT",
        "MISSION_ACK",
        "PARAM_VALUE",
        "HIL_STATE_QUATERNION",
        "SIM_STATE",
    )

    def __init__(self, system, modes, address=None):
        self.track, self.latest, self.packets = [], {}, []
        self.joystick, self.roll = False, 0
        self.system, self.address, self._modes = system, address, modes
        self._udp, self.codec, self._sent_s = udp(), mavlink.MAVLink(None, 255, 190), 0.0
        self.port = self._udp.getsockname()[1]
        self._heard = ids_of(*self.HEARD)
        self._steps = 0
        self._asked = set()  # the numbers of mission items. PX4 soon asks again, and refuses an item that comes twice
        self.begin()

    @property
    def now(self):
        return self.track[-1]

    @property
    def battery(self):
        return self.latest["SYS_STATUS"].battery_remaining / 100

    def positions_m(self, since_s=0.0):
        return np.array([truth[1:4] for truth in self.track[:] if truth.time_s >= since_s])

    def command(self, number, *parameters):
        self.send(self.codec.command_long_encode(self.system, 1, number, 0, *(*parameters, *[0] * 7)[:7]))

    def send(self, message):
        self._udp.sendto(message.pack(self.codec), self.address)
        self.codec.seq = (self.codec.seq + 1) % 256

    def report_radio(self, rssi):
        """As a SiK radio does, to both ends of its link."""
        radio = mavlink.MAVLink(None, ord("3"), ord("D"))
        packet = radio.radio_status_encode(rssi, rssi - 2, 100, 40, 40, 0, 0).pack(radio)
        self._udp.sendto(packet, self.address)
        self.packets.append((time.monotonic(), packet))

    def upload_rally_points(self, *points_m):
        places = [LOCAL(*point_m, inverse=True)[::-1] for point_m in points_m]
        items = [(3, mavlink.MAV_CMD_NAV_RALLY_POINT, 0, 0, 0, 0, *place, 0) for place in places]
        self.upload(items, mavlink.MAV_MISSION_TYPE_RALLY)

    def upload(self, items, kind):
        """Each item is its frame, its command and its seven parameters."""
        self.latest.pop("MISSION_ACK", None)
        self._asked = set()
        self.send(self.codec.mission_count_encode(self.system, 1, len(items), kind))
        for number, (frame, command, *values, latitude, longitude, height_m) in enumerate(items):
            until(lambda number=number: number in self._asked, 10)
            place = (round(latitude * 1e7), round(longitude * 1e7), height_m)
            self.send(
                self.codec.mission_item_int_encode(self.system, 1, number, frame, command, 0, 1, *values, *place, kind)
            )
        until(lambda: "MISSION_ACK" in self.latest, 10)
        assert self.latest["MISSION_ACK"].type == mavlink.MAV_MISSION_ACCEPTED

    def step(self):
        if self.address and time.monotonic() - self._sent_s > 0.05:
            self._sent_s = time.monotonic()
            self._speak()
        if select.select([self._udp], [], [], 0.02)[0]:
            packet, self.address = self._udp.recvfrom(65536)
            self.packets.append((time.monotonic(), packet))
            if message_id(packet) in self._heard:
                self._note(self.codec.decode(bytearray(packet)))

    def close(self):
        super().close()
        self._udp.close()

    def _speak(self):
        self._steps += 1
        if self._steps % 10 == 1:
            self.send(self.codec.heartbeat_encode(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0))
        if self.joystick:
            self.send(self.codec.manual_control_encode(self.system, 0, self.roll, 500, 0, 0))

    def _note(self, message):
        if message.get_srcComponent() != 1:
            return
        self.latest[message.get_type()] = message
        if message.get_type().startswith("MISSION_REQUEST"):
            self._asked.add(message.seq)
        if (state := true_state(message)) and (heartbeat := self.latest.get("HEARTBEAT")):
            armed = bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            failsafe = heartbeat.system_status == mavlink.MAV_STATE_CRITICAL
            self.track.append(Truth(time.monotonic(), *state, self._modes.get(heartbeat.custom_mode), armed, failsafe))


def true_state(message):
    """East, north, up and the speed over the ground, from either simulator's message."""
    if message.get_type() == "HIL_STATE_QUATERNION":
        speed_mps = float(np.hypot(message.vx, message.vy)) / 100
        return *LOCAL(message.lon / 1e7, message.lat / 1e7), message.alt / 1000 - GROUND_AMSL_M, speed_mps
    if message.get_type() == "SIM_STATE":
        speed_mps = float(np.hypot(message.vn, message.ve))
        return *LOCAL(message.lon_int / 1e7, message.lat_int / 1e7), message.alt - GROUND_AMSL_M, speed_mps
    return None


class Wire(Loop):
    """Between the autopilot and the bridge, which listens on `port`. It drops, changes and keeps messages."""

    def __init__(self, simulator):
        self.cut, self.dropped, self.changed = False, set(), {}
        self.up, self.down = [], []  # (time.monotonic(), packet)
        self._autopilot_address = None
        self.deaf = False  # the bridge hears nothing, but is heard
        self._autopilot_end, self._bridge_end = udp(simulator.port), udp()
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
        for end in select.select([self._autopilot_end, self._bridge_end], [], [], 0.05)[0]:
            packet, sender = end.recvfrom(65536)
            if self.cut or message_id(packet) in self.dropped:
                continue
            if end is self._bridge_end:
                self.up.append((time.monotonic(), packet))
                self._autopilot_end.sendto(packet, self._autopilot_address)
            elif not self.deaf:
                self._autopilot_address = sender
                self.down.append((time.monotonic(), packet))
                self._bridge_end.sendto(self._changed(packet), (LOOPBACK, self.port))

    def close(self):
        super().close()
        self._autopilot_end.close()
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
