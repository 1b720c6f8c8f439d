"""The connection to a real autopilot, through MAVSDK."""

import json
import threading
import time
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware
from uav_sim_bridge.vehicles.autopilot.link import EVENTS, Fields, Link

AUTOPILOT_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
SCHEMES = ("udpin://", "udpout://", "tcpin://", "tcpout://", "serial://", "serial_flowcontrol://")
REFRESH_S = 2.0
PREARM = "PreArm: "  # begins each of ArduPilot's reasons
COMMAND_GAP_S = 0.08  # PX4 queues four acknowledgements, and loses the rest of a burst


class MavsdkLink(Link):
    """Setpoints and commands go through MavlinkDirect, one message a call.

    MAVSDK's Offboard plugin repeats the last setpoint by itself, also after a pilot has taken over and when our own
    loop has hung; its Action plugin repeats a command without looking at the flight mode.
    """

    def __init__(self, address: str, firmware: Firmware) -> None:
        super().__init__(address, firmware)
        try:
            from mavsdk import ComponentType, Configuration, ConnectionResult, ForwardingOption, Mavsdk, log_subscribe
        except ImportError as error:
            raise RadiomapError("an autopilot needs MAVSDK 4; pip install 'mavsdk>=4,<5'") from error
        if not address.startswith(SCHEMES):
            raise RadiomapError(f"the connection {address} does not begin with one of {', '.join(SCHEMES)}")
        log_subscribe(lambda *_: True)  # it would print every parameter that a release does not have
        # Posing as a ground station would hide the loss of the real one from the autopilot.
        self._sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER))
        forwarding = ForwardingOption.ON if firmware.watched_system else ForwardingOption.OFF
        if (result := self._sdk.add_any_connection_with_forwarding(address, forwarding)) != ConnectionResult.SUCCESS:
            self._sdk.destroy()
            raise RadiomapError(f"cannot open {address} ({result.name}); check it, and that nothing else has it open")
        if firmware.watched_system:
            self._sdk.add_any_connection("raw://")
        self._watched = mavlink.MAVLink(None, firmware.watched_system or 0, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._prearm_texts: dict[str, None] = {}  # since the last round, in order
        self._direct: Any = None
        self._events: Any = None
        self._system_id = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="autopilot link", daemon=True)
        self._thread.start()

    @property
    def now_s(self) -> float:
        return time.monotonic()

    def send(self, name: str, fields: Fields) -> None:
        from mavsdk import MavsdkError
        from mavsdk.plugins.mavlink_direct import MavlinkMessage

        addressed = json.dumps({**fields, "target_system": self._system_id, "target_component": AUTOPILOT_COMPONENT})
        with suppress(MavsdkError):  # a dead link shows as missing heartbeats
            self._direct.send_message(MavlinkMessage(name, 0, 0, self._system_id, AUTOPILOT_COMPONENT, addressed))

    def send_watched_heartbeat(self) -> None:
        """MAVSDK sends only as itself, and from a thread that outlives a hung loop. It does forward another's bytes."""
        codec = self._watched
        heartbeat = codec.heartbeat_encode(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
        )
        self._sdk.pass_received_raw_bytes(bytes(heartbeat.pack(codec)))
        codec.seq = (codec.seq + 1) % 256

    def wait(self, seconds: float) -> float:
        time.sleep(seconds)
        return self.now_s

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
        listener = MavlinkDirectServer(component)
        self._everyone = component, listener
        listener.subscribe_message("RADIO_STATUS", lambda m, _: self.on_radio_status(json.loads(m.fields_json)))
        while not (system := self._sdk.first_autopilot(0.25)):
            if self._closing.is_set():
                return
        self._system_id = system.get_system_id()
        self._direct = MavlinkDirect(system)
        parameters = Param(system)
        for name in (*self.firmware.streams, *EVENTS, "TIMESYNC", "MISSION_COUNT"):
            self._direct.subscribe_message(name, self._on_message)
        # Again and again until it is armed: the operator mends parameters, and the autopilot may be restarted.
        while not self._closing.is_set():
            if self.parameters is None or not self.armed:
                self._ask_for_streams()
                self.ask_for_rally_points()
                self._read_parameters(parameters)
                self.problems = self._read_problems(system) if self.has_fix and self.fails_own_check else []
            self._closing.wait(REFRESH_S)

    def _ask_for_streams(self) -> None:
        for message_id, rate_hz in self.firmware.streams.values():
            while self.now_s - self.commanded_s < COMMAND_GAP_S:
                if self._closing.wait(COMMAND_GAP_S / 4):
                    return
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)

    def _read_parameters(self, plugin: Any) -> None:
        from mavsdk import MavsdkError

        values: dict[str, float] = {}
        for name, kind in self.firmware.parameters_to_read(values):
            if self._closing.is_set() or self.mismatch:
                return
            with suppress(MavsdkError):
                values[name] = plugin.get_param_int(name) if kind is int else plugin.get_param_float(name)
        self.parameters = values

    def _read_problems(self, system: Any) -> list[str]:
        """Why the autopilot's own check fails, as far as it has said."""
        if self.mismatch:
            return []
        if self.firmware.reports_by_events:
            return self._read_events(system)
        texts = self._prearm_texts
        self._prearm_texts = {}
        self.command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)  # which sends them again
        return list(texts)

    def _read_events(self, system: Any) -> list[str]:
        """The reasons come as numbers. The plugin fetches their texts, so it starts only when it is needed."""
        from mavsdk import MavsdkError
        from mavsdk.plugins.events import Events

        self._events = self._events or Events(system)
        try:
            report = self._events.get_health_and_arming_checks_report()
        except MavsdkError:  # until the texts have come
            return []
        return [problem.message for problem in report.current_mode_intention.problems]

    def _on_message(self, message: Any, _: object) -> None:
        if (message.system_id, message.component_id) != (self._system_id, AUTOPILOT_COMPONENT):
            return
        fields = json.loads(message.fields_json)
        if message.message_name == "STATUSTEXT" and fields["text"].startswith(PREARM):
            self._prearm_texts[fields["text"].removeprefix(PREARM).strip()] = None
        self.receive(message.message_name, fields, self.now_s)
