"""What has been heard from the autopilot, and the MAVSDK connection that hears it."""

import json
import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.vehicles.px4.clock import AutopilotClock
from uav_sim_bridge.vehicles.px4.preflight import PARAMETERS

Fields = dict[str, Any]
AUTOPILOT_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
SCHEMES = ("udpin://", "udpout://", "tcpin://", "tcpout://", "serial://", "serial_flowcontrol://")
STREAMS = {  # with the rate in Hz that we ask for; PX4 refuses any for HEARTBEAT
    "SYS_STATUS": 2,
    "GLOBAL_POSITION_INT": 20,
    "GPS_RAW_INT": 1,
    "HOME_POSITION": 1,
    "EXTENDED_SYS_STATE": 2,
}
EVENTS = ("HEARTBEAT", "COMMAND_ACK", "STATUSTEXT")  # of which none may be missed
REFRESH_S, TIMESYNC_S = 2.0, 0.5
LINK_LOST_S, HEARTBEAT_LOST_S = 2.5, 6.0
REBOOT_MS = 2000  # a position whose stamp is further back than this is from a restarted autopilot


class Link(ABC):
    """The newest message of each kind from the autopilot, and a way to send it ours. Times are on our clock."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.latest: dict[str, tuple[float, Fields]] = {}  # with the time of arrival
        self.events: deque[tuple[str, Fields]] = deque(maxlen=1000)
        self.parameters: dict[str, float] | None = None  # those that the autopilot has; None until they are read
        self.clock = AutopilotClock()
        self.on_radio_status: Callable[[Fields], None] = lambda fields: None
        self._heard_s = self._synced_s = -math.inf

    @abstractmethod
    def send(self, name: str, fields: Fields) -> None:
        """Send one message to the autopilot, once."""

    @abstractmethod
    def wait(self, seconds: float) -> float:
        """Let that much time pass, and return the time."""

    @abstractmethod
    def close(self) -> None:
        """End the connection."""

    def command(self, number: int, *parameters: float) -> None:
        """Send a COMMAND_LONG, once."""
        values = {f"param{i}": float(value) for i, value in enumerate((*parameters, *[0] * 7)[:7], 1)}
        self.send("COMMAND_LONG", {"command": number, "confirmation": 0, **values})

    def keep_time(self, now_s: float) -> None:
        """Ask for the autopilot's time, when that is due."""
        if abs(now_s - self._synced_s) >= TIMESYNC_S:
            self._synced_s = now_s
            self.send("TIMESYNC", {"tc1": 0, "ts1": round(now_s * 1e9)})

    def receive(self, name: str, fields: Fields, now_s: float) -> None:
        """Note a message that has just arrived."""
        self._heard_s = now_s
        if name == "GLOBAL_POSITION_INT" and not self._take_position(fields, now_s):
            return
        # An answer to another program on the link carries that program's time.
        if name == "TIMESYNC" and fields["tc1"] and 0 <= now_s - fields["ts1"] / 1e9 < LINK_LOST_S:
            self.clock.observe(fields["tc1"] / 1e9, now_s, fields["ts1"] / 1e9)
        self.latest[name] = now_s, fields
        if name in EVENTS:
            self.events.append((name, fields))

    def field(self, name: str, key: str, default: Any = None) -> Any:
        """One field of the newest message of a kind."""
        return self.latest[name][1].get(key, default) if name in self.latest else default

    def is_alive(self, now_s: float) -> bool:
        """Any message shows that, so a few lost heartbeats do not end a flight."""
        return now_s - self._heard_s < LINK_LOST_S and now_s - self.latest["HEARTBEAT"][0] < HEARTBEAT_LOST_S

    @property
    def has_fix(self) -> bool:
        """Whether a heartbeat and a position have come."""
        return "HEARTBEAT" in self.latest and "GLOBAL_POSITION_INT" in self.latest

    @property
    def fix(self) -> Anchor | None:
        """Where the vehicle is."""
        if not self.has_fix:
            return None
        position = self.latest["GLOBAL_POSITION_INT"][1]
        return Anchor(position["lat"] / 1e7, position["lon"] / 1e7)

    @property
    def waiting_for(self) -> str:
        """Why there is no fix."""
        if "HEARTBEAT" in self.latest:
            return "the autopilot has no global position yet; wait for a GPS fix"
        return f"no autopilot is heard on {self.address}; check the connection, and MAV_1_CONFIG for a serial port"

    def _take_position(self, fields: Fields, now_s: float) -> bool:
        back_ms = self.field("GLOBAL_POSITION_INT", "time_boot_ms", -1) - fields["time_boot_ms"]
        on_earth = abs(fields["lat"]) <= 90e7 and abs(fields["lon"]) <= 180e7 and (fields["lat"] or fields["lon"])
        if 0 <= back_ms <= REBOOT_MS or not on_earth:
            return False
        if back_ms > REBOOT_MS:
            self.clock = AutopilotClock()
        self.clock.observe(fields["time_boot_ms"] / 1000, now_s)
        return True


