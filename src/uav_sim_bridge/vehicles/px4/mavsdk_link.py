"""The connection to a real autopilot, through MAVSDK."""

import json
import threading
import time
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.vehicles.px4.link import EVENTS, STREAMS, Fields, Link
from uav_sim_bridge.vehicles.px4.parameters import PARAMETERS

AUTOPILOT_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
SCHEMES = ("udpin://", "udpout://", "tcpin://", "tcpout://", "serial://", "serial_flowcontrol://")
REFRESH_S = 2.0
COMMAND_GAP_S = 0.08  # PX4 queues four acknowledgements, and loses the rest of a burst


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
        for name in (*STREAMS, *EVENTS, "TIMESYNC", "MISSION_COUNT"):
            self._direct.subscribe_message(name, self._on_message)
        # Again and again until it is armed: the operator mends parameters, and the autopilot may be restarted.
        while not self._closing.is_set():
            if self.parameters is None or not self.armed:
                self._ask_for_streams()
                self.ask_for_rally_points()
                self._read_parameters(parameters)
                self._read_problems(system)
            self._closing.wait(REFRESH_S)

    def _ask_for_streams(self) -> None:
        for name, rate_hz in STREAMS.items():
            while self.now_s - self.commanded_s < COMMAND_GAP_S:
                if self._closing.wait(COMMAND_GAP_S / 4):
                    return
            message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)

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

    def _read_problems(self, system: Any) -> None:
        """PX4 sends its reasons as numbered events. The plugin fetches their texts, so it starts only when needed."""
        from mavsdk import MavsdkError
        from mavsdk.plugins.events import Events

        problems = []
        if self.has_fix and self.fails_own_check:
            self._events = self._events or Events(system)
            with suppress(MavsdkError):  # until the texts have come
                problems = self._events.get_health_and_arming_checks_report().current_mode_intention.problems
        self.problems = [problem.message for problem in problems]

    def _on_message(self, message: Any, _: object) -> None:
        if (message.system_id, message.component_id) == (self._system_id, AUTOPILOT_COMPONENT):
            self.receive(message.message_name, json.loads(message.fields_json), self.now_s)
