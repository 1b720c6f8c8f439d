"""The geometry of a map: arrays are a[iy, ix], x east, y north, origin at the lower-left corner."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from radiomap_core.errors import RadiomapError

if TYPE_CHECKING:
    from radiomap_core.geo.terrain import Terrain

Cell = tuple[int, int]  # (iy, ix)

MAX_CELLS = 1024 * 1024
MAX_SIDE = 4096


def check_size(rows: float, columns: float, resolution_m: float) -> None:
    """Refuse a grid past the limits before anything is allocated, and suggest a cell size that fits."""
    if rows * columns <= MAX_CELLS and max(rows, columns) <= MAX_SIDE:
        return
    needed_m = (
        1.01 * resolution_m * max(math.sqrt(rows / MAX_CELLS) * math.sqrt(columns), max(rows, columns) / MAX_SIDE)
    )
    step = 10.0 ** (math.floor(math.log10(needed_m)) - 1)
    raise RadiomapError(
        f"a grid of {columns:,.0f} x {rows:,.0f} cells of {resolution_m:g} m is past the limit of {MAX_CELLS:,} cells "
        f"and {MAX_SIDE:,} a side; use --resolution-m {math.ceil(needed_m / step) * step:g} or a smaller area"
    )


def _check_resolution(resolution_m: float) -> None:
    if not (math.isfinite(resolution_m) and resolution_m > 0):
        raise RadiomapError(f"the cell size is {resolution_m} m; it must be a positive number")


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int]
    resolution_m: float
    origin_m: tuple[float, float] = (0.0, 0.0)
    # The ground under the cells, from which all heights over them count. None where it is taken to be level.
    terrain: "Terrain | None" = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        _check_resolution(self.resolution_m)
        if len(self.shape) != 2 or min(self.shape) < 1:
            raise RadiomapError(f"a grid needs rows and columns, at least one of each; got the shape {self.shape}")
        if len(self.origin_m) != 2 or not np.isfinite(self.origin_m).all():
            raise RadiomapError(f"a grid's origin must be a finite x and y; got {self.origin_m}")
        check_size(*self.shape, self.resolution_m)

    @classmethod
    def covering(cls, bounds_m: tuple[float, float, float, float], resolution_m: float) -> "Grid":
        """The smallest grid from (xmin, ymin) that reaches (xmax, ymax), forgiving bounds that were rounded."""
        _check_resolution(resolution_m)
        xmin, ymin, xmax, ymax = map(float, bounds_m)
        rows, columns = (ymax - ymin) / resolution_m, (xmax - xmin) / resolution_m
        if not (math.isfinite(rows + columns) and rows > 0 and columns > 0):
            raise RadiomapError(
                f"the bounds {xmin:g} {ymin:g} {xmax:g} {ymax:g} hold no area; give XMIN YMIN XMAX YMAX"
            )
        shape = (max(1, math.ceil(rows - 0.01)), max(1, math.ceil(columns - 0.01)))
        return cls(shape, float(resolution_m), (xmin, ymin))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax) of the outer edges."""
        x, y = self.origin_m
        return x, y, x + self.shape[1] * self.resolution_m, y + self.shape[0] * self.resolution_m

    def contains(self, xy_m: np.ndarray) -> np.ndarray:
        """Which of the (..., 2) positions lie on the grid, its outer edges included. NaN does not."""
        bounds = self.bounds_m
        within = (np.asarray(xy_m) >= bounds[:2]) & (np.asarray(xy_m) <= bounds[2:])
        return within[..., 0] & within[..., 1]

    def cells_at(self, xy_m: np.ndarray) -> np.ndarray:
        """(..., 2) positions as (iy, ix); a position off the grid gets the nearest cell."""
        cells = np.asarray(xy_m, float)[..., ::-1] - self.origin_m[::-1]
        cells /= self.resolution_m
        return np.clip(cells, 0, np.subtract(self.shape, 1), out=cells).astype(int)

    def cell_at(self, x_m: float, y_m: float) -> Cell:
        iy, ix = self.cells_at(np.array([x_m, y_m]))
        return int(iy), int(ix)

    def centres_m(self, cells: np.ndarray | None = None) -> np.ndarray:
        """(x, y) of the given (..., 2) cells; by default of every cell, as (rows, columns, 2)."""
        if cells is None:
            cells = np.moveaxis(np.indices(self.shape), 0, -1)
        return self.origin_m + (np.asarray(cells)[..., ::-1] + 0.5) * self.resolution_m

    def positions_m(self, altitudes_m: Iterable[float], shape: tuple[int, int] | None = None) -> np.ndarray:
        """[altitude, iy, ix, 3]: (x, y, z) of every cell. A larger `shape` goes on to the north and the east."""
        centres_m = self.centres_m(np.moveaxis(np.indices(shape or self.shape), 0, -1))
        return np.stack([np.dstack([centres_m, np.full(centres_m.shape[:2], z_m)]) for z_m in altitudes_m])
