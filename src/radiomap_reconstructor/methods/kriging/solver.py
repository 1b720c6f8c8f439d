"""Kriging on a grid, in time that grows almost linearly with cells and samples."""

import numpy as np
from scipy import fft, sparse
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from radiomap_reconstructor.methods.kriging.kernel import Kernel, fit_kernel

DENSE_CELLS = 600  # up to here a Cholesky factorisation is quicker than iterating
NEIGHBOURS = 12  # of each cell in the preconditioner
TOLERANCE = 2e-3  # of the residual, relative to the samples; the map is then within a few hundredths of a dB
TILE, TILE_NEAR, TILE_FAR, FAR_BLOCK = 8, 80, 48, 4  # for the variance


class Kriging:
    """A Gaussian process over the measured cells of a grid, of which there must be at least one."""

    def __init__(
        self,
        observed_db: np.ndarray,
        count: np.ndarray | None = None,
        fit_cells: int = 1000,
        kernel: Kernel | None = None,
    ) -> None:
        measured = np.isfinite(observed_db)
        shuffle = np.random.default_rng(0).permutation(int(measured.sum()))  # the preconditioner needs a random order
        self.shape = observed_db.shape
        self.cells = np.argwhere(measured)[shuffle]
        values = observed_db[measured][shuffle].astype(float)
        self.level_db = float(values.mean())
        self._centred = values - self.level_db
        # Repeated readings average away only part of the noise: the rest is fading that they share.
        share = np.ones(len(values)) if count is None else 1 + 2 / np.maximum(count[measured][shuffle], 1)
        share /= share.mean()
        self.kernel = kernel or fit_kernel(self.cells, self._centred, share, fit_cells)
        self._nuggets = self.kernel.nugget * share

    def mean_db(self) -> np.ndarray:
        """The posterior mean. On a grid the covariance is a convolution, so FFTs apply it."""
        padded = [fft.next_fast_len(2 * side - 1, real=True) for side in self.shape]
        dy, dx = (np.minimum(np.arange(side), side - np.arange(side)) for side in padded)
        spectrum = fft.rfft2(self.kernel.correlation(np.hypot(dy[:, None], dx))).real
        rows, columns = self.shape
        at = tuple(self.cells.T)

        def spread(weights: np.ndarray) -> np.ndarray:
            impulses = np.zeros(self.shape)
            impulses[at] = weights
            waves = fft.fft(fft.rfft(impulses, padded[1]), padded[0], axis=0) * spectrum
            return fft.irfft(fft.ifft(waves, axis=0, overwrite_x=True)[:rows], padded[1])[:, :columns]

        n = len(self.cells)
        if n <= DENSE_CELLS:
            factor = cho_factor(self._gram(np.arange(n)).T, overwrite_a=True, check_finite=False)
            weights = cho_solve(factor, self._centred, check_finite=False)
        else:
            gram = LinearOperator((n, n), lambda w: spread(w)[at] + self._nuggets * w, dtype=float)
            weights, _ = cg(gram, self._centred, atol=TOLERANCE * np.linalg.norm(self._centred) + 1e-12,
                            maxiter=500, M=self._preconditioner())  # fmt: skip
        return self.level_db + spread(weights)

    def std_db(self) -> np.ndarray:
        """The posterior deviation, each tile's from the samples near it and a thinned set further out."""
        is_far = np.zeros(len(self.cells), bool)
        is_far[np.unique(self.cells // FAR_BLOCK, axis=0, return_index=True)[1]] = True
        corners = np.argwhere(np.ones(-(-np.array(self.shape) // TILE))) * TILE
        chosen = []
        for group, most in ((np.flatnonzero(is_far), TILE_FAR), (np.flatnonzero(~is_far), TILE_NEAR)):
            if len(group):
                ranks = np.arange(min(most, len(group))) + 1
                chosen.append(group[KDTree(self.cells[group]).query(corners + (TILE - 1) / 2, ranks)[1]])
        offsets = np.argwhere(np.ones((TILE, TILE)))
        explained = np.empty(corners[-1] + TILE)
        for (iy, ix), near in zip(corners, np.hstack(chosen), strict=True):
            cross = self.kernel.correlation(cdist(self.cells[near] - (iy, ix), offsets))
            white = solve_triangular(np.linalg.cholesky(self._gram(near)), cross, lower=True, check_finite=False)
            explained[iy : iy + TILE, ix : ix + TILE] = (white**2).sum(0).reshape(TILE, TILE)
        return np.sqrt(self.kernel.variance * np.maximum(1 - explained[: self.shape[0], : self.shape[1]], 1e-9))

    def _gram(self, rows: np.ndarray) -> np.ndarray:
        gram = self.kernel.correlation(cdist(self.cells[rows], self.cells[rows]))
        gram[np.diag_indices(len(rows))] += self._nuggets[rows]
        return gram

    def _preconditioner(self) -> LinearOperator:
        """Vecchia's sparse inverse factor: each cell regressed on its nearest earlier cells."""
        n, m = len(self.cells), NEIGHBOURS
        first = 8 * m
        head = solve_triangular(np.linalg.cholesky(self._gram(np.arange(first))), np.eye(first), lower=True)
        blocks = [sparse.csr_array(head)]
        blocks[0].resize((first, n))
        cells = self.cells.astype(np.int32)
        while first < n:
            own = np.arange(first, min(n, first + min(first // 3, 20_000)))
            _, earlier = KDTree(cells[:first], balanced_tree=False).query(cells[own], m)
            group = np.c_[earlier, own]
            iy, ix = cells[group, 0], cells[group, 1]
            squared = (iy[:, :, None] - iy[:, None]) ** 2 + (ix[:, :, None] - ix[:, None]) ** 2
            gram = self.kernel.correlation(np.sqrt(squared))
            gram[:, np.arange(m + 1), np.arange(m + 1)] += self._nuggets[group]
            last = np.linalg.solve(gram, np.eye(m + 1)[None, :, m:])[..., 0]
            entries = (last / np.sqrt(last[:, m:])).ravel(), group.ravel(), np.arange(len(own) + 1) * (m + 1)
            blocks.append(sparse.csr_array(entries, shape=(len(own), n)))
            first += len(own)
        factor = sparse.vstack(blocks, format="csr")
        transposed = factor.T
        return LinearOperator((n, n), lambda residual: transposed @ (factor @ residual), dtype=float)
