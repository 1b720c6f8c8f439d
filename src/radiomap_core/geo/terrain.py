"""The ground under a grid, and the surface from which a flight's heights count.

Layers, samples and planners know heights above the ground alone. A `Surface` turns those into true space, for the
vehicle and for rays. Level ground is a surface of zeros.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.geo.airspace import widen
from radiomap_core.geo.polyline import points_at
from radiomap_core.grid import Grid

SMOOTH_OVER_M = 8.0  # a vehicle does not follow each step of a model in whole metres
SMOOTH_WITHIN_M = 2.0  # of the ground
STRAY_M = 2.0  # how far a mission's straight leg may lie above or below its height over the surface
HEADROOM_M = SMOOTH_WITHIN_M + STRAY_M + 1  # between the highest altitude and the ceiling; 1 m is for coarse cells
RAMP = 0.5  # the slope at which the surface rises towards a roof that is flown over
RETURN_SHARE = 0.5  # of the lowest altitude, which was chosen to clear the trees: a Return keeps this above the ground
MOST_RETURN_M = 30.0  # and needs no more than this


@dataclass(frozen=True, eq=False)
class Surface:
    """Heights at the centres of the [iy, ix] cells. They are bilinear between, and the outermost hold beyond."""

    grid: Grid
    z_m: np.ndarray

    @cached_property
    def is_level(self) -> bool:
        return not np.ptp(self.z_m)

    def at(self, xy_m: ArrayLike) -> np.ndarray:
        """The (...) heights at (..., 2) or (..., 3) positions. NaN where a position is."""
        xy_m = np.asarray(xy_m, float)[..., :2]
        if self.is_level:
            return np.full(xy_m.shape[:-1], self.z_m.flat[0])
        cells = (xy_m.reshape(-1, 2) - self.grid.origin_m)[:, ::-1] / self.grid.resolution_m - 0.5
        placed = np.isfinite(cells).all(1)
        z_m = ndimage.map_coordinates(self.z_m, np.nan_to_num(cells).T, order=1, mode="nearest")
        return np.where(placed, z_m, np.nan).reshape(xy_m.shape[:-1])

    def lifted(self, points_m: ArrayLike) -> np.ndarray:
        """(..., 3) positions with heights above the surface, in true space."""
        lifted_m = np.array(points_m, float)
        lifted_m[..., 2] += self.at(lifted_m)
        return lifted_m

    def lowered(self, points_m: ArrayLike) -> np.ndarray:
        """The reverse."""
        lowered_m = np.array(points_m, float)
        lowered_m[..., 2] -= self.at(lowered_m)
        return lowered_m

    def cut(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An (n, 3) polyline in legs so short that they follow the surface, and the indices of its own points there."""
        if self.is_level or len(points_m) < 2:
            return points_m, np.arange(len(points_m))
        across_m = np.hypot(*np.diff(points_m[:, :2], axis=0).T)
        pieces = np.ceil(2 * across_m / self.grid.resolution_m - 1e-6).clip(1).astype(int)
        own = np.r_[0, pieces.cumsum()]
        steps = np.arange(own[-1] + 1)
        return points_at(steps, own, points_m), own

    def counted_from(self, z_m: float) -> "Surface":
        """With that height as zero."""
        return Surface(self.grid, self.z_m - z_m)


@dataclass(frozen=True, eq=False)
class Terrain(Surface):
    """A model's heights, in its own datum. A flight uses only their differences from the one at home."""

    peak_m: np.ndarray  # the highest ground in each cell; infinite where the model has none, and `z_m` is a guess

    @classmethod
    def level(cls, grid: Grid) -> "Terrain":
        return cls(grid, np.zeros(grid.shape), np.zeros(grid.shape))

    @property
    def draped(self) -> Grid:
        """The grid, laid over this ground."""
        return replace(self.grid, terrain=self)

    @property
    def relief_m(self) -> float:
        """How far the ground rises and falls."""
        return float(np.ptp(self.z_m))

    @property
    def known(self) -> np.ndarray:
        """[iy, ix]: the cells that the model covers."""
        return np.isfinite(self.peak_m)

    @cached_property
    def smoothed(self) -> Surface:
        """What a flight follows."""
        if self.is_level:
            return self
        smooth_m = ndimage.gaussian_filter(self.z_m, SMOOTH_OVER_M / self.grid.resolution_m, mode="nearest")
        return Surface(self.grid, smooth_m.clip(self.z_m - SMOOTH_WITHIN_M, self.z_m + SMOOTH_WITHIN_M))

    def roofs_m(self, surface: Surface, room_m: np.ndarray | float, margin_m: float) -> np.ndarray:
        """[iy, ix]: the height above a surface that keeps `room_m` above each cell from anywhere within the margin."""
        lowest_m = -widen(-surface.z_m, surface.grid, margin_m + surface.grid.resolution_m)
        return np.asarray(self.peak_m - lowest_m + room_m + (0.0 if surface.is_level else STRAY_M))

    def raised(self, room_m: np.ndarray, margin_m: float, altitude_m: float, most_m: float) -> Surface:
        """The smoothed ground, with a ramp over each cell whose `room_m` a rise of up to `most_m` would clear."""
        grid = self.grid
        smooth_m = self.smoothed.z_m
        fits = self.roofs_m(Surface(grid, smooth_m), room_m, margin_m) + STRAY_M <= altitude_m + most_m
        needed_m = np.where(fits, self.peak_m + room_m + STRAY_M - altitude_m + 1e-6, -np.inf)
        rise_m = (widen(needed_m, grid, margin_m + grid.resolution_m) - smooth_m).clip(0, most_m)
        drop_m = RAMP * grid.resolution_m * np.hypot(*np.mgrid[-1:2, -1:2])
        for _ in range(math.ceil(rise_m.max() / drop_m[0, 1])):
            rise_m = ndimage.grey_dilation(rise_m, structure=-drop_m, mode="nearest")
        return Surface(grid, smooth_m + rise_m)

    def return_floor_m(self, room_m: np.ndarray | float, lowest_altitude_m: float) -> np.ndarray:
        """[iy, ix]: the least height, in the model's datum, at which an autopilot's Return may cross each cell."""
        return np.asarray(self.peak_m + np.maximum(room_m, min(RETURN_SHARE * lowest_altitude_m, MOST_RETURN_M)))


LEVEL = Terrain.level(Grid((1, 1), 1.0))


def terrain_of(grid: Grid) -> Terrain:
    """The ground under a grid, level or not."""
    return grid.terrain or LEVEL


def cells_under(grid: Grid, ground: BaseGeometry | None) -> np.ndarray:
    """[iy, ix]: the cells whose centres lie in a polygon, or within half a cell of it. None stands for all."""
    if ground is None:
        return np.ones(grid.shape, bool)
    x_m, y_m = np.moveaxis(grid.centres_m(), -1, 0)
    return np.asarray(shapely.intersects_xy(ground.buffer(grid.resolution_m / 2), x_m, y_m))
