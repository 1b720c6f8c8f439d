"""The posterior deviation, each tile's from the passes near it and a thinned set further out."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from radiomap_core.covariance import Covariance
from radiomap_reconstructor.methods.kriging.pairs import noise_share
from radiomap_reconstructor.methods.kriging.preconditioner import scaled_places
from radiomap_reconstructor.observations import Observations

TILE, TILE_NEAR, TILE_FAR, FAR_BLOCK = 8, 80, 48, 4


def deviation_db(passes: Observations, covariance: Covariance) -> np.ndarray:
    """[plane, iy, ix], for readings with white noise."""
    grid, position_m = passes.grid, passes.position_m
    noise = covariance.noise_db**2 * noise_share(passes)
    is_far = np.zeros(len(passes), bool)
    shuffled = np.random.default_rng(0).permutation(len(passes))
    blocks = np.c_[passes.cells // FAR_BLOCK, passes.plane][shuffled]
    is_far[shuffled[np.unique(blocks, axis=0, return_index=True)[1]]] = True
    tiles = np.argwhere(np.ones((len(passes.planes_m), *-(-np.array(grid.shape) // TILE)))) * (1, TILE, TILE)
    corners_m = np.c_[grid.centres_m(tiles[:, 1:]), passes.planes_m[tiles[:, 0]]]
    offsets_m = np.c_[np.argwhere(np.ones((TILE, TILE)))[:, ::-1] * grid.resolution_m, np.zeros(TILE**2)]
    chosen = []
    for group, most in ((np.flatnonzero(is_far), TILE_FAR), (np.flatnonzero(~is_far), TILE_NEAR)):
        if len(group):
            tree, ranks = KDTree(scaled_places(position_m[group], covariance)), np.arange(min(most, len(group))) + 1
            chosen.append(group[tree.query(scaled_places(corners_m + offsets_m.mean(0), covariance), ranks)[1]])
    explained = np.empty(tiles[-1] + (1, TILE, TILE))
    for (plane, iy, ix), corner_m, near in zip(tiles, corners_m, np.hstack(chosen), strict=True):
        both = covariance.between(position_m[near], np.vstack([position_m[near], corner_m + offsets_m]))
        factor = np.linalg.cholesky(both[:, : len(near)] + np.diag(noise[near]))
        white = solve_triangular(factor, both[:, len(near) :], lower=True, check_finite=False)
        explained[plane, iy : iy + TILE, ix : ix + TILE] = (white**2).sum(0).reshape(TILE, TILE)
    prior = covariance.between(position_m[:1], position_m[:1]).item()
    return np.sqrt(np.maximum(prior - explained[:, : grid.shape[0], : grid.shape[1]], 1e-9 * prior))
