"""Which samples are mapped, and how many of them each cell holds."""

import numpy as np

from radiomap_core.grid import Grid
from radiomap_core.layers import reading_altitude
from radiomap_core.samples import MAX_LEVEL_DB, TRANSIT, Samples


def rows_by_transmitter(samples: Samples, grid: Grid) -> list[np.ndarray]:
    """The numbers of each transmitter's usable rows: on the grid, not in transit, and with a possible level or none."""
    faulty = np.abs(samples.rss_dbm) >= MAX_LEVEL_DB
    rows = np.flatnonzero((samples.source != TRANSIT) & grid.contains(samples.position_m[:, :2]) & ~faulty)
    ends = np.bincount(samples.transmitter[rows], minlength=len(samples.transmitter_names)).cumsum()
    return np.split(rows[np.argsort(samples.transmitter[rows], kind="stable")], ends[:-1])


def count_outcomes(samples: Samples, rows: np.ndarray, grid: Grid, altitudes_m: np.ndarray) -> np.ndarray:
    """[2, altitude, iy, ix]: the rows that were heard, and those that were not, each at its nearest altitude."""
    shape = (2, len(altitudes_m), *grid.shape)
    nearest = reading_altitude(samples.position_m[rows, 2], altitudes_m)
    cells = grid.cells_at(samples.position_m[rows, :2]).T
    flat = np.ravel_multi_index((np.isnan(samples.rss_dbm[rows]), nearest, *cells), shape)
    return np.bincount(flat, minlength=int(np.prod(shape))).reshape(shape)
