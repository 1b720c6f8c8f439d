"""A coarse lattice of nodes through the volume, on which a flight is valued."""

import numpy as np
from scipy import sparse

from radiomap_core.geo.volume import Volume
from radiomap_core.layers import altitude_weights

NODES = 800  # in all; valuing a flight costs the square of this
MAX_HEIGHTS = 5


class Nodes:
    """Nodes in the order [height, y, x] over the box round the [iy, ix] free cells.

    A level between them is a quadratic B-spline of theirs sideways, and a linear blend upwards.
    """

    def __init__(self, volume: Volume, free: np.ndarray) -> None:
        self._grid = volume.grid
        altitudes_m = volume.altitudes_m
        self.heights_m = altitudes_m
        if len(altitudes_m) > MAX_HEIGHTS:
            self.heights_m = np.linspace(altitudes_m[0], altitudes_m[-1], MAX_HEIGHTS)
        rows, columns = np.flatnonzero(free.any(1)), np.flatnonzero(free.any(0))
        self.low_m, self.high_m = self._grid.centres_m(np.c_[rows[[0, -1]], columns[[0, -1]]])
        size_m = np.maximum(self.high_m - self.low_m, self._grid.resolution_m)
        each = NODES // len(self.heights_m)
        wanted_m = max(np.sqrt(size_m.prod() / each), 2 * size_m.max() / each, self._grid.resolution_m)
        self._counts = np.maximum(np.round(size_m / wanted_m).astype(int), 2)
        self._spacing_m = size_m / (self._counts - 1)
        self.spacing_m = float(self._spacing_m.max())
        x_m, y_m = (self.low_m[k] + self._spacing_m[k] * np.arange(self._counts[k]) for k in (0, 1))
        self.positions_m = np.stack(np.meshgrid(self.heights_m, y_m, x_m, indexing="ij")[::-1], -1).reshape(-1, 3)

    def gather(self, cells: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
        """Share out an [..., altitude, iy, ix] amount among the nodes, as [..., node]."""
        shares = []
        for axis, count in enumerate(self._grid.shape[::-1]):
            centres_m = self._grid.origin_m[axis] + (np.arange(count) + 0.5) * self._grid.resolution_m
            index, weight, _ = self._sideways(centres_m, axis)
            shares.append(np.zeros((count, self._counts[axis])))
            np.add.at(shares[-1], (np.arange(count)[:, None], index), weight)
        level = shares[1].T @ cells @ shares[0]
        return (altitude_weights(altitudes_m, self.heights_m) @ level.reshape(*cells.shape[:-2], -1)).reshape(
            *cells.shape[:-3], -1
        )

    def nearest(self, points_m: np.ndarray) -> np.ndarray:
        """The index of the node nearest to each of the (n, 3) points."""
        ix, iy = np.clip(np.round((points_m[:, :2] - self.low_m) / self._spacing_m), 0, self._counts - 1).astype(int).T
        return (np.abs(points_m[:, 2, None] - self.heights_m).argmin(1) * self._counts[1] + iy) * self._counts[0] + ix

    def blend(self, points_m: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The (m, node) matrix that gives the mean level over each row of (m, k, 3) points.

        With it comes the (m, k, entries, 3) derivative, per metre, of that point's entries in the matrix's data.
        """
        flat_m = points_m.reshape(-1, 3)
        ix, wx, dx = self._sideways(flat_m[:, 0], 0)
        iy, wy, dy = self._sideways(flat_m[:, 1], 1)
        iz, wz, dz = self._upwards(flat_m[:, 2])

        def product(z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
            return z[:, :, None, None] * y[:, None, :, None] * x[:, None, None, :] / points_m.shape[1]

        index = (iz[:, :, None, None] * self._counts[1] + iy[:, None, :, None]) * self._counts[0] + ix[:, None, None]
        first = np.arange(0, index.size + 1, index.size // len(points_m))
        data = product(wz, wy, wx).astype(np.float32).ravel()
        slopes = np.stack([product(wz, wy, dx), product(wz, dy, wx), product(dz, wy, wx)], -1)
        matrix = sparse.csr_array((data, index.ravel(), first), (len(points_m), len(self.positions_m)))
        return matrix, slopes.reshape(*points_m.shape[:2], -1, 3)

    def _sideways(self, at_m: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        place = (at_m - self.low_m[axis]) / self._spacing_m[axis]
        middle = np.round(place)
        off = place - middle
        index = np.clip(middle[:, None] + (-1, 0, 1), 0, self._counts[axis] - 1).astype(np.int32)
        weight = np.column_stack([(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2])
        return index, weight, np.column_stack([off - 0.5, -2 * off, off + 0.5]) / self._spacing_m[axis]

    def _upwards(self, z_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if len(self.heights_m) == 1:
            return np.zeros((len(z_m), 1), np.int32), np.ones((len(z_m), 1)), np.zeros((len(z_m), 1))
        under = np.clip(np.searchsorted(self.heights_m, z_m) - 1, 0, len(self.heights_m) - 2).astype(np.int32)
        gap_m = np.diff(self.heights_m)[under]
        share = np.clip((z_m - self.heights_m[under]) / gap_m, 0, 1)
        return np.column_stack([under, under + 1]), np.column_stack([1 - share, share]), (-1, 1) / gap_m[:, None]
