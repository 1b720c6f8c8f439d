"""Which samples are mapped, and how many of them each cell holds."""

from collections.abc import Iterator

import numpy as np

from radiomap_core.grid import Grid
from radiomap_core.samples import MAX_LEVEL_DB, TRANSIT, Samples


def by_transmitter(samples: Samples, grid: Grid, altitudes_m: np.ndarray) -> Iterator[Samples]:
    """Each transmitter's usable samples, one copy at a time. An unknown height becomes the middle altitude, or 0."""
    faulty = np.abs(samples.rss_dbm) >= MAX_LEVEL_DB
    rows = np.flatnonzero((samples.source != TRANSIT) & grid.contains(samples.position_m[:, :2]) & ~faulty)
    ends = np.bincount(samples.transmitter[rows], minlength=len(samples.transmitter_names)).cumsum()
    middle_m = altitudes_m[len(altitudes_m) // 2]
    for part in np.split(rows[np.argsort(samples.transmitter[rows], kind="stable")], ends[:-1]):
        own = samples[part]
        own.position_m[~np.isfinite(own.position_m[:, 2] + middle_m), 2] = np.nan_to_num(middle_m)
        yield own


def count_outcomes(samples: Samples, grid: Grid, altitudes_m: np.ndarray) -> np.ndarray:
    """[2, altitude, iy, ix]: the samples that were heard, and those that were not, each at its nearest altitude."""
    shape = (2, len(altitudes_m), *grid.shape)
    nearest = np.searchsorted((altitudes_m[1:] + altitudes_m[:-1]) / 2, samples.position_m[:, 2])
    cells = grid.cells_at(samples.position_m[:, :2]).T
    flat = np.ravel_multi_index((np.isnan(samples.rss_dbm), nearest, *cells), shape)
    return np.bincount(flat, minlength=int(np.prod(shape))).reshape(shape)
