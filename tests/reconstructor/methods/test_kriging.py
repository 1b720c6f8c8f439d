import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from radiomap_reconstructor.methods.kriging.kernel import Kernel, fit_kernel
from radiomap_reconstructor.methods.kriging.solver import Kriging


@pytest.mark.parametrize("samples", [1, 40, 500, 1500])
@pytest.mark.parametrize(
    ("kernel", "peer"),
    [(Kernel(9, 1, 0.02, 16), Matern(9, "fixed", 0.5)), (Kernel(6, 0, 1e-3, 16), Matern(6 * 3**0.5, "fixed", 1.5))],
)
def test_mean_and_deviation_agree_with_scikit_learn(samples, kernel, peer):
    rng, shape = np.random.default_rng(samples), (45, 70)
    everywhere = np.argwhere(np.ones(shape))
    cells = rng.choice(everywhere, samples, replace=False)
    values = -60 + 5 * np.sin(cells[:, 0] / 6) * np.cos(cells[:, 1] / 9) + rng.normal(0, 0.1, samples)
    observed_db = np.full(shape, np.nan)
    observed_db[tuple(cells.T)] = values
    process = GaussianProcessRegressor(peer, alpha=kernel.nugget).fit(cells, values - values.mean())
    mean, std = process.predict(everywhere, return_std=True)

    kriging = Kriging(observed_db, kernel=kernel)
    assert kriging.mean_db().ravel() == pytest.approx(mean + values.mean(), abs=0.05)
    assert kriging.std_db().ravel() == pytest.approx(4 * std, rel=0.03)


@pytest.mark.parametrize("noise_db", [1.0, 2.5])
def test_fit_recovers_the_noise_and_the_short_range_variation(noise_db):
    rng = np.random.default_rng(1)
    cells = rng.choice(np.argwhere(np.ones((60, 60))), 900, replace=False)
    r = cdist(cells, cells) / 5
    field = 4 * np.linalg.cholesky((1 + 0.8 * r) * np.exp(-r)) @ rng.standard_normal(900)
    values = field + rng.normal(0, noise_db, 900)
    kernel = fit_kernel(cells, values - values.mean(), np.ones(900), 900)
    semivariance = np.mean((field[:, None] - field)[np.abs(5 * r - 4) < 0.3] ** 2) / 2
    assert kernel.noise_db == pytest.approx(noise_db, rel=0.2)
    assert kernel.variance * (1 - kernel.correlation(4.0)) == pytest.approx(semivariance, rel=0.3)


def test_hundreds_of_readings_in_one_cell_do_not_outweigh_the_rest():
    observed_db, count = np.full((5, 5), -60.0), np.ones((5, 5), int)
    observed_db[2, 2], count[2, 2] = -50, 1000
    assert Kriging(observed_db, count, kernel=Kernel(20, 0.1, 1)).mean_db()[2, 2] < -58
