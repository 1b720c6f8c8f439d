"""What a careful user does today: kriging across altitudes, with a covariance fitted to the flight."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

FITTED_READINGS = 400
BLOCK = 2000  # places predicted at once, to bound the memory


def krige(positions_m: np.ndarray, levels_db: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    """The (m,) levels at (m, 3) places, from (n,) readings at (n, 3) positions.

    The Matern order, a length for each axis, the variance and the nugget are the most likely ones.
    """
    fitted = np.random.default_rng(0).permutation(len(levels_db))[:FITTED_READINGS]
    span_m = np.ptp(positions_m, 0).max()
    fits = []
    for order in (0.5, 1.5):
        matern = Matern(span_m / np.array([4, 4, 25]), (1, 20 * span_m), order)
        kernel = ConstantKernel() * matern + WhiteKernel(0.1, (1e-4, 10))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a length at its bound is a fit like any other
            fits.append(GaussianProcessRegressor(kernel, normalize_y=True).fit(positions_m[fitted], levels_db[fitted]))
    kernel = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_).kernel_
    model = GaussianProcessRegressor(kernel, optimizer=None, normalize_y=True).fit(positions_m, levels_db)
    return np.concatenate([model.predict(places_m[first : first + BLOCK]) for first in range(0, len(places_m), BLOCK)])
