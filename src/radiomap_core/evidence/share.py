"""The share of some cells that is covered, and whether that is enough."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from radiomap_core.scoring import Z_90

Verdict = Literal["pass", "fail", "undecided"]


@dataclass(frozen=True)
class Share:
    """The expected share of some cells that is covered, and its 90 % interval."""

    covered: float
    low: float
    high: float

    def verdict(self, required: float) -> Verdict:
        """Decided only if the whole interval lies on one side. Shares count to a hundredth of a per cent."""
        return "pass" if round(self.low, 4) >= required else "fail" if round(self.high, 4) < required else "undecided"

    def among(self, known: float) -> "Share":
        """As a share of more ground, of which these cells are the `known` part. The rest may or may not be covered."""
        return Share(self.covered * known, self.low * known, self.high * known + 1 - known)


def correlated_share(chance: np.ndarray, where: np.ndarray, length_cells: float) -> Share:
    """The share of the [altitude, iy, ix] cells `where`, with an interval from their chances alone.

    Whether two cells are covered is taken to correlate by exp(-distance / length), whatever their altitudes.
    """
    deviation = (np.sqrt(np.clip(chance * (1 - chance), 0, None)) * where).sum(0)
    shape = [fft.next_fast_len(side + min(side, math.ceil(8 * length_cells))) for side in deviation.shape]
    rows, columns = (np.minimum(np.arange(side), side - np.arange(side)) for side in shape)
    overlap = fft.irfft2(np.abs(fft.rfft2(deviation, shape)) ** 2, shape)
    variance = (overlap * np.exp(-np.hypot(rows[:, None], columns) / length_cells)).sum()
    covered = float(chance[where].mean())
    reach = Z_90 * math.sqrt(max(variance, 0)) / int(where.sum())
    return Share(covered, max(covered - reach, 0.0), min(covered + reach, 1.0))
