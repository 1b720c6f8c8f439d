"""What one flight's updates keep from each other, so that each estimates only what it must and has time for."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from radiomap_core.layers import Layers
from radiomap_reconstructor.parts import Part

ALWAYS_UPDATED = 8  # transmitters, however long they take


@dataclass(frozen=True)
class _Kept:
    part: Part
    mark: tuple[int, float]  # the number and the sum of its levels, which change with a reading or a flight's offset
    update: int


class LiveMap:
    """Give one to every `map_layers` of a flight. An update begins no further transmitter after `budget_s`."""

    def __init__(self, budget_s: float = math.inf) -> None:
        self._budget_s = budget_s
        self._kept: dict[str, _Kept] = {}
        self._served: Counter[str] = Counter()  # cells
        self._updates = 0

    def update(self, levels_db: Mapping[str, np.ndarray], estimate: Callable[[str], Part]) -> dict[str, Part]:
        """The newest part of each transmitter, from the levels of its readings. One that has none yet is left out."""
        began_s = time.monotonic()
        self._updates += 1
        marks = {name: (len(own_db), float(np.nansum(own_db))) for name, own_db in levels_db.items()}
        kept = self._kept
        stale = [name for name in marks if name not in kept or marks[name] != kept[name].mark]
        for done, name in enumerate(self._in_turn(stale, levels_db)):
            if done >= ALWAYS_UPDATED and time.monotonic() - began_s > self._budget_s:
                break
            kept[name] = _Kept(estimate(name), marks[name], self._updates)
        return {name: kept[name].part for name in levels_db if name in kept}

    def note(self, layers: Layers) -> None:
        """Learn from an update's layers who serves."""
        server = layers.best_server.transmitter
        cells = np.bincount(server[server >= 0]).tolist()
        self._served = Counter(dict(zip(layers.transmitter_names, cells, strict=False)))

    def _in_turn(self, stale: list[str], levels_db: Mapping[str, np.ndarray]) -> list[str]:
        """Those that serve most, in turn with those that have waited longest, so that none waits for ever."""
        waited = {name: self._updates - self._kept[name].update if name in self._kept else math.inf for name in stale}
        strongest_db = {name: np.fmax.reduce(levels_db[name], initial=-np.inf) for name in stale}
        longest = sorted(stale, key=lambda name: (-waited[name], -strongest_db[name]))
        serving = sorted(longest, key=lambda name: -self._served[name] * waited[name] if self._served[name] else 0)
        return list(dict.fromkeys(chain.from_iterable(zip(serving, longest, strict=True))))
