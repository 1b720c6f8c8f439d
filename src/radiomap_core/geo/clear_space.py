"""Exact tests of straight legs against a polygon and a layer of blocked cells."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap_core.grid import Grid


class ClearSpace:
    """The part of a grid that is inside a polygon and further than `gap_m` from every blocked cell."""

    def __init__(self, grid: Grid, polygon: BaseGeometry | None, blocked: np.ndarray, gap_m: float) -> None:
        self.grid = grid
        self.polygon = polygon
        self.gap_m = gap_m
        shapely.prepare(polygon)
        # Running counts up each column answer "is any cell between these rows blocked" in one subtraction.
        self._below = np.pad(blocked.cumsum(0, dtype=np.int16), ((1, 0), (0, 0))) if blocked.any() else None

    def clear(self, starts_m: np.ndarray, ends_m: np.ndarray) -> np.ndarray:
        """Which of the legs from (n, 2) starts to (n, 2) ends lie wholly inside. Either may be a single point."""
        starts_m, ends_m = np.broadcast_arrays(np.atleast_2d(starts_m), np.atleast_2d(ends_m))
        clear = self.grid.contains(starts_m) & self.grid.contains(ends_m)
        if self._below is not None:
            legs = np.flatnonzero(clear)
            leg, ix, low, high = _column_spans(self.grid, starts_m[legs], ends_m[legs], self.gap_m)
            clear[legs[leg[self._below[high + 1, ix] > self._below[low, ix]]]] = False
        if self.polygon is not None and clear.any():
            lines = shapely.linestrings(np.stack([starts_m[clear], ends_m[clear]], 1))
            still = (starts_m[clear] == ends_m[clear]).all(1)
            if still.any():  # a line of no length is not a valid geometry
                lines[still] = shapely.points(starts_m[clear][still])
            clear[clear] = shapely.covers(self.polygon, lines)
        return clear


def above_roofs(grid: Grid, roofs_m: np.ndarray, starts_m: np.ndarray, ends_m: np.ndarray, gap_m: float) -> np.ndarray:
    """Which legs between (n, 3) points are nowhere under the [iy, ix] roof of a cell within `gap_m` of them."""
    leg, ix, low, high = _column_spans(grid, starts_m[:, :2], ends_m[:, :2], gap_m)
    span, iy = _ranges(low, high - low + 1)
    leg = leg[span]
    ix = ix[span]
    near = roofs_m[iy, ix] > np.minimum(starts_m[:, 2], ends_m[:, 2])[leg]
    leg = leg[near]
    ix = ix[near]
    iy = iy[near]
    start = starts_m[leg]
    step = (ends_m - starts_m)[leg]
    edges = np.array([-1, 1])[:, None, None] * (grid.resolution_m / 2 + gap_m) + grid.centres_m(np.c_[iy, ix])
    crossings = (edges - start[:, :2]) / np.where(np.abs(step[:, :2]) < 1e-200, 1e-200, step[:, :2])
    entering = crossings.min(0).max(1).clip(0, 1)
    leaving = crossings.max(0).min(1).clip(0, 1)
    under = start[:, 2] + np.minimum(step[:, 2] * entering, step[:, 2] * leaving) < roofs_m[iy, ix]
    return np.bincount(leg[under], minlength=len(starts_m)) == 0


def cells_on_boundary(grid: Grid, polygon: BaseGeometry) -> np.ndarray:
    """The cells that the polygon's outline or one of its holes passes through or touches."""
    reach = shapely.box(*grid.bounds_m).buffer(grid.resolution_m, join_style="mitre")
    points, ring = shapely.get_coordinates(shapely.get_parts(polygon.boundary & reach), return_index=True)
    joined = ring[1:] == ring[:-1]
    _, ix, low, high = _column_spans(grid, points[:-1][joined], points[1:][joined], 1e-6)
    change = np.zeros((grid.shape[0] + 1, grid.shape[1]), np.int32)
    np.add.at(change, (low, ix), 1)
    np.add.at(change, (high + 1, ix), -1)
    return change.cumsum(0)[:-1] > 0


def _column_spans(grid: Grid, starts_m: np.ndarray, ends_m: np.ndarray, gap_m: float) -> tuple[np.ndarray, ...]:
    """For every column that a leg comes within the gap of: the leg, the column, and its first and last row there."""
    rows, columns = grid.shape
    gap = gap_m / grid.resolution_m
    a, b = (starts_m - grid.origin_m) / grid.resolution_m, (ends_m - grid.origin_m) / grid.resolution_m
    first = _index(np.minimum(a[:, 0], b[:, 0]) - gap, columns)
    count = _index(np.maximum(a[:, 0], b[:, 0]) + gap, columns) - first + 1
    leg, ix = _ranges(first, count)
    (x, y) = a[leg].T
    (dx, dy) = (b - a)[leg].T
    dx = np.where(np.abs(dx) < 1e-300, 1e-300, dx)  # a vertical leg then spans its whole height
    entering = y + dy * np.clip((ix - gap - x) / dx, 0, 1)
    leaving = y + dy * np.clip((ix + 1 + gap - x) / dx, 0, 1)
    return leg, ix, _index(np.minimum(entering, leaving) - gap, rows), _index(np.maximum(entering, leaving) + gap, rows)


def _ranges(first: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The members of many ranges of integers, one range after the other: whose each is, and its value."""
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) - np.repeat(count.cumsum() - count - first, count)


def _index(position: np.ndarray, size: int) -> np.ndarray:
    return np.minimum(np.maximum(position, 0), size - 1).astype(np.intp)
