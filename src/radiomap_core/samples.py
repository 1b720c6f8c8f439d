"""Readings, and their means per cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.quantities import QUANTITIES

INITIAL = "initial"
FLIGHT = "flight"
TRANSIT = "transit"  # logged, and not mapped
MAX_LEVEL_DB = 1000.0  # no receiver reports this much in either direction, so it is a placeholder or a fault
MAX_TIME_S = 1e13  # beyond it a time is a placeholder
NEW_FLIGHT_S = 900.0  # a longer silence is a landing
UNNAMED = "signal"  # the transmitter of readings that name none
_LEFT_OUT = {"transmitter": np.int32(0), "flight": np.int32(0), "heading_deg": np.nan}


@dataclass(frozen=True)
class Samples:
    """Readings in the order they were taken: one row of each array per transmitter per reading.

    Only the first four arrays are needed. Without the others there is one transmitter, one flight, and levels alone.
    """

    time_s: np.ndarray  # NaN where unknown
    position_m: np.ndarray  # (n, 3); the height is NaN where unknown
    rss_dbm: np.ndarray  # NaN where the transmitter was listened for and not heard
    source: np.ndarray  # INITIAL, FLIGHT or TRANSIT
    transmitter: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))  # index into transmitter_names
    heading_deg: np.ndarray = field(default_factory=lambda: np.empty(0))  # clockwise from north; NaN where unknown
    flight: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))  # each may have an offset of its own
    transmitter_names: tuple[str, ...] = (UNNAMED,)
    link: Mapping[str, np.ndarray] = field(default_factory=dict)  # each of QUANTITIES; NaN where not given

    def __post_init__(self) -> None:
        for name, unknown in _LEFT_OUT.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), unknown))
        link = {name: self.link[name] if name in self.link else np.full(len(self), np.nan) for name in QUANTITIES}
        object.__setattr__(self, "link", link)

    @classmethod
    def empty(cls, transmitter_names: Sequence[str] = (UNNAMED,)) -> "Samples":
        blank = np.empty(0)
        return cls(blank, np.empty((0, 3)), blank, np.empty(0, "U7"), transmitter_names=tuple(transmitter_names))

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        """One after the other. Transmitters are matched by name, and numbered in the order of their first listing."""
        parts = [part for part in parts if len(part)] or parts[:1] or [cls.empty()]
        names = tuple(dict.fromkeys(name for part in parts for name in part.transmitter_names))
        parts = [part.of(names) for part in parts]
        tables = [part._columns() for part in parts]
        columns: dict[str, Any] = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        link = {name: np.concatenate([part.link[name] for part in parts]) for name in QUANTITIES}
        return cls(**columns, transmitter_names=names, link=link)

    def of(self, transmitter_names: Sequence[str]) -> "Samples":
        """The rows of these transmitters, numbered in this order. A name may have no rows."""
        if tuple(transmitter_names) == self.transmitter_names:
            return self
        numbers = {name: number for number, name in enumerate(transmitter_names)}
        transmitter = np.array([numbers.get(name, -1) for name in self.transmitter_names], np.int32)[self.transmitter]
        return replace(self, transmitter=transmitter, transmitter_names=tuple(transmitter_names))[transmitter >= 0]

    @property
    def flown_time_s(self) -> np.ndarray:
        """NaN where the time is unknown or a placeholder, or the reading was not taken in flight."""
        return np.where((self.source != INITIAL) & (np.abs(self.time_s) < MAX_TIME_S), self.time_s, np.nan)

    def __len__(self) -> int:
        return len(self.rss_dbm)

    def __getitem__(self, rows: slice | np.ndarray) -> "Samples":
        link = {name: column[rows] for name, column in self.link.items()}
        return replace(self, **{name: column[rows] for name, column in self._columns().items()}, link=link)

    def _columns(self) -> dict[str, Any]:
        return {name: column for name, column in vars(self).items() if name not in ("transmitter_names", "link")}


def without_placeholders(quantity: str, values: ArrayLike) -> np.ndarray:
    """The values of one of QUANTITIES, with NaN in place of what no receiver measures."""
    values = np.asarray(values, float)
    return np.where((values >= QUANTITIES[quantity].low) & (values <= QUANTITIES[quantity].high), values, np.nan)


def flights_of(flight: np.ndarray, time_s: np.ndarray, silence_s: float = NEW_FLIGHT_S) -> np.ndarray:
    """The stated flights, split again at longer silences, and numbered from zero."""
    order = np.lexsort((time_s, flight))
    begins = np.diff(flight[order], prepend=flight[order[:1]]) != 0
    begins |= np.diff(time_s[order], prepend=np.nan) > silence_s
    numbers = np.empty(len(flight), int)
    numbers[order] = begins.cumsum()
    return numbers
