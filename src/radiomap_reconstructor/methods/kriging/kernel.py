"""The covariance that kriging assumes, and its fit by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

# Logarithms of length, roughness and nugget. The prior is weak: it decides only when samples are few.
BOUNDS = np.log([(0.7, 400), (1e-3, 1), (1e-5, 10)])
PRIOR_MEAN = np.log([18, 0.15, 0.01])
PRIOR_STD = np.array([1.0, 3.0, 4.0])
# A handful of samples says little about the spread, so the fit also counts this many at a typical site's.
TYPICAL_STD_DB, TYPICAL_WEIGHT = 6.0, 0.05


@dataclass(frozen=True)
class Kernel:
    """k(d) = variance (1 + (1 - roughness) r) exp(-r), with r = d / length: Matern 1/2 blended with Matern 3/2."""

    length: float  # cells
    roughness: float
    nugget: float  # noise variance over the field's
    variance: float = 1.0  # dB squared

    def correlation(self, distance: np.ndarray) -> np.ndarray:
        r = distance / self.length
        return (1 + (1 - self.roughness) * r) * np.exp(-r)

    @property
    def noise_db(self) -> float:
        return float(np.sqrt(self.nugget * self.variance))


def fit_kernel(cells: np.ndarray, centred_db: np.ndarray, noise_share: np.ndarray, most: int) -> Kernel:
    """The most likely kernel, from at most `most` of the cells. `noise_share` scales each cell's nugget."""
    keep = _subset(cells, most)
    distance, values, share = cdist(cells[keep], cells[keep]), centred_db[keep], noise_share[keep]
    n, diagonal = len(keep), np.diag_indices(len(keep))
    extra = TYPICAL_WEIGHT * TYPICAL_STD_DB**2 + (TYPICAL_STD_DB**2 if n < 8 else 0)
    variances = {}

    def cost(log_parameters: np.ndarray) -> tuple[float, np.ndarray]:
        length, roughness, nugget = np.exp(log_parameters)
        r = distance / length
        gram = np.exp(-r)
        slope = r * gram
        gram += (1 - roughness) * slope
        gram[diagonal] += nugget * share
        factor, _ = lapack.dpotrf(gram.T, lower=True, overwrite_a=True)
        log_det = 2 * np.log(factor[diagonal]).sum()
        weights, _ = lapack.dpotrs(factor, values, lower=True)
        variance = variances[log_parameters.tobytes()] = (values @ weights + extra) / n
        half_inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T

        def derivative(change: np.ndarray) -> float:  # for a symmetric change of the gram with a zero diagonal
            return float(np.vdot(half_inverse, change) - weights @ change @ weights / variance / 2)

        along_slope = derivative(slope)
        gradient = np.array(
            [
                roughness * along_slope + (1 - roughness) * derivative(slope * r),
                -roughness * along_slope,
                nugget * share @ (half_inverse[diagonal] - weights**2 / variance) / 2,
            ]
        )
        offset = (log_parameters - PRIOR_MEAN) / PRIOR_STD
        # Dividing by the size keeps the optimiser's first step, which is the gradient itself, near one.
        size = 1 + n / 10
        return (n * np.log(variance) + log_det + offset @ offset) / 2 / size, (gradient + offset / PRIOR_STD) / size

    options = {"maxfun": 16, "ftol": 1e-5, "gtol": 0.15 / (1 + n / 10)}
    best = minimize(cost, PRIOR_MEAN, jac=True, method="L-BFGS-B", bounds=BOUNDS, options=options).x
    if best.tobytes() not in variances:
        cost(best)
    length, roughness, nugget = np.exp(best).tolist()
    return Kernel(length, roughness, nugget, float(variances[best.tobytes()]))


def _subset(cells: np.ndarray, most: int) -> np.ndarray:
    """Random cells, some with their nearest neighbour: only close pairs tell noise from roughness."""
    if len(cells) <= most:
        return np.arange(len(cells))
    chosen = np.random.default_rng(0).permutation(len(cells))[: most - most // 5]
    _, nearest = KDTree(cells, balanced_tree=False).query(cells[chosen[: most // 5]], k=[2])
    return np.union1d(chosen, nearest)
