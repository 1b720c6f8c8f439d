"""Moving points out of buildings and inside the fence."""

import numpy as np
from scipy import ndimage

from radiomap_core.geo.volume import CLIMB_COST, Volume

PROBES = np.linspace(0.1, 0.9, 5)  # shares of a leg at which roofs are looked for; one that is missed costs a detour


class FreeSpace:
    """The [altitude, iy, ix] free cells of a volume."""

    def __init__(self, volume: Volume, free: np.ndarray) -> None:
        self._volume = volume
        self._free = free
        grid = volume.grid
        inset_m = grid.resolution_m / 2
        self._low_m = np.array([*np.add(grid.bounds_m[:2], inset_m), self._volume.lowest_m])
        self._high_m = np.array([*np.subtract(grid.bounds_m[2:], inset_m), self._volume.highest_m])
        self._nearest = np.array([_nearest_cells(cells if cells.any() else free[-1]) for cells in free])
        low = free[-1] & (volume.wide_roofs_m > volume.lowest_m)
        self._low_roofs_m = np.where(low, volume.wide_roofs_m, -np.inf) if low.any() else None

    def nearest_m(self, points_m: np.ndarray) -> np.ndarray:
        """The (n, 3) points, each moved into a free cell, sideways or upwards, whichever is quicker."""
        volume = self._volume
        points_m = np.clip(points_m, self._low_m, self._high_m)
        iy, ix = volume.grid.cells_at(points_m[:, :2]).T
        rise_m = np.where(self._free[-1, iy, ix], volume.wide_roofs_m[iy, ix] - points_m[:, 2], np.inf)
        if (inside := np.flatnonzero(rise_m > 0)).size:
            layer = np.searchsorted(volume.altitudes_m, points_m[inside, 2], side="right") - 1
            aside_m = volume.grid.centres_m(self._nearest[layer, :, iy[inside], ix[inside]])
            over = CLIMB_COST * rise_m[inside] < np.hypot(*(aside_m - points_m[inside, :2]).T)
            points_m[inside[~over], :2] = aside_m[~over]
            points_m[inside[over], 2] += rise_m[inside[over]]
        return points_m

    def over_roofs(self, points_m: np.ndarray) -> np.ndarray:
        """The (n, 3) polyline with both ends of each leg raised to the roofs under it that can be flown over."""
        if self._low_roofs_m is None:
            return points_m
        between_m = points_m[:-1, :2] + PROBES[:, None, None] * np.diff(points_m[:, :2], axis=0)
        iy, ix = np.moveaxis(self._volume.grid.cells_at(between_m), -1, 0)
        roofs_m = np.r_[-np.inf, self._low_roofs_m[iy, ix].max(0), -np.inf]
        return np.c_[points_m[:, :2], np.maximum(points_m[:, 2], np.maximum(roofs_m[:-1], roofs_m[1:]))]


def _nearest_cells(cells: np.ndarray) -> np.ndarray:
    return ndimage.distance_transform_edt(~cells, return_distances=False, return_indices=True)
