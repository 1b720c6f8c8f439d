"""A radio read by a thread, so that the flight loop never waits for it."""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uav_sim_bridge.interfaces import Reading
from uav_sim_bridge.receivers.observations import ANY, Cached, Fault, Level, Notice, Observation, Silence
from uav_sim_bridge.receivers.program import Closed, Program, ProgramError

RETRY_S = 1.0
MAX_WAITING = 10_000  # readings that nobody has asked for yet
# A scan can miss a beacon, and a link drops for a moment as it roams. Only a silence that lasts is a dead zone.
SILENCES_IN_A_ROW = 3
SILENCE_EVERY_S = 1.0
COUNTS = ("read", "silent", "missing", "cached", "from others")


class Radio:
    """The `Signal` of a real radio.

    It keeps the transmitter `followed`, or ANY, and logs it as `logged_as`. With "" it keeps all under their own names.
    """

    def __init__(
        self, kind: str, followed: str, logged_as: str, path: str, observe: Callable[[Program], Iterator[Observation]]
    ) -> None:
        self._kind = kind
        self._followed = followed
        self._logged_as = logged_as
        self._observe = observe
        self._program = Program(path)
        self._waiting: deque[Level] = deque(maxlen=MAX_WAITING)
        self._listened_for = dict.fromkeys([logged_as] if followed else [])  # in the order first heard
        self._silences = 0
        self._reported_s = -math.inf
        self._counts: Counter[str] = Counter()
        self._trouble = "no reading yet"
        self._notice = ""
        self._thread = threading.Thread(target=self._listen, name="radio", daemon=True)
        self._thread.start()

    def read(self, position_m: np.ndarray) -> list[Reading]:
        taken = sorted((self._waiting.popleft() for _ in range(len(self._waiting))), key=lambda level: level.taken_s)
        now_s = time.monotonic()
        return [Reading(each.db, max(now_s - each.taken_s, 0.0), each.transmitter, each.link) for each in taken]

    def describe(self) -> str:
        if not self._counts["read"]:  # the bridge prints this whenever it changes, so no running count is in it
            return "; ".join(
                filter(None, (f"{self._kind} {self._followed}".strip() + f": {self._trouble}", self._notice))
            )
        counts = ", ".join(f"{self._counts[kind]} {kind}" for kind in COUNTS)
        heard = len(self._listened_for)
        whom = self._followed or ("of 1 transmitter" if heard == 1 else f"of {heard} transmitters")
        return "; ".join(filter(None, (f"{self._kind} {whom}: {counts}", self._trouble, self._notice)))

    def close(self) -> None:
        self._program.close()
        self._thread.join(timeout=5)

    def _listen(self) -> None:
        with suppress(Closed):
            while True:
                try:
                    for observation in self._observe(self._program):
                        self._take(observation)
                except ProgramError as error:  # a USB radio that browns out comes back
                    self._take(Fault(str(error)))
                self._program.pause(RETRY_S)

    def _take(self, observation: Observation) -> None:
        match observation:
            case Notice(text):
                self._notice = text
            case Cached():
                self._counts["cached"] += 1
            case Fault(reason):
                self._miss("missing", reason)
            case Silence():
                self._note_silence(observation)
            case Level(_, transmitter) if self._followed not in ("", ANY, transmitter):
                self._silences = 0
                self._miss("from others", f"the signal is from {transmitter or 'an unknown transmitter'}")
            case Level(_, transmitter, taken_s):
                name = self._logged_as or transmitter
                self._trouble = ""
                self._silences = 0
                self._reported_s = taken_s
                self._listened_for[name] = None
                self._counts["read"] += 1
                self._waiting.append(replace(observation, transmitter=name))

    def _note_silence(self, silence: Silence) -> None:
        self._trouble = silence.reason
        self._counts["silent"] += 1
        self._silences += 1
        if self._silences >= SILENCES_IN_A_ROW and silence.taken_s - self._reported_s >= SILENCE_EVERY_S:
            self._reported_s = silence.taken_s
            self._waiting.extend([Level(math.nan, name, silence.taken_s) for name in self._listened_for])

    def _miss(self, kind: str, reason: str) -> None:
        self._trouble = reason
        self._counts[kind] += 1
        self._waiting.append(Level(math.inf, self._logged_as))
