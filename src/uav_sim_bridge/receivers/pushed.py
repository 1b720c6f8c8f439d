"""Levels that arrive from elsewhere: a ROS driver, or a MAVLink radio's status."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from radiomap_core.samples import UNNAMED
from uav_sim_bridge.interfaces import Reading

MAX_WAITING = 100_000
MAX_NAME_LENGTH = 200


class PushedSignal:
    """A `Signal` that any thread may feed. `origin` names it in the diagnostics."""

    def __init__(self, origin: str, clock: Callable[[], float]) -> None:
        self._origin = origin
        self._clock = clock
        self._waiting: deque[tuple[float, Reading]] = deque(maxlen=MAX_WAITING)
        self._trouble = ""

    def push(self, rss_dbm: float, transmitter: str = "", age_s: float = 0.0, **link: float) -> None:
        """Hand in a level that was taken `age_s` ago. NaN means listened for and not heard, and infinity a fault.

        `link` is that of a `Reading`.
        """
        name = transmitter.strip() or UNNAMED
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            self._trouble = f"; dropped {name[:20]!r}: a name is at most {MAX_NAME_LENGTH} printable characters"
            rss_dbm = np.inf
            name = UNNAMED
        self._waiting.append((self._clock() - age_s, Reading(rss_dbm, age_s, name, link)))

    def read(self, position_m: np.ndarray) -> list[Reading]:
        arrived = [self._waiting.popleft() for _ in range(len(self._waiting))]
        now_s = self._clock()
        return [replace(reading, age_s=now_s - time_s) for time_s, reading in arrived]

    def describe(self) -> str:
        return self._origin + self._trouble

    def close(self) -> None:
        """There is nothing to stop."""
