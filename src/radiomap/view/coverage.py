"""How much of the surveyed area is covered, and whether that is enough."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import fft

from radiomap.view.surveyed import Ground
from radiomap_core.layers import Layers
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


@dataclass(frozen=True)
class Coverage:
    """None stands for the share where nothing was surveyed."""

    overall: Share | None
    by_altitude: list[Share | None]
    from_draws: bool  # whether the intervals also take in the spread of the draws


def find_coverage(layers: Layers, threshold_db: float, chance: np.ndarray, ground: Ground) -> Coverage:
    """`chance` is the layers' probability of coverage at that threshold, as [altitude, iy, ix]."""
    from_draws = layers.draws_dbm is not None and len(layers.draws_dbm) > 1

    def share(altitudes: slice) -> Share | None:
        where = ground.surveyed[altitudes]
        if not where.any():
            return None
        found = correlated_share(chance[altitudes], where, ground.reach_m / layers.grid.resolution_m)
        if not from_draws:
            return found
        # The draws alone give too narrow an interval on traced sites: they miss errors of the model itself.
        _, low, high = _at(layers, altitudes).covered_share(threshold_db, where)
        return Share(found.covered, min(found.low, low), max(found.high, high))

    by_altitude = [share(slice(index, index + 1)) for index in range(len(chance))]
    return Coverage(share(slice(None)) if len(chance) > 1 else by_altitude[0], by_altitude, from_draws)


def correlated_share(chance: np.ndarray, where: np.ndarray, length_cells: float) -> Share:
    """The share of the [altitude, iy, ix] cells `where`, with an interval from their chances alone.

    Whether two cells are covered is taken to correlate by exp(-distance / length), whatever their altitudes.
    """
    deviation = (np.sqrt(np.clip(chance * (1 - chance), 0, None)) * where).sum(0)
    shape = [fft.next_fast_len(side + min(side, math.ceil(8 * length_cells))) for side in deviation.shape]
    rows, columns = (np.minimum(np.arange(side), side - np.arange(side)) for side in shape)
    overlap = fft.irfft2(np.abs(fft.rfft2(deviation, shape)) ** 2, shape)
    variance = (overlap * np.exp(-np.hypot(rows[:, None], columns) / length_cells)).sum()
    covered, reach = float(chance[where].mean()), Z_90 * math.sqrt(max(variance, 0)) / int(where.sum())
    return Share(covered, max(covered - reach, 0.0), min(covered + reach, 1.0))


def _at(layers: Layers, altitudes: slice) -> Layers:
    stacks = {name: getattr(layers, name) for name in ("rss_dbm", "std_db", "count", "unheard", "draws_dbm")}
    cut = {name: stack[..., altitudes, :, :] for name, stack in stacks.items() if stack is not None}
    return replace(layers, altitudes_m=layers.altitudes_m[altitudes], **cut)
