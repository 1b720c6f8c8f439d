"""One transmitter's readings as the methods take them: an observation is the mean of one visit to a cell."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from radiomap_core.grid import Grid
from radiomap_core.layers import altitude_weights, reading_heights_m
from radiomap_core.samples import Samples, flights_of
from radiomap_reconstructor.networks.architectures import MIN_SIDE, STRIDE

WINDOW_S = 10.0  # readings of one cell within this time are averaged
OBSERVATIONS_PER_CELL = 3  # on average, at most; beyond that the window is lengthened
HEIGHT_STEP_M = 4.0  # likewise within this height
BLEND_M = 12.0  # how far a reading between two planes may lie from one
OVERHANG_M = 5.0  # and how far beyond the outermost
MAX_EXTRA_PLANES = 8
ROWS = ("cells", "z_m", "level_db", "below", "count", "time_s", "flight")


@dataclass(frozen=True)
class Observations:
    """n observations, and the planes on which the level is estimated: the wanted altitudes, and other flown ones."""

    grid: Grid
    planes_m: np.ndarray  # ascending
    cells: np.ndarray  # (n, 2) iy and ix
    z_m: np.ndarray
    level_db: np.ndarray  # the floor where `below`
    below: np.ndarray  # not heard, so the level is less than the floor
    count: np.ndarray  # readings in the observation
    time_s: np.ndarray  # NaN where unknown
    flight: np.ndarray
    floor_db: float | None = None
    source_m: tuple[float, float, float] | None = None  # the transmitter
    buildings_m: np.ndarray | None = None  # [iy, ix] heights, without the padding
    padding: tuple[int, int] = (0, 0)  # rows and columns beyond the grid, to the north and the east

    @classmethod
    def of_grid(cls, grid: Grid, observed_db: np.ndarray, count: np.ndarray | None = None) -> "Observations":
        """From one layer of cell means, NaN where unmeasured."""
        measured = np.isfinite(observed_db)
        zeros = np.zeros(int(measured.sum()), int)
        counts = zeros + 1 if count is None else np.maximum(count[measured], 1)
        levels_db = observed_db[measured].astype(float)
        return cls(
            grid, np.zeros(1), np.argwhere(measured), 0.0 * zeros, levels_db, zeros > 0, counts, np.nan * zeros, zeros
        )

    @classmethod
    def of_samples(
        cls,
        samples: Samples,
        grid: Grid,
        altitudes_m: np.ndarray,
        floor_db: float | None = None,
        source_m: tuple[float, float, float] | None = None,
        rows: np.ndarray | None = None,
    ) -> "Observations":
        """From one transmitter's samples on the grid, or the `rows` that are. With no floor, only levels count."""
        rows = np.arange(len(samples)) if rows is None else rows
        if floor_db is None:
            rows = rows[np.isfinite(samples.rss_dbm[rows])]
        z_m = reading_heights_m(samples.position_m[rows, 2], altitudes_m)
        planes_m = _planes_m(np.nan_to_num(altitudes_m), z_m)
        np.clip(z_m, planes_m[0], planes_m[-1], out=z_m)
        time_s = samples.flown_time_s[rows]
        level_db = samples.rss_dbm[rows]
        flight = flights_of(samples.flight[rows], time_s)
        below = np.isnan(level_db)
        level_db[below] = floor_db or 0.0
        visit = _groups(*grid.cells_at(samples.position_m[rows, :2]).T, ((z_m - planes_m[0]) / HEIGHT_STEP_M).round())
        visit = _split_in_time(_groups(visit, below.view(np.int8), flight), time_s)
        count = np.bincount(visit)
        one = np.empty(visit.max(initial=-1) + 1, int)
        one[visit] = np.arange(len(visit))
        z_m, level_db, time_s = (np.bincount(visit, column) / count for column in (z_m, level_db, time_s))
        cells = grid.cells_at(samples.position_m[rows[one], :2])
        return cls(grid, planes_m, cells, z_m, level_db, below[one], count, time_s, flight[one], floor_db, source_m)

    def __len__(self) -> int:
        return len(self.level_db)

    def __getitem__(self, rows: np.ndarray) -> "Observations":
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in ROWS}
        return replace(self, **columns)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Planes, rows and columns."""
        return len(self.planes_m), self.grid.shape[0] + self.padding[0], self.grid.shape[1] + self.padding[1]

    @property
    def position_m(self) -> np.ndarray:
        """(n, 3), at the cells' centres."""
        return np.column_stack([self.grid.centres_m(self.cells), self.z_m])

    @cached_property
    def weights(self) -> np.ndarray:
        """[plane, n]: each plane's share in each observation."""
        return altitude_weights(self.z_m, self.planes_m)

    @cached_property
    def plane(self) -> np.ndarray:
        """The nearest plane to each observation."""
        return self.weights.argmax(0)

    def padded(self) -> "Observations":
        """With sides that the networks take."""
        rows, columns = (max(-side % STRIDE, MIN_SIDE - side) for side in self.grid.shape)
        return replace(self, padding=(rows, columns))

    def at(self, levels: np.ndarray) -> np.ndarray:
        """A [plane, iy, ix] field where the observations were."""
        return (levels[:, self.cells[:, 0], self.cells[:, 1]] * self.weights).sum(0)

    def miss_db(self, map_db: np.ndarray) -> np.ndarray:
        """Each observation's level less a [plane, iy, ix] map's. Any level under the floor suits an unheard one."""
        miss_db = self.level_db - self.at(map_db)
        return np.where(self.below, np.minimum(miss_db, 0), miss_db)

    def total(self, values: np.ndarray) -> np.ndarray:
        """[plane, iy, ix] sums of one value per observation, each in its nearest plane."""
        flat = np.ravel_multi_index((self.plane, *self.cells.T), self.shape)
        return np.bincount(flat, values, int(np.prod(self.shape))).reshape(self.shape)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The same as means over the readings; NaN where there are none."""
        count = self.total(self.count)
        return self.total(values * self.count) / np.where(count > 0, count, np.nan)

    def layer(self, plane: int) -> "Observations":
        """The cell means of one plane, as if nothing else were known. An unflown one takes the nearest one's."""
        flown = np.unique(self.plane)
        nearest = flown[np.abs(self.planes_m[flown] - self.planes_m[plane]).argmin()]
        return Observations.of_grid(self.grid, self.mean(self.level_db)[nearest], self.total(self.count)[nearest])


