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

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.vehicles.px4.modes import ARMED, SET_MESSAGE_INTERVAL
from uav_sim_bridge.vehicles.px4.preflight import PARAMETERS

Fields = dict[str, Any]
AUTOPILOT_COMPONENT = 1
SCHEMES = ("udpin://", "udpout://", "tcpin://", "tcpout://", "serial://", "serial_flowcontrol://")
# By name: message id, and the rate that we ask for. A quick heartbeat shows a pilot's takeover quickly.
STREAMS = {
    "HEARTBEAT": (0, 10),
    "SYS_STATUS": (1, 2),
    "GLOBAL_POSITION_INT": (33, 20),
    "EXTENDED_SYS_STATE": (245, 2),
    "ODOMETRY": (331, 10),
}
EVENTS = ("COMMAND_ACK", "STATUSTEXT")
REFRESH_S = 2.0


class Link(ABC):
    def __init__(self, address: str) -> None:
        self.address = address
        self.latest: dict[str, tuple[float, Fields]] = {}  # with the time of arrival
        self.events: deque[tuple[str, Fields]] = deque(maxlen=1000)  # with every heartbeat: no mode may be missed
        self.parameters: dict[str, float] | None = None  # those that the autopilot has; None until they are read
        self.on_radio_status: Callable[[Fields], None] = lambda fields: None

    @abstractmethod
    def send(self, name: str, fields: Fields) -> None:
        """Send one message to the autopilot, once."""

    @abstractmethod
    def close(self) -> None: ...

    def command(self, number: int, *parameters: float) -> None:
        values = {f"param{i}": float(value) for i, value in enumerate((*parameters, *[0] * 7)[:7], 1)}
        self.send("COMMAND_LONG", {"command": number, "confirmation": 0, **values})

    def receive(self, name: str, fields: Fields, now_s: float) -> None:
        if name == "GLOBAL_POSITION_INT":
            repeated = name in self.latest and self.latest[name][1]["time_boot_ms"] == fields["time_boot_ms"]
            on_earth = abs(fields["lat"]) <= 90e7 and abs(fields["lon"]) <= 180e7
            if repeated or not on_earth or fields["lat"] == fields["lon"] == 0:
                return
        self.latest[name] = now_s, fields
        if name in ("HEARTBEAT", *EVENTS):
            self.events.append((name, fields))

    def field(self, name: str, key: str, default: Any = None) -> Any:
        return self.latest[name][1].get(key, default) if name in self.latest else default

    @property
    def fix(self) -> Anchor | None:
        if not {"HEARTBEAT", "GLOBAL_POSITION_INT"} <= self.latest.keys():
            return None
        position = self.latest["GLOBAL_POSITION_INT"][1]
        return Anchor(position["lat"] / 1e7, position["lon"] / 1e7)

    @property
    def waiting_for(self) -> str:
        if "HEARTBEAT" in self.latest:
            return "the autopilot has no global position yet; wait for a GPS fix"
        return f"no autopilot is heard on {self.address}; check the connection"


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
        for name in (*STREAMS, *EVENTS):
            self._direct.subscribe_message(name, self._on_message)
        # Again and again until it is armed: the operator mends parameters, and the autopilot may be restarted.
        while not self._closing.is_set():
            if self.parameters is None or not self.field("HEARTBEAT", "base_mode", 0) & ARMED:
                for message_id, rate_hz in STREAMS.values():
                    self.command(SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)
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
    """The level at a SiK telemetry radio, from its own units. It reports 255 for unknown, and 0 without a link."""
    return status["rssi"] / 1.9 - 127 if 0 < status["rssi"] < 255 else math.nan
