"""What the picture, the report and the KMZ all show, worked out once so that they agree."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.files.truth import Truth
from radiomap_core.samples import FLIGHT, INITIAL, MAX_LEVEL_DB, Samples

LEVEL_COLOURS, STD_COLOURS = "viridis", "magma"
MAX_POINTS = 20_000  # more than a screen can tell apart
FAR_SHARE, FAR_CELLS = 0.08, 4  # "far" is this share of the map's longer side, and at least this many cells
JUMP_CELLS, JUMP_STEPS = 3, 5  # a step longer than this many cells and usual steps is a gap in the track


@dataclass(frozen=True)
class Presentation:
    estimate: Estimate
    samples: Samples
    truth: Truth | None = None

    @cached_property
    def truth_db(self) -> np.ndarray | None:
        """The truth on the estimate's grid, NaN where it does not reach."""
        if self.truth is None:
            return None
        centres = self.estimate.grid.centres_m()
        cells = self.truth.grid.cells_at(centres)
        return np.where(
            self.truth.grid.contains(centres), self.truth.rss_dbm[0, 0][cells[..., 0], cells[..., 1]], np.nan
        )

    @cached_property
    def level_range_db(self) -> tuple[float, float]:
        """The ends of the colour scale. A few deep shadows would otherwise use up most of it."""
        low, high = np.percentile(self.estimate.rss_dbm, [0.5, 99.9])
        return math.floor(low - 0.01), math.ceil(high + 0.01)

    @cached_property
    def std_range_db(self) -> tuple[float, float]:
        return 0.0, max(0.5, math.ceil(2 * np.percentile(self.estimate.std_db, 99)) / 2)

    @property
    def far_m(self) -> float:
        grid = self.estimate.grid
        return max(FAR_CELLS, round(FAR_SHARE * max(grid.shape))) * grid.resolution_m

    @cached_property
    def distance_m(self) -> np.ndarray:
        """From each cell to the nearest measured one; infinite if there is none."""
        from scipy.ndimage import distance_transform_edt

        unmeasured = self.estimate.count == 0
        if unmeasured.all():
            return np.full(unmeasured.shape, np.inf)
        return distance_transform_edt(unmeasured) * self.estimate.grid.resolution_m

    @property
    def far(self) -> np.ndarray:
        """The cells to mark as unflown."""
        return self.distance_m > self.far_m

    def readings(self, source: str | None = None) -> Samples:
        """The usable readings of one source, by default of both mapped ones, thinned evenly to MAX_POINTS."""
        samples = self.samples
        usable = np.isfinite(samples.position_m[:, :2]).all(1) & (np.abs(samples.rss_dbm) < MAX_LEVEL_DB)
        rows = np.flatnonzero(usable & np.isin(samples.source, [source] if source else [INITIAL, FLIGHT]))
        return samples[rows[:: max(1, math.ceil(len(rows) / MAX_POINTS))]]

    @cached_property
    def _flown(self) -> tuple[list[np.ndarray], np.ndarray]:
        xy_m, grid = self.readings(FLIGHT).position_m[:, :2], self.estimate.grid
        steps = np.hypot(*np.diff(xy_m, axis=0).T)
        usual_m = np.median(steps[steps > 0]) if steps.any() else 0.0
        longest_m = max(JUMP_CELLS * grid.resolution_m, JUMP_STEPS * usual_m)
        if usual_m > self.far_m / 2:  # spot measurements, not a track
            return [], xy_m
        pieces = np.split(xy_m, np.flatnonzero(steps > min(longest_m, self.far_m)) + 1)
        lines = [len(piece) > 2 and bool(np.ptp(piece, axis=0).any()) for piece in pieces]
        spots = [piece for piece, line in zip(pieces, lines, strict=True) if not line]
        return [piece for piece, line in zip(pieces, lines, strict=True) if line], np.vstack([xy_m[:0], *spots])

    @property
    def track_m(self) -> list[np.ndarray]:
        """The flight as (n, 2) lines, broken wherever the log jumps."""
        return self._flown[0]

    @property
    def spots_m(self) -> np.ndarray:
        """(n, 2) positions of the readings that lie on no track."""
        return np.vstack([self.readings(INITIAL).position_m[:, :2], self._flown[1]])


def colour_table(name: str) -> np.ndarray:
    """(256, 3) bytes of red, green and blue."""
    from matplotlib import colormaps

    return colormaps[name](np.arange(256), bytes=True)[:, :3]
