"""Vecchia's sparse inverse factor of the covariance: each observation regressed on its nearest earlier ones."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree

from radiomap_core.covariance import Covariance
from radiomap_reconstructor.methods.kriging.pairs import Pairs
from radiomap_reconstructor.observations import Observations

NEIGHBOURS = 12
HEAD = 160  # the first observations are factorised exactly


def preconditioner(observations: Observations, covariance: Covariance) -> LinearOperator:
    """An approximate inverse of the readings' covariance."""
    n = len(observations)
    m = NEIGHBOURS
    order = np.random.default_rng(0).permutation(n)  # in a random order the earlier neighbours lie on every side
    places = scaled_places(observations.position_m[order], covariance)
    first = min(n, HEAD)
    head = lapack.dtrtri(np.linalg.cholesky(Pairs(observations, order[:first]).gram(covariance)), lower=True)[0]
    blocks = [sparse.csr_array((head.ravel(), np.tile(order[:first], first), np.arange(first + 1) * first), (first, n))]
    neighbourhoods = []
    while first < n:
        own = np.arange(first, min(n, first + first // 3))
        _, earlier = KDTree(places[:first], balanced_tree=False).query(places[own], m)
        neighbourhoods.append(order[np.c_[earlier, own]])
        first += len(own)
    groups = np.vstack([np.empty((0, m + 1), int), *neighbourhoods])
    for start in range(0, len(groups), 20_000):
        group = groups[start : start + 20_000]
        last = np.linalg.solve(Pairs(observations, group).gram(covariance), np.eye(m + 1)[None, :, m:])[..., 0]
        entries = (last / np.sqrt(last[:, m:])).ravel(), group.ravel(), np.arange(len(group) + 1) * (m + 1)
        blocks.append(sparse.csr_array(entries, shape=(len(group), n)))
    factor = sparse.vstack(blocks, format="csr")
    transposed = factor.T
    return LinearOperator((n, n), lambda residual: transposed @ (factor @ residual), dtype=float)


def scaled_places(position_m: np.ndarray, covariance: Covariance) -> np.ndarray:
    """(n, 3) positions in correlation lengths, so that the nearest are the most alike."""
    return position_m / (covariance.broad_m, covariance.broad_m, covariance.broad_height_m)
