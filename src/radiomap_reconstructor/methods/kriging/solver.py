"""The posterior mean of a Gaussian process over the planes of a grid, by conjugate gradients."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import log_ndtr

from radiomap_core.covariance import Covariance
from radiomap_reconstructor.methods.kriging.fit import DB_PER_NEPER, path_loss_db
from radiomap_reconstructor.methods.kriging.operators import Convolution, RayLattice, ReadingErrors
from radiomap_reconstructor.methods.kriging.pairs import noise_share
from radiomap_reconstructor.methods.kriging.preconditioner import preconditioner
from radiomap_reconstructor.observations import Observations

TOLERANCE = 2e-3  # of the residual, relative to the samples; the map is then within a few hundredths of a dB
CENSORING_ROUNDS = 2


@dataclass(frozen=True)
class Kriged:
    """A posterior mean, and what it makes of each observation."""

    covariance: Covariance
    level_db: float  # the mean of the observations
    mean_db: np.ndarray  # [plane, iy, ix]
    readings_db: np.ndarray  # per observation, without its drift and offset; under the floor, its expected level
    offsets_db: np.ndarray  # per observation, that of its flight
    rays: RayLattice | None  # with a source


def krige(observations: Observations, covariance: Covariance) -> Kriged:
    """Solve for at least one observation. One that is `below` counts as an inequality, where there is a floor."""
    c = covariance
    n = len(observations)
    convolution = Convolution(observations, c)
    errors = ReadingErrors(observations, c)
    rays = None if c.source_m is None else RayLattice(observations, c.source_m)
    along = rays.kernel(c.ray_azimuth_rad, c.ray_elevation_rad, c.ray_log_range) if rays else []
    noise = c.noise_db**2 * noise_share(observations)

    def product(weights: np.ndarray) -> np.ndarray:
        total = convolution(weights) + noise * weights + errors.drift(weights) + errors.offsets(weights)
        return total + c.ray_db**2 * rays.at_observations(along, weights) if rays else total

    gram = LinearOperator((n, n), product, dtype=float)
    inverse = preconditioner(observations, c)
    trend_db = path_loss_db(observations, c)
    constant_db = float(np.mean(observations.level_db - trend_db))
    readings_db = observations.level_db.copy()
    weights = np.zeros(n)
    rounds = CENSORING_ROUNDS if observations.floor_db is not None and observations.below.any() else 0
    for left in range(rounds, -1, -1):
        centred = readings_db - constant_db - trend_db
        tolerance = TOLERANCE * (10 if left else 1) * np.linalg.norm(centred) + 1e-12
        weights, _ = cg(gram, centred, weights, atol=tolerance, maxiter=500, M=inverse)
        if left and observations.floor_db is not None:
            expected_db = _mean_below(readings_db - noise * weights, np.sqrt(noise), observations.floor_db)
            readings_db = np.where(observations.below, expected_db, readings_db)

    mean_db = constant_db + convolution.field(weights).astype(float)
    if rays:
        mean_db += c.ray_db**2 * rays.field(along, weights) - DB_PER_NEPER * c.exponent * rays.rays[2]
    offsets_db = errors.offsets(weights)
    if c.offset_db:
        kept_db = _offsets_of_planes(observations, offsets_db)
        mean_db = mean_db + kept_db[:, None, None]
        offsets_db = offsets_db - kept_db @ observations.weights
    readings_db -= errors.drift(weights) + offsets_db
    return Kriged(c, float(observations.level_db.mean()), mean_db, readings_db, offsets_db, rays)


def _mean_below(mean_db: np.ndarray, std_db: np.ndarray, floor_db: float) -> np.ndarray:
    """The mean of a normal distribution's part below the floor."""
    z = (floor_db - mean_db) / std_db
    return mean_db - std_db * np.exp(-(z**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(z))


def _offsets_of_planes(observations: Observations, offsets_db: np.ndarray) -> np.ndarray:
    """What the flights at an altitude have in common cannot be told from its level, and stays in the map."""
    flown = np.unique(observations.plane)
    means_db = np.bincount(observations.plane, offsets_db)[flown] / np.bincount(observations.plane)[flown]
    return np.interp(observations.planes_m, observations.planes_m[flown], means_db)
