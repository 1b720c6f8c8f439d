"""Which kind of signal a map shows."""

import math

import numpy as np

from radiomap_core.signals import SIGNALS, Signal


def signal_of(kind: str | None, levels_db: np.ndarray) -> Signal:
    """The signal of that kind. Of no known kind, it counts as dBm unless its levels are mostly above zero."""
    if kind in SIGNALS:
        return SIGNALS[kind]
    low, middle, high = np.percentile(levels_db, [0.5, 50, 99.5])
    if kind != "uncalibrated" and middle < 0:
        return SIGNALS["dbm"]
    return Signal("Uncalibrated level", (5 * math.floor(low / 5), 5 * math.floor(high / 5) + 5), unit="dB")
