"""The bridge node's side of the flight process."""

import os
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from radiomap_core.errors import RadiomapError
from radiomap_core.status import STILL_FLYING
from uav_sim_bridge.process.messages import Command, CommandName, Order, Refusal, Reply, Update
from uav_sim_bridge.settings.node import BridgeSettings

SERVER = "uav_sim_bridge.process.server"
LEFT_IN_AIR = 3  # the process's exit status, once it has said so itself


class FlightProcess:
    """Starts the process. It lets go of the vehicle when `close` is called, or when this process dies."""

    def __init__(self, settings: BridgeSettings, use_sim_time: bool, on_news: Callable[[], None]) -> None:
        """`on_news` is called from another thread when there are `updates`, and when the process has `ended`."""
        self.ended = False
        self._updates: deque[Update] = deque()
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._refusal = ""
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", SERVER, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C goes to the node, which ends the flight in good order
            )
        self._connection = Connection(os.dup(self._socket.fileno()))
        self._connection.send((settings, use_sim_time))
        self._reader = threading.Thread(target=self._read, args=[on_news], name="flight's news", daemon=True)
        self._reader.start()

    def send(self, order: Order) -> None:
        """Hand over an order, unless the process has ended."""
        with suppress(OSError):
            self._connection.send(order)

    def call(self, name: CommandName) -> Reply:
        """Give an operator's command, and wait for the outcome."""
        if self.ended:
            return Reply(False, "the flight has ended")
        self.send(Command(name))
        return self._replies.get()

    def updates(self) -> list[Update]:
        """Those that have come since the last call, oldest first."""
        return [self._updates.popleft() for _ in range(len(self._updates))]

    def close(self) -> None:
        """End the flight and wait for that. Its last `updates` are then at hand."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
        self._reader.join()
        self._process.wait()
        self._connection.close()
        self._socket.close()

    def raise_failure(self, flying: bool) -> None:
        """After `close`: raise what the process refused. Exit if it crashed, or left an aircraft in the air."""
        if self._refusal:
            raise RadiomapError(self._refusal)
        if self._process.returncode == LEFT_IN_AIR:
            sys.exit(1)
        if self._process.returncode:
            ending = f"the flight process ended with status {self._process.returncode}"
            sys.exit(f"{ending}\n{STILL_FLYING}" if flying else ending)

    def _read(self, on_news: Callable[[], None]) -> None:
        with suppress(EOFError, OSError):
            while True:
                match message := self._connection.recv():
                    case Reply():
                        self._replies.put(message)
                    case Refusal():
                        self._refusal = message.message
                    case _:
                        self._updates.append(message)
                        on_news()
        self.ended = True
        self._replies.put(Reply(False, "the flight has ended"))
        on_news()
