"""Buildings as a few boxes of whole cells, for Gazebo and RViz."""

from collections.abc import Iterator

import numpy as np

from radiomap_core.grid import Grid

LOWEST_BUILDING_M = 0.5

Triple = tuple[float, float, float]


def whole_metres(height_m: np.ndarray) -> np.ndarray:
    """Heights rounded up, so that neighbours share a box. What is too low for a building is zero."""
    return np.where(height_m >= LOWEST_BUILDING_M, np.ceil(height_m - 1e-3), 0)


def boxes(grid: Grid, height_m: np.ndarray) -> Iterator[tuple[Triple, Triple]]:
    """The centre and the size of each box. Together they tile the [iy, ix] heights."""
    left = np.pad(height_m, ((0, 1), (0, 1)))
    for iy, ix in np.argwhere(height_m).tolist():
        if top_m := float(left[iy, ix]):
            columns = int((left[iy, ix:] != top_m).argmax())
            rows = int((left[iy:, ix : ix + columns] != top_m).any(1).argmax())
            left[iy : iy + rows, ix : ix + columns] = 0
            x_m, y_m = grid.centres_m(np.array([iy + (rows - 1) / 2, ix + (columns - 1) / 2])).tolist()
            yield (x_m, y_m, top_m / 2), (columns * grid.resolution_m, rows * grid.resolution_m, top_m)