class MavsdkLink(Link):
    """Setpoints and commands go through MavlinkDirect, one message a call.

    MAVSDK's Offboard plugin repeats the last setpoint by itself, also after a pilot has taken over and when our own
    loop has hung; its Action plugin repeats a command without looking at the flight mode.
    """

    def __init__(self, address: str) -> None:
        super().__init__(address)
        try:
            from mavsdk import ComponentType, Configuration, ConnectionResult, Mavsdk, log_subscribe
        except ImportError as error:
            raise RadiomapError("vehicle px4 needs MAVSDK 4; pip install 'mavsdk>=4,<5'") from error
        if not address.startswith(SCHEMES):
            raise RadiomapError(f"the connection {address} does not begin with one of {', '.join(SCHEMES)}")
        log_subscribe(lambda *_: True)  # it would print every parameter that a release does not have
        # Posing as a ground station would hide the loss of the real one from the autopilot.
        self._sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER))
        if (result := self._sdk.add_any_connection(address)) != ConnectionResult.SUCCESS:
            self._sdk.destroy()
            raise RadiomapError(f"cannot open {address} ({result.name}); check it, and that nothing else has it open")
        self._direct: Any = None
        self._system_id = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="autopilot link", daemon=True)
        self._thread.start()

    def send(self, name: str, fields: Fields) -> None:
        from mavsdk import MavsdkError
        from mavsdk.plugins.mavlink_direct import MavlinkMessage

        addressed = json.dumps({**fields, "target_system": self._system_id, "target_component": AUTOPILOT_COMPONENT})
        with suppress(MavsdkError):  # a dead link shows as missing heartbeats
            self._direct.send_message(MavlinkMessage(name, 0, 0, self._system_id, AUTOPILOT_COMPONENT, addressed))

    def wait(self, seconds: float) -> float:
        time.sleep(seconds)
        return time.monotonic()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._sdk.destroy()

    def _run(self) -> None:
        from mavsdk.plugins.mavlink_direct import MavlinkDirect
        from mavsdk.plugins.mavlink_direct_server import MavlinkDirectServer
        from mavsdk.plugins.param import Param

        # A telemetry radio speaks as a system of its own, which the autopilot's plugin does not hear.
        component = self._sdk.server_component()
        self._everyone = component, (listener := MavlinkDirectServer(component))
        listener.subscribe_message("RADIO_STATUS", lambda m, _: self.on_radio_status(json.loads(m.fields_json)))
        while not (system := self._sdk.first_autopilot(0.25)):
            if self._closing.is_set():
                return
        self._system_id, self._direct, parameters = system.get_system_id(), MavlinkDirect(system), Param(system)
        for name in (*STREAMS, *EVENTS, "TIMESYNC"):
            self._direct.subscribe_message(name, self._on_message)
        # Again and again until it is armed: the operator mends parameters, and the autopilot may be restarted.
        while not self._closing.is_set():
            armed = self.field("HEARTBEAT", "base_mode", 0) & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
            if self.parameters is None or not armed:
                for name, rate_hz in STREAMS.items():
                    message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                    self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)
                self._read_parameters(parameters)
            self._closing.wait(REFRESH_S)

    def _read_parameters(self, plugin: Any) -> None:
        from mavsdk import MavsdkError

        values: dict[str, float] = {}
        for name, kind in PARAMETERS.items():
            if self._closing.is_set():
                return
            if name != "MAN_OVERRIDE_SPD" or "COM_RC_OVERRIDE" not in values:  # asking for an absent one takes seconds
                with suppress(MavsdkError):
                    values[name] = plugin.get_param_int(name) if kind is int else plugin.get_param_float(name)
        self.parameters = values

    def _on_message(self, message: Any, _: object) -> None:
        if (message.system_id, message.component_id) == (self._system_id, AUTOPILOT_COMPONENT):
            self.receive(message.message_name, json.loads(message.fields_json), time.monotonic())


def radio_level_dbm(status: Fields) -> float:
    """The level at a SiK telemetry radio, from its own units. NaN where it hears nothing.

    255 means unknown. On a dead link the radio keeps its last `rssi`, and zeroes only the figures of the other end.
    """
    alive = status.get("remrssi") != 0 or status.get("remnoise")
    return status["rssi"] / 1.9 - 127 if alive and 0 < status["rssi"] < 255 else math.nan
