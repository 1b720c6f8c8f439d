"""The flight process. One thread ticks the flight, one takes the node's orders, and one sends it updates.

Only the last two ever wait for the node, and neither holds the flight's lock while it does.
"""

import logging
import signal
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.status import FlightStatus
from uav_sim_bridge.factory import Factory
from uav_sim_bridge.mission.control_loop import ControlLoop
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.process import messages
from uav_sim_bridge.process.handle import LEFT_IN_AIR
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.vehicles.gazebo.connection import GazeboConnection

UPDATE_S = 0.05
CROWDED = "another survey publishes in this namespace, so only answers to our own requests are flown"


class FlightServer:
    """Owns the vehicle, the signal and the log."""

    def __init__(self, node: Connection, settings: BridgeSettings, use_sim_time: bool) -> None:
        self._node = node
        self._sending = threading.Lock()
        self._news = threading.Event()
        self._closed = False
        self._sim_ns = 0 if use_sim_time else None
        self._twists: deque[tuple[np.ndarray, float]] = deque(maxlen=1)
        self._factory = Factory(settings, (lambda: self._stamp_ns() / 1e9) if use_sim_time else None)
        self._connection = self._factory.connection
        if isinstance(self._connection, GazeboConnection):
            self._connection.send_twist = self._send_twist
        self._flight: FlightSession | None = None
        self._loop: ControlLoop | None = None
        self._refusal = ""
        self._site_sent = False
        self._points_sent = 0
        self._names_sent = 0

    def serve(self, stop: threading.Event) -> None:
        """Fly until the node hangs up or dies, or `stop` is set. Then let go of the vehicle, and finish the log."""
        sender = threading.Thread(target=self._keep_updating, name="updates", daemon=True)
        try:
            self._begin()
            sender.start()
            while not stop.is_set() and sender.is_alive():
                if self._node.poll(UPDATE_S):
                    try:
                        order = self._node.recv()
                    except (EOFError, OSError):
                        break
                    self._obey(order)
                self._begin()
                if self._loop and self._loop.error:
                    raise self._loop.error
        finally:
            if self._loop:
                self._loop.stop()
            (self._flight or self._factory).close()
            self._closed = True
            if sender.is_alive():
                sender.join()
        if self._flight and self._flight.log.fault:
            raise RadiomapError(f"the end of {self._flight.log.path} is lost, because it could not be written")

    @property
    def left_in_air(self) -> bool:
        """Whether the flight has ended with the aircraft still flying."""
        return bool(self._flight and self._flight.left_in_air)

    def _begin(self) -> None:
        if not self._flight and (flight := self._factory.flight(self._stamp_ns)):
            self._flight = flight
            self._loop = ControlLoop(flight, self._factory.clock, self._news.set)

    def _obey(self, order: messages.Order) -> None:
        match order:
            case messages.Command(name):
                self._send(self._command(name))
            case messages.OfferedPath() if self._flight and self._loop:
                self._offer(self._flight, order)
                self._loop.path_offered()
            case messages.PlannerHeard() if self._loop:
                self._loop.planner_heard()
            case messages.Levels(levels, age_s, links) if self._factory.topic:
                for transmitter, rss_dbm in levels:
                    self._factory.topic.push(rss_dbm, transmitter, age_s, **links.get(transmitter, {}))
            case messages.Odometry(position_m, turn, velocity_mps) if isinstance(self._connection, GazeboConnection):
                self._connection.vehicle.on_odometry(self._factory.clock(), position_m, turn, velocity_mps)
            case messages.SimTime(now_ns):
                self._sim_ns = now_ns

    def _command(self, name: messages.CommandName) -> messages.Reply:
        if not self._flight:
            return messages.Reply(False, self._connection.waiting_for)
        try:
            getattr(self._flight, name)()
        except RadiomapError as error:
            return messages.Reply(False, str(error))
        return messages.Reply(True, self._flight.mission.phase.value)

    def _offer(self, flight: FlightSession, path: messages.OfferedPath) -> None:
        request = flight.request
        answers = request and path.stamp_ns == request.stamp_ns
        if problem := path.problem or (CROWDED if path.crowded and not answers else ""):
            flight.refused_paths += 1
        else:
            problem = flight.offer_path(path.points_m, path.firm, path.stamp_ns)
        self._refusal = problem or self._refusal

    def _stamp_ns(self) -> int:
        return time.time_ns() if self._sim_ns is None else self._sim_ns

    def _send_twist(self, linear_mps: np.ndarray, yaw_rate: float) -> None:
        self._twists.append((linear_mps, yaw_rate))
        self._news.set()

    def _keep_updating(self) -> None:
        while True:
            last = self._closed
            self._news.clear()
            self._send(self._update())
            if last:
                return
            self._news.wait(UPDATE_S)

    def _update(self) -> messages.Update:
        twist = self._twists.pop() if self._twists else None
        if not (flight := self._flight):
            return messages.Update(FlightStatus(stamp_ns=self._stamp_ns(), reason=self._connection.waiting_for))
        status = flight.status()
        points = flight.store.points
        names = flight.store.names
        update = messages.Update(
            status,
            flight.mission.state,
            "" if self._site_sent else flight.site.to_json(),
            points[self._points_sent :],
            names if len(names) > self._names_sent else (),
            flight.signal.describe(),
            flight.log.fault,
            self._refusal,
            twist,
            flight.course_m(),
        )
        self._site_sent = True
        self._points_sent = len(points)
        self._names_sent = len(names)
        return update

    def _send(self, message: Any) -> None:
        with self._sending, suppress(OSError):  # that the node is gone shows where its orders are read
            self._node.send(message)


def main(handle: int) -> int:
    """Serve the node at the other end of an inherited socket, whose first message is the settings.

    Returns the exit status.
    """
    logging.basicConfig(format="%(message)s")
    logging.getLogger("uav_sim_bridge").setLevel(logging.INFO)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with Connection(handle) as node:
        try:
            server = FlightServer(node, *node.recv())
            server.serve(stop)
        except (RadiomapError, OSError, EOFError) as error:
            with suppress(OSError):
                node.send(messages.Refusal(str(error)))
            return 0
    return LEFT_IN_AIR if server.left_in_air else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
