"""A link to the stand-in on a simulated clock, with latency, lost messages and outages."""

import random
from collections import deque
from collections.abc import Callable

from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint, Fields
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware
from uav_sim_bridge.vehicles.autopilot.link import Link
from uav_sim_bridge.vehicles.px4.firmware import PX4

Queue = deque[tuple[float, str, Fields]]


class SimulatedLink(Link):
    """Each way, a message takes `latency_s` and up to `jitter_s` more, in order. The share `loss` never arrives."""

    FIRMWARE: Firmware = PX4

    def __init__(
        self, endpoint: Endpoint, latency_s: float = 0.0, jitter_s: float = 0.0, loss: float = 0.0, seed: int = 0
    ) -> None:
        super().__init__("a simulated link", self.FIRMWARE)
        self.endpoint = endpoint
        self.latency_s = latency_s
        self.jitter_s = jitter_s
        self.loss = loss
        self.parameters = endpoint.airframe.parameters
        self.no_uplink_until_s = self.no_downlink_until_s = 0.0
        self.on_delivery: Callable[[str, Fields], None] = lambda name, fields: None  # just before the autopilot acts
        self.on_step: Callable[[], None] = lambda: None
        self._random = random.Random(seed)
        self._up: Queue = deque()
        self._down: Queue = deque()
        for message_id, rate_hz in self.firmware.streams.values():
            interval = {"param1": message_id, "param2": 1e6 / rate_hz, "param3": 0}
            endpoint.receive("COMMAND_LONG", {"command": mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, **interval})

    @property
    def now_s(self) -> float:
        """The simulated time."""
        return self.endpoint.airframe.now_s

    def send(self, name: str, fields: Fields) -> None:
        self._post(self._up, name, fields, self.no_uplink_until_s)

    def send_watched_heartbeat(self) -> None:
        self.send("HEARTBEAT", {"system": self.firmware.watched_system})

    def wait(self, seconds: float) -> float:
        """Let the stand-in fly for one step."""
        now_s = self.now_s + seconds
        while self._up and self._up[0][0] <= self.now_s + 1e-9:
            _, name, fields = self._up.popleft()
            self.on_delivery(name, fields)
            self.endpoint.receive(name, fields)
        for name, fields in self.endpoint.advance(now_s):
            self._post(self._down, name, fields, self.no_downlink_until_s)
        while self._down and self._down[0][0] <= now_s + 1e-9:
            _, name, fields = self._down.popleft()
            if name == "RADIO_STATUS":
                self.on_radio_status(fields)
            elif not fields.get("target_system"):  # MAVSDK drops what is addressed to another system
                self.receive(name, fields, now_s)
        self._read_as_mavsdk_does()
        self.on_step()
        return now_s

    def close(self) -> None:
        """What is on its way still arrives."""

    def _read_as_mavsdk_does(self) -> None:
        airframe = self.endpoint.airframe
        if not airframe.armed:
            self.rally_points = len(airframe.rally_points_m)
            self.problems = [airframe.preflight_fault] if airframe.preflight_fault else []

    def _post(self, queue: Queue, name: str, fields: Fields, dead_until_s: float) -> None:
        if self.now_s >= dead_until_s and self._random.random() >= self.loss:
            queue.append((self.now_s + self.latency_s + self.jitter_s * self._random.random(), name, fields))
