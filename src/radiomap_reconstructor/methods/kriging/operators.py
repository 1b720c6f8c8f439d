"""The covariance's terms as products with a vector, each in time almost linear in cells and observations."""

import numpy as np
from scipy import fft, sparse
from scipy.linalg import lapack

from radiomap_core.covariance import Covariance, matern, ray_coordinates
from radiomap_reconstructor.observations import Observations

RAY_NODES = (144, 56, 3)  # of azimuth, elevation and range
SINGLE_PRECISION_NUGGET = 1e-3  # with this much noise over the variance, rounding in single precision does no harm


class Convolution:
    """The broad and the fine term. Over a grid each is a convolution, so FFTs apply it."""

    def __init__(self, observations: Observations, c: Covariance) -> None:
        self._observations = observations
        planes, rows, columns = observations.shape
        self._padded = [fft.next_fast_len(2 * side - 1, real=True) for side in (rows, columns)]
        self._precision = np.float32 if (c.noise_db / c.broad_db) ** 2 > SINGLE_PRECISION_NUGGET else np.float64
        dy, dx = (np.minimum(np.arange(side), side - np.arange(side)) for side in self._padded)
        quarter_m = np.hypot(*np.ogrid[: dy.max() + 1, : dx.max() + 1]) * observations.grid.resolution_m
        up_m = np.abs(observations.planes_m[:, None] - observations.planes_m)
        terms = [(c.broad_db, matern(quarter_m / c.broad_m, c.roughness), c.broad_height_m)]
        if c.fine_db:
            terms.append((c.fine_db, np.exp(-quarter_m / c.fine_m), c.fine_height_m))
        self._terms = [
            (
                (db**2 * fft.rfft2(across[dy][:, dx]).real).astype(self._precision),
                matern(up_m / height_m).astype(self._precision),
            )
            for db, across, height_m in terms
        ]
        plane, own = np.nonzero(observations.weights)
        flat = np.ravel_multi_index((plane, *observations.cells[own].T), observations.shape)
        self._blend = sparse.csr_array(
            (observations.weights[plane, own], (own, flat)), (len(observations), planes * rows * columns)
        )
        self._unblend = self._blend.T

    def field(self, weights: np.ndarray) -> np.ndarray:
        """[plane, iy, ix]: each cell's covariance with the observations, times their (n,) weights."""
        planes, rows, columns = self._observations.shape
        impulses = (self._unblend @ weights).reshape(self._observations.shape).astype(self._precision, copy=False)
        waves = fft.fft(fft.rfft(impulses, self._padded[1]), self._padded[0], axis=1)
        if planes == 1:
            waves *= sum(spectrum for spectrum, _ in self._terms)
        else:
            parts = waves.view(self._precision).reshape(planes, -1)
            waves = sum(s * (lift @ parts).view(waves.dtype).reshape(waves.shape) for s, lift in self._terms)
        return fft.irfft(fft.ifft(waves, axis=1, overwrite_x=True)[:, :rows], self._padded[1])[..., :columns]

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        return self._blend @ self.field(weights).ravel()


class RayLattice:
    """Azimuth, elevation and range from the transmitter. A product of kernels over them is three small matrices."""

    def __init__(self, observations: Observations, source_m: tuple[float, float, float]) -> None:
        self._observations = observations
        self._shape = observations.shape
        terrain = observations.grid.terrain
        cells_m = observations.grid.positions_m(observations.planes_m, observations.shape[1:])
        self.rays = ray_coordinates(cells_m, source_m, terrain).astype(np.float32)  # [3, plane, iy, ix]
        some = self.rays.reshape(3, -1)[:, :: 1 + self.rays[0].size // 5000]
        # Half of the nodes go where the cells are, and half evenly, so that the few cells overhead have some too.
        self._nodes = [
            np.unique([np.quantile(part, np.linspace(0, 1, count)) + np.linspace(axis.min(), axis.max(), count)]) / 2
            for part, axis, count in zip(some, self.rays, RAY_NODES, strict=True)
        ]
        self._from_observations = self._interpolation(ray_coordinates(observations.position_m, source_m, terrain))
        self._to_nodes = self._from_observations.T
        self._from_cells = self._interpolation(self.rays.reshape(3, -1))

    def kernel(self, azimuth_rad: float, elevation_rad: float, log_range: float) -> list[np.ndarray]:
        """The three matrices of an exponential kernel with these lengths."""
        apart = [np.abs(nodes[:, None] - nodes) for nodes in self._nodes]
        apart[0] = np.minimum(apart[0], 2 * np.pi - apart[0])
        lengths = azimuth_rad, elevation_rad, log_range
        return [
            np.exp(-np.minimum(a / length, 25)).astype(np.float32) for a, length in zip(apart, lengths, strict=True)
        ]

    def at_observations(self, kernel: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
        return self._from_observations @ self._spread(kernel, weights)

    def field(self, kernel: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
        """[plane, iy, ix]: each cell's kernel with the observations, times their (n,) weights."""
        return (self._from_cells @ self._spread(kernel, weights)).reshape(self._shape)

    def _spread(self, kernel: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
        azimuth, elevation, log_range = kernel
        nodes = (self._to_nodes @ weights).astype(np.float32).reshape(len(log_range), -1)
        return (azimuth @ ((log_range @ nodes).reshape(-1, len(azimuth), len(elevation)) @ elevation)).ravel()

    def _interpolation(self, rays: np.ndarray) -> sparse.csr_array:
        """From the nodes, ordered by range, azimuth and elevation, to (3, n) ray coordinates."""
        n = rays.shape[1]
        index = np.zeros((1, n), np.int32)
        share = np.ones((1, n), np.float32)
        for axis in (2, 0, 1):
            size = len(self._nodes[axis])
            place = np.interp(rays[axis], self._nodes[axis], np.arange(size)).astype(np.float32)
            low = place.astype(np.int32)
            index = np.vstack([index * size + low, index * size + np.minimum(low + 1, size - 1)])
            upper = place - np.floor(place)
            share = np.vstack([share * (1 - upper), share * upper])
        shape = n, int(np.prod([len(nodes) for nodes in self._nodes]))
        return sparse.csr_array((share.T.ravel(), index.T.ravel(), 8 * np.arange(n + 1)), shape)


class ReadingErrors:
    """The drift and each flight's offset. The drift is a Markov process, so two bidiagonal solves apply it."""

    def __init__(self, observations: Observations, c: Covariance) -> None:
        self._flight = observations.flight
        self._c = c
        timed = np.flatnonzero(np.isfinite(observations.time_s) & (c.drift_db > 0))
        self._order = timed[np.lexsort((observations.time_s[timed], observations.flight[timed]))]
        new_flight = np.diff(observations.flight[self._order])
        lags = np.where(new_flight, np.inf, np.diff(observations.time_s[self._order]) / c.drift_s)
        self._band = np.stack([np.ones(len(timed)), np.r_[-np.exp(-lags), 0][: len(timed)]])

    def drift(self, weights: np.ndarray) -> np.ndarray:
        """The drift's covariance times (n,) weights."""
        product = np.zeros(len(weights))
        if len(own := weights[self._order]):
            forwards, backwards = (lapack.dtbtrs(self._band, own[:, None], "L", way)[0][:, 0] for way in "NT")
            product[self._order] = self._c.drift_db**2 * (forwards + backwards - own)
        return product

    def offsets(self, weights: np.ndarray) -> np.ndarray:
        """The same for the offsets."""
        return self._c.offset_db**2 * np.bincount(self._flight, weights)[self._flight]
