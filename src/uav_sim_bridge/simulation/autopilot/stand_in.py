"""The stand-in as a program: MAVLink 2 bytes over UDP in real time, for rehearsals and tests."""

import math
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.body import Conditions
from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint, Fields
from uav_sim_bridge.simulation.autopilot.parameters import FACTORY_PARAMETERS, SAFE_PARAMETERS
from uav_sim_bridge.vehicles.px4.modes import Mode

STEP_S = 0.02
LONGEST_STEP_S = 0.1
FAULT_LASTS_S = 4.0
RESET_JUMP_M = 6 - 4j
SIK_RADIO = (ord("3"), ord("D"))  # the system and component that such a radio speaks as


class StandIn:
    """`receive` takes the bytes that were sent to it, and `advance` returns those that it sends."""

    def __init__(self, settings: StandInSettings) -> None:
        self.settings = settings
        parameters = FACTORY_PARAMETERS if settings.factory_parameters else SAFE_PARAMETERS
        self.airframe = Airframe(parameters, settings.endurance_s, Conditions(settings.wind_mps, sag=settings.sag))
        self.endpoint = Endpoint(self.airframe, Anchor(settings.latitude, settings.longitude))
        self.on_message: Callable[[Any], None] = lambda message: None
        self.silent_until_s = 0.0  # no link at all before then
        self._codec = mavlink.MAVLink(None, 1, 1)
        self._radio_codec = mavlink.MAVLink(None, *SIK_RADIO)
        self._codec.robust_parsing = True
        self._fault_s: float | None = None

    def inject(self, fault: str) -> None:
        """Begin one of the faults that the settings name."""
        airframe = self.airframe
        if fault == "pilot":
            airframe.switch(Mode.POSITION)
        elif fault == "rc":
            airframe.rc_lost = True
        elif fault == "stale":
            self.endpoint.blind_until_s = airframe.now_s + FAULT_LASTS_S
        elif fault == "fix":
            airframe.fix_lost = True
        elif fault == "link":
            self.silent_until_s = airframe.now_s + FAULT_LASTS_S
        elif fault == "reset":
            airframe.body.error_m += RESET_JUMP_M
            self.endpoint.resets += 1

    def receive(self, data: bytes) -> None:
        """Act on every message in the bytes that is meant for the autopilot."""
        if self.airframe.now_s < self.silent_until_s:
            return
        for message in self._codec.parse_buffer(data) or ():
            self.on_message(message)
            if getattr(message, "target_system", 0) in (0, 1):
                self.endpoint.receive(message.get_type(), message.to_dict())

    def advance(self, now_s: float) -> list[bytes]:
        """Fly on to the time, and hand over the packets to send."""
        while now_s - self.airframe.now_s > 2 * LONGEST_STEP_S:  # after a stall
            self.airframe.advance(self.airframe.now_s + LONGEST_STEP_S)
        if self._fault_s is None and self.airframe.mode is Mode.OFFBOARD:
            self._fault_s = now_s + self.settings.fault_after_s
        if self._fault_s is not None and now_s >= self._fault_s:
            self._fault_s = math.inf
            self.inject(self.settings.fault)
        sent = self.endpoint.advance(now_s)
        return [self._packet(*message) for message in sent] if now_s >= self.silent_until_s else []

    def serve(self, stop: threading.Event) -> None:
        """Talk to the UDP port on this computer in real time, as PX4's SITL does."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.bind(("127.0.0.1", 0))
            udp.setblocking(False)
            began_s = time.monotonic()
            while not stop.wait(STEP_S):
                packets = self.advance(time.monotonic() - began_s)
                with suppress(BlockingIOError):
                    while True:
                        self.receive(udp.recv(65536))
                for packet in packets:
                    udp.sendto(packet, ("127.0.0.1", self.settings.port))

    def _packet(self, name: str, fields: Fields) -> bytes:
        """Fields that the stand-in does not model are zero."""
        codec = self._radio_codec if name == "RADIO_STATUS" else self._codec
        kind = getattr(mavlink, f"MAVLink_{name.lower()}_message")
        lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        values = {key: fields.get(key, [0] * lengths[key] if lengths[key] else 0) for key in kind.fieldnames}
        values |= {key: value.encode() for key, value in values.items() if isinstance(value, str)}
        if name == "HEARTBEAT":
            values["mavlink_version"] = 3
        message = kind(**values)
        if name == "TIMESYNC" and "target_system" not in kind.fieldnames:  # pymavlink's dialect lacks the extension
            targets = [fields.get("target_system", 0), fields.get("target_component", 0)]
            payload = struct.pack("<qqBB", fields["tc1"], fields["ts1"], *targets)
            packet = message._pack(codec, kind.crc_extra, payload)
        else:
            packet = message.pack(codec)
        codec.seq = (codec.seq + 1) % 256
        return bytes(packet)
