"""Readings, and their means per cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radiomap_core.grid import Grid

INITIAL, FLIGHT, TRANSIT = "initial", "flight", "transit"  # transit readings are logged and not mapped
MAX_LEVEL_DB = 1000.0  # no receiver reports this much in either direction, so it is a placeholder or a fault


@dataclass(frozen=True)
class Samples:
    """Readings in the order they were taken: one row of each array per reading."""

    time_s: np.ndarray
    position_m: np.ndarray  # (n, 3)
    rss_dbm: np.ndarray
    source: np.ndarray  # INITIAL, FLIGHT or TRANSIT

    @classmethod
    def empty(cls) -> "Samples":
        return cls(np.empty(0), np.empty((0, 3)), np.empty(0), np.empty(0, "U7"))

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        columns = zip(*(vars(part).values() for part in (cls.empty(), *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.rss_dbm)

    def __getitem__(self, rows: slice | np.ndarray) -> "Samples":
        return Samples(*(column[rows] for column in vars(self).values()))


class CellMeans:
    """The running mean in dB of each cell's readings. Its memory does not grow with their number."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.count = np.zeros(grid.shape, np.int64)
        self.invalid = 0  # readings dropped for a level or position that is no usable number
        self.outside = 0  # readings dropped for lying off the grid
        self._sum_db = np.zeros(grid.shape)

    def add(self, samples: Samples) -> None:
        mapped = samples.source != TRANSIT
        xy_m, rss_dbm = samples.position_m[mapped, :2], samples.rss_dbm[mapped]
        valid = (np.abs(rss_dbm) < MAX_LEVEL_DB) & np.isfinite(xy_m).all(1)
        kept = valid & self.grid.contains(xy_m)
        self.invalid += int((~valid).sum())
        self.outside += int((valid & ~kept).sum())
        cells = tuple(self.grid.cells_at(xy_m[kept]).T)
        np.add.at(self.count, cells, 1)
        np.add.at(self._sum_db, cells, rss_dbm[kept])

    @property
    def observed_db(self) -> np.ndarray:
        """NaN where nothing was measured."""
        return self._sum_db / np.where(self.count > 0, self.count, np.nan)
