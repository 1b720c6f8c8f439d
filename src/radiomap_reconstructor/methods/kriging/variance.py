"""The posterior deviation, each tile's from the observations near it and a thinned set further out."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from radiomap_core.covariance import Covariance
from radiomap_reconstructor.methods.kriging.pairs import noise_share
from radiomap_reconstructor.methods.kriging.preconditioner import scaled_places
from radiomap_reconstructor.observations import Observations

TILE = 8
TILE_NEAR = 80
TILE_FAR = 48
FAR_BLOCK = 4


def deviation_db(observations: Observations, covariance: Covariance) -> np.ndarray:
    """[plane, iy, ix], for readings with white noise."""
    grid = observations.grid
    position_m = observations.position_m
    noise = covariance.noise_db**2 * noise_share(observations)
    is_far = np.zeros(len(observations), bool)
    shuffled = np.random.default_rng(0).permutation(len(observations))
    blocks = np.c_[observations.cells // FAR_BLOCK, observations.plane][shuffled]
    is_far[shuffled[np.unique(blocks, axis=0, return_index=True)[1]]] = True
    tiles = np.argwhere(np.ones((len(observations.planes_m), *-(-np.array(grid.shape) // TILE)))) * (1, TILE, TILE)
    corners_m = np.c_[grid.centres_m(tiles[:, 1:]), observations.planes_m[tiles[:, 0]]]
    offsets_m = np.c_[np.argwhere(np.ones((TILE, TILE)))[:, ::-1] * grid.resolution_m, np.zeros(TILE**2)]
    chosen = []
    for group, most in ((np.flatnonzero(is_far), TILE_FAR), (np.flatnonzero(~is_far), TILE_NEAR)):
        if len(group):
            tree = KDTree(scaled_places(position_m[group], covariance))
            ranks = np.arange(min(most, len(group))) + 1
            chosen.append(group[tree.query(scaled_places(corners_m + offsets_m.mean(0), covariance), ranks)[1]])
    explained = np.empty(tiles[-1] + (1, TILE, TILE))
    for (plane, iy, ix), corner_m, near in zip(tiles, corners_m, np.hstack(chosen), strict=True):
        both = covariance.between(position_m[near], np.vstack([position_m[near], corner_m + offsets_m]))
        factor = np.linalg.cholesky(both[:, : len(near)] + np.diag(noise[near]))
        white = solve_triangular(factor, both[:, len(near) :], lower=True, check_finite=False)
        explained[plane, iy : iy + TILE, ix : ix + TILE] = (white**2).sum(0).reshape(TILE, TILE)
    prior = covariance.between(position_m[:1], position_m[:1]).item()
    return np.sqrt(np.maximum(prior - explained[:, : grid.shape[0], : grid.shape[1]], 1e-9 * prior))
