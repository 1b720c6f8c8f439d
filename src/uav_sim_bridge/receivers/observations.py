"""What one look at a radio can bring."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

ANY = "any"  # in place of a transmitter: whichever serves, as one map


@dataclass(frozen=True)
class Level:
    """A fresh level of one transmitter, in dBm or an SDR's own dB. `taken_s` is on the monotonic clock."""

    db: float
    transmitter: str
    taken_s: float = field(default_factory=time.monotonic)
    link: Mapping[str, float] = field(default_factory=dict)  # as in `Reading`


@dataclass(frozen=True)
class Silence:
    """The radio works, and heard none of what it listens for. A list that merely lacks a transmitter is no silence."""

    reason: str
    taken_s: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Fault:
    """An attempt that says nothing about the signal."""

    reason: str


class Cached:
    """The radio repeated an old value, which belongs to a place that the vehicle has left."""


@dataclass(frozen=True)
class Notice:
    """Something that the operator should know although readings continue. It stays in the diagnostics."""

    text: str


Observation = Level | Silence | Fault | Cached | Notice


def received_dbm(text: object, transmitter: str, taken_s: float) -> Level | Fault:
    """Drivers say "no reading" with 0, -256, -32768 or a word, none of which a receiver can measure."""
    with suppress(ValueError):
        if -200 < (dbm := float(str(text))) < 0:
            return Level(dbm, transmitter, taken_s)
    return Fault(f"the radio gave {text!r} for a level")
