"""Where the vehicle may fly: inside the fence, on the grid and clear of blocked cells."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.cell_search import CellSearch
from radiomap_core.geo.clear_space import ClearSpace, cells_on_boundary
from radiomap_core.grid import Cell, Grid

# Our own legs keep this much more distance than `allows` asks for, so that rounding never gets one refused.
SLACK_M = 1e-3
TOUCH_M = 1e-7
ENTRY_RADII = (1, 4, 16, 48)  # cells searched around a position for a free centre in sight of it


class Airspace:
    """Legs keep `margin_m` from the polygon's edges and from blocked cells, there rounded up to whole cells.

    `blocked` marks the cells that a planner must avoid. Any four-neighbour path through the centres of the other
    cells is allowed. The grid's own edge is a limit too, without a margin.
    """

    def __init__(
        self, grid: Grid, polygon: BaseGeometry | None = None, blocked: np.ndarray | None = None, margin_m: float = 0
    ) -> None:
        obstacles = np.zeros(grid.shape, bool) if blocked is None else np.asarray(blocked, bool)
        if obstacles.shape != grid.shape:
            raise RadiomapError(f"the blocked cells have the shape {obstacles.shape}; give the grid's, {grid.shape}")
        if not 0 <= margin_m < math.inf:
            raise RadiomapError(f"the margin is {margin_m} m; it must be zero or more")
        self.grid = grid
        self.polygon = polygon
        self.margin_m = margin_m
        widened = widen(obstacles, grid, margin_m)
        kept_m = max(margin_m - 2 * SLACK_M, 0)
        self._bare = ClearSpace(grid, polygon, obstacles, TOUCH_M)
        self._allowed = ClearSpace(grid, _shrunk(polygon, kept_m), widened, TOUCH_M)
        self._ours = ClearSpace(grid, _shrunk(polygon, kept_m + SLACK_M), widened, SLACK_M)
        outside, self._at_fence = _fence_cells(self._ours)
        self.blocked: np.ndarray = widened | outside

    def allows(self, points_xy: ArrayLike, *, keep_margin: bool = True) -> bool:
        """Whether every leg of the polyline, or a single point, may be flown. NaN may not."""
        points = _polyline(points_xy)
        starts, ends = (points[:-1], points[1:]) if len(points) > 1 else (points, points)
        return bool(self.clear(starts, ends, keep_margin=keep_margin).all())

    def clear(self, starts_xy: np.ndarray, ends_xy: np.ndarray, *, keep_margin: bool = True) -> np.ndarray:
        """Which of the legs from (n, 2) starts to (n, 2) ends `allows` would allow."""
        return (self._allowed if keep_margin else self._bare).clear(starts_xy, ends_xy)

    def route(self, a_xy: ArrayLike, b_xy: ArrayLike) -> np.ndarray | None:
        """A short allowed polyline from a to b, or None where there is none.

        An end may lie within the margin, as a vehicle does after a gust. Only its own leg then uses the margin.
        """
        a, b = _polyline(a_xy)[0], _polyline(b_xy)[0]
        if self.allows([a, b]):
            return np.array([a, b])
        entries = self._entries(a, b)
        if entries is None:
            return None
        return self._pulled_tight(np.vstack([a, self.grid.centres_m(self._search.walk(*entries)), b]))

    def cut_off(self, home_xy: ArrayLike) -> np.ndarray:
        """The blocked cells and those with no way home. After this call, routes home need no further search."""
        home = _polyline(home_xy)[0]
        entries = self._entries(home, home)
        if entries is None:
            return np.ones(self.grid.shape, bool)
        self._search.prepare(entries[1])
        return self._search.region != self._search.region[entries[1]]

    def straighten(self, points_xy: ArrayLike, tolerance_m: float) -> np.ndarray:
        """Fewer, longer legs that pass within the tolerance of every point. An allowed polyline stays allowed."""
        return simplify(_polyline(points_xy), tolerance_m, lambda a, b: bool(self._ours.clear(a, b)[0]))

    @cached_property
    def _search(self) -> CellSearch:
        return CellSearch(~self.blocked, ~self.blocked & ~self._at_fence)

    def _entries(self, a: np.ndarray, b: np.ndarray) -> tuple[Cell, Cell] | None:
        """The nearest connected pair of free cells, one in sight of each position."""
        if not self._bare.clear(np.array([a, b]), np.array([a, b])).all():
            return None
        for radius in ENTRY_RADII:
            near_a = self._in_sight(a, radius)
            near_b = self._in_sight(b, radius)
            for region, cell in near_b.items():
                if region in near_a:
                    return near_a[region], cell
        return None

    def _in_sight(self, point: np.ndarray, radius: int) -> dict[int, Cell]:
        """Per connected region, nearest first, the nearest free cell that one leg from the point reaches."""
        iy, ix = self.grid.cell_at(*point)
        top, left = max(iy - radius, 0), max(ix - radius, 0)
        cells = np.argwhere(~self.blocked[top : iy + radius + 1, left : ix + radius + 1]) + np.array([top, left])
        centres = self.grid.centres_m(cells)
        seen = (self._allowed if self.allows(point) else self._bare).clear(point, centres)
        nearest: dict[int, Cell] = {}
        for y, x in cells[seen][np.hypot(*(centres[seen] - point).T).argsort(kind="stable")].tolist():
            nearest.setdefault(int(self._search.region[y, x]), (y, x))
        return nearest

    def _pulled_tight(self, points: np.ndarray) -> np.ndarray:
        """From each corner, go straight to a far point of the walk that is in sight."""
        points = points[np.r_[True, np.diff(points, axis=0).any(1)]]
        corners = [0]
        while corners[-1] < len(points) - 1:
            here = corners[-1]
            ahead = np.unique(np.minimum(here + 2 ** np.arange(14), len(points) - 1))
            best = here + 1
            while len(ahead):  # each round looks between the furthest point in sight and the next one tried
                best = int(ahead[self._ours.clear(points[here], points[ahead])].max(initial=best))
                hidden = int(ahead[ahead > best].min(initial=ahead[-1] + 1))
                ahead = np.arange(best + 1, hidden, (hidden - best) // 16 + 1)
            corners.append(best)
        return points[corners]


def simplify(points_m: np.ndarray, tolerance_m: float, allows: Callable[[np.ndarray, np.ndarray], bool]) -> np.ndarray:
    """Douglas and Peucker's simplification of an (n, 2) or (n, 3) polyline. It also splits a forbidden leg."""
    kept = np.ones(len(points_m), bool)
    spans = [(0, len(points_m) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        off_m = _distance_to_leg(points_m[first + 1 : last], points_m[first], points_m[last])
        if off_m.max() <= tolerance_m + TOUCH_M and allows(points_m[first], points_m[last]):
            kept[first + 1 : last] = False
        else:
            split = first + 1 + int(off_m.argmax())
            spans += [(first, split), (split, last)]
    return points_m[kept]


def widen(cells: np.ndarray, grid: Grid, margin_m: float) -> np.ndarray:
    """The greatest of the [iy, ix] values within the margin of each cell, rounded up to whole cells."""
    reach = min(math.ceil(margin_m / grid.resolution_m - 1e-9), max(grid.shape))
    return ndimage.maximum_filter(cells, 2 * reach + 1)


def _polyline(points_xy: ArrayLike) -> np.ndarray:
    points = np.asarray(points_xy, float)
    return np.atleast_2d(points)[:, :2] if points.size else np.empty((0, 2))


def _shrunk(polygon: BaseGeometry | None, distance_m: float) -> BaseGeometry | None:
    # A rounded corner is drawn with chords, which would cut into the margin.
    if polygon is None or distance_m == 0:
        return polygon
    return polygon.buffer(-distance_m, join_style="mitre", mitre_limit=1.5)


def _fence_cells(space: ClearSpace) -> tuple[np.ndarray, np.ndarray]:
    """The cells that the fence rules out, and those that it passes through."""
    grid = space.grid
    polygon = space.polygon
    if polygon is None or polygon.is_empty:
        return np.full(grid.shape, polygon is not None), np.zeros(grid.shape, bool)
    at_fence = cells_on_boundary(grid, polygon)

    # The fence cuts the other cells into patches, each wholly inside or wholly outside: one test a patch will do.
    patch, patches = ndimage.label(~at_fence)
    sample = np.zeros(patches + 1, int)
    sample[patch.ravel()] = np.arange(grid.size)
    inside = shapely.contains_xy(polygon, grid.centres_m(np.column_stack(np.divmod(sample, grid.shape[1]))))[patch]
    inside[at_fence] = shapely.contains_xy(polygon, grid.centres_m(np.argwhere(at_fence)))

    # A spike or a small hole can lie between two centres that are both inside.
    outside = ~inside
    for dy, dx in ((0, 1), (1, 0)):
        near = np.s_[: grid.shape[0] - dy, : grid.shape[1] - dx]
        far = np.s_[dy:, dx:]
        cells = np.argwhere(inside[near] & inside[far] & (at_fence[near] | at_fence[far]))
        steps = np.stack([cells, cells + np.array([dy, dx])], 1)
        crossed = steps[~shapely.covers(polygon, shapely.linestrings(grid.centres_m(steps)))]
        outside[crossed[..., 0], crossed[..., 1]] = True
    return outside, at_fence


def _distance_to_leg(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    leg = end - start
    along = np.clip((points - start) @ leg / max(leg @ leg, TOUCH_M**2), 0, 1)
    return np.linalg.norm(points - start - along[:, None] * leg, axis=1)