def _groups(*keys: np.ndarray) -> np.ndarray:
    """A number for each different combination of whole-numbered keys, in their order."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        rank = (key - key.min(initial=key.max(initial=0))).astype(np.int64)
        if (group.max(initial=0) + 1.0) * (rank.max(initial=0) + 1.0) > 2**62:
            group, rank = (np.unique(numbers, return_inverse=True)[1] for numbers in (group, rank))
        group = group * (rank.max(initial=0) + 1) + rank
    return np.searchsorted(np.unique(group), group)  # half the memory of return_inverse


def _split_in_time(places: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """A number for each visit to each numbered place. Readings without a time make one visit."""
    clock_s = np.nan_to_num(time_s - np.fmin.reduce(time_s, initial=np.inf), nan=-1.0)
    window_s = WINDOW_S
    most = OBSERVATIONS_PER_CELL * (places.max(initial=0) + 1)
    while (visit := _groups(places, clock_s // window_s)).max(initial=0) >= most:
        window_s *= 4
    return visit


def _planes_m(altitudes_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
    planes_m = altitudes_m
    flown_m, count = np.unique(z_m.round(), return_counts=True)
    for _ in range(MAX_EXTRA_PLANES):
        between = (flown_m > planes_m[0]) & (flown_m < planes_m[-1])
        far = np.abs(flown_m[:, None] - planes_m).min(1) > np.where(between, BLEND_M, OVERHANG_M)
        if not far.any():
            break
        planes_m = np.union1d(planes_m, [flown_m[far][count[far].argmax()]])
    return planes_m
