"""A radio read by a thread, so that the flight loop never waits for it."""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from uav_sim_bridge.interfaces import Reading
from uav_sim_bridge.receivers.program import Closed, Program, ProgramError

ANY = "any"
RETRY_S = 1.0
MAX_WAITING = 10_000  # readings that nobody has asked for yet


@dataclass(frozen=True)
class Level:
    db: float
    transmitter: str
    taken_s: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Missing:
    reason: str


class Cached:
    """The radio repeated an old value, which belongs to a place that the vehicle has left."""


Observation = Level | Missing | Cached


def received_dbm(text: object, transmitter: str, taken_s: float) -> Level | Missing:
    """Drivers say "no reading" with 0, -256, -32768 or a word, none of which a receiver can measure."""
    with suppress(ValueError):
        if -200 < (dbm := float(str(text))) < 0:
            return Level(dbm, transmitter, taken_s)
    return Missing(f"the radio gave {text!r} for a level")


class Radio:
    def __init__(self, name: str, followed: str, path: str, source: Callable[[Program], Iterator[Observation]]) -> None:
        self._name, self._followed, self._source = name, followed, source
        self._program = Program(path)
        self._waiting: deque[tuple[float, float]] = deque(maxlen=MAX_WAITING)
        self._counts: Counter[str] = Counter()
        self._trouble = "no reading yet"
        self._thread = threading.Thread(target=self._listen, name="radio", daemon=True)
        self._thread.start()

    def read(self, position_m: np.ndarray) -> list[Reading]:
        taken = [self._waiting.popleft() for _ in range(len(self._waiting))]
        now_s = time.monotonic()
        return [Reading(db, max(now_s - taken_s, 0.0)) for db, taken_s in taken]

    def describe(self) -> str:
        counts = ", ".join(f"{self._counts[kind]} {kind}" for kind in ("read", "missing", "cached", "from others"))
        return f"{self._name} {self._followed}: {counts}" + (f"; {trouble}" if (trouble := self._trouble) else "")

    def close(self) -> None:
        self._program.close()
        self._thread.join(timeout=5)

    def _listen(self) -> None:
        with suppress(Closed):
            while True:
                try:
                    for observation in self._source(self._program):
                        self._take(observation)
                except ProgramError as error:  # a USB radio that browns out comes back
                    self._take(Missing(str(error)))
                self._program.pause(RETRY_S)

    def _take(self, observation: Observation) -> None:
        if isinstance(observation, Cached):
            self._counts["cached"] += 1
        elif isinstance(observation, Missing):
            self._miss("missing", observation.reason)
        elif self._followed not in (ANY, observation.transmitter):
            self._miss("from others", f"the signal is from {observation.transmitter or 'an unknown transmitter'}")
        else:
            self._trouble = ""
            self._counts["read"] += 1
            self._waiting.append((observation.db, observation.taken_s))

    def _miss(self, kind: str, reason: str) -> None:
        self._trouble = reason
        self._counts[kind] += 1
        self._waiting.append((math.nan, time.monotonic()))
