"""The Gaussian process, against scikit-learn and against dense algebra that is written out here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from radiomap_core.covariance import Covariance, matern
from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.methods.kriging.fit import Candidate, _subset, fit_covariance
from radiomap_reconstructor.methods.kriging.pairs import Pairs
from radiomap_reconstructor.methods.kriging.solver import krige
from radiomap_reconstructor.methods.kriging.variance import deviation_db
from radiomap_reconstructor.observations import Observations

PLANES_M = np.array([30.0, 50.0, 80.0])
SOURCE_M = (70.0, 110.0, 8.0)
FULL = Covariance(source_m=SOURCE_M, drift_db=2.0, noise_db=1.5)


def plain(length_m, roughness, nugget, std_db=4.0):
    return Covariance(
        std_db, length_m, roughness=roughness, fine_db=0, ray_db=0, noise_db=std_db * nugget**0.5, drift_db=0
    )


def on_grid(shape, cells, values, count=None):
    observed_db = np.full(shape, np.nan)
    observed_db[tuple(cells.T)] = values
    return Observations.of_grid(Grid(shape, 1.0), observed_db, count)


def stack_of_lanes():
    """Five lanes at each altitude, a reading a second, with no levels yet."""
    grid, ix = Grid((30, 40), 8.0), np.arange(40)
    lanes = [
        np.c_[grid.centres_m(np.c_[0 * ix + iy + 2 * k, ix]), 0 * ix + z]
        for k, z in enumerate(PLANES_M)
        for iy in range(1, 26, 6)
    ]
    position_m = np.vstack([lane[:: (-1) ** number] for number, lane in enumerate(lanes)])
    n = len(position_m)
    return Observations.of_samples(
        Samples(np.arange(n) * 1.0, position_m, np.zeros(n), np.full(n, FLIGHT)), grid, PLANES_M
    )


def errors_covariance(observations, c):
    lag_s = np.abs(observations.time_s[:, None] - observations.time_s)
    return c.drift_db**2 * np.exp(-lag_s / c.drift_s) + c.noise_db**2 * np.eye(len(observations))


def path_loss_db(position_m):
    return -10 * np.log10(np.square(position_m - SOURCE_M).sum(1) + 9)


def drawn(observations, c, seed):
    gram = c.between(observations.position_m, observations.position_m) + errors_covariance(observations, c)
    levels_db = np.linalg.cholesky(gram) @ np.random.default_rng(seed).standard_normal(len(observations))
    return replace(observations, level_db=levels_db + path_loss_db(observations.position_m)), gram


@pytest.mark.parametrize("samples", [1, 40, 500, 1500])
@pytest.mark.parametrize(
    ("length", "roughness", "nugget", "peer"),
    [(9, 1, 0.02, Matern(9, "fixed", 0.5)), (6, 0, 1e-3, Matern(6 * 3**0.5, "fixed", 1.5))],
)
def test_mean_and_deviation_agree_with_scikit_learn(samples, length, roughness, nugget, peer):
    rng, shape = np.random.default_rng(samples), (45, 70)
    everywhere = np.argwhere(np.ones(shape))
    cells = rng.choice(everywhere, samples, replace=False)
    values = -60 + 5 * np.sin(cells[:, 0] / 6) * np.cos(cells[:, 1] / 9) + rng.normal(0, 0.1, samples)
    process = GaussianProcessRegressor(peer, alpha=nugget).fit(cells, values - values.mean())
    mean, std = process.predict(everywhere, return_std=True)

    observations, covariance = on_grid(shape, cells, values), plain(length, roughness, nugget)
    assert krige(observations, covariance).mean_db.ravel() == pytest.approx(mean + values.mean(), abs=0.05)
    assert deviation_db(observations, covariance).ravel() == pytest.approx(4 * std, rel=0.03)


# The term along the rays is interpolated from a lattice, which rounds its peaks.
@pytest.mark.parametrize(("c", "within_db"), [(replace(FULL, ray_db=0.0), 0.05), (FULL, 0.35)])
def test_every_term_together_agrees_with_a_dense_solve(c, within_db):
    observations, gram = drawn(stack_of_lanes(), c, 0)
    cells_m = np.vstack(
        [np.c_[observations.grid.centres_m().reshape(-1, 2), np.full(observations.grid.size, z)] for z in PLANES_M]
    )
    residual_db = observations.level_db - path_loss_db(observations.position_m)
    weights = np.linalg.solve(gram, residual_db - residual_db.mean())
    exact_db = path_loss_db(cells_m) + residual_db.mean() + c.between(cells_m, observations.position_m) @ weights
    kriged = krige(observations, c)
    assert np.std(kriged.mean_db.ravel() - exact_db) < within_db < 0.1 * exact_db.std()
    drift_db = (errors_covariance(observations, c) - c.noise_db**2 * np.eye(len(observations))) @ weights
    assert np.std(observations.level_db - kriged.readings_db - drift_db) < within_db / 2 < drift_db.std() / 4


def test_each_derivative_is_the_slope_of_its_term():
    pairs = Pairs(stack_of_lanes(), np.arange(0, 600, 7))
    slopes = {name: slope for *_, own in pairs.terms(FULL, derivatives=True) for name, slope in own.items()}
    assert len(slopes) == 8
    for name, slope in slopes.items():
        moved = replace(FULL, **{name: getattr(FULL, name) * np.exp(1e-6)})
        assert (pairs.gram(moved) - pairs.gram(FULL)) / 1e-6 == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("noise_db", [1.0, 2.5])
def test_fit_recovers_the_noise_and_the_short_range_variation(noise_db):
    rng = np.random.default_rng(1)
    cells = rng.choice(np.argwhere(np.ones((60, 60))), 900, replace=False)
    r = cdist(cells, cells) / 5
    field = 4 * np.linalg.cholesky((1 + 0.8 * r) * np.exp(-r)) @ rng.standard_normal(900)
    c = fit_covariance(on_grid((60, 60), cells, field + rng.normal(0, noise_db, 900)), 900)
    semivariance = np.mean((field[:, None] - field)[np.abs(5 * r - 4) < 0.3] ** 2) / 2
    assert c.noise_db == pytest.approx(noise_db, rel=0.2)
    assert c.broad_db**2 * (1 - matern(4 / c.broad_m, c.roughness)) == pytest.approx(semivariance, rel=0.3)


def test_fit_tells_drift_from_a_smooth_map_and_finds_the_path_loss():
    smooth = replace(FULL, broad_db=2.0, broad_m=200.0, fine_db=0.0, ray_db=0.5)
    surveys = [drawn(stack_of_lanes(), replace(smooth, drift_db=d), 3)[0] for d in (3, 0)]
    steeper = [
        replace(observations, level_db=observations.level_db + path_loss_db(observations.position_m) / 2)
        for observations in surveys
    ]
    with_drift, without = (fit_covariance(observations, 600, [Candidate(SOURCE_M)]) for observations in steeper)
    assert with_drift.drift_db == pytest.approx(3, rel=0.3)
    assert without.drift_db < 0.6
    assert without.noise_db == pytest.approx(1.5, rel=0.1)
    assert without.exponent == pytest.approx(3, abs=0.3)


def test_a_fit_on_a_tenth_of_the_observations_keeps_both_of_each_crossing():
    grid, along = Grid((100, 100), 4.0), np.arange(100)
    cells = np.vstack([*(np.c_[0 * along + iy, along] for iy in range(5, 100, 10)), np.c_[along, 0 * along + 30]])
    n = len(cells)
    samples = Samples(np.arange(n) * 1.0, np.c_[grid.centres_m(cells), np.full(n, 50)], np.zeros(n), np.full(n, FLIGHT))
    observations = Observations.of_samples(samples, grid, np.array([50.0]))

    kept = observations.cells[_subset(observations, n // 10)]
    assert len(kept) <= n // 10
    assert np.count_nonzero((kept[:, 0] % 10 == 5) & (kept[:, 1] == 30)) == 20


def test_hundreds_of_readings_in_one_cell_do_not_outweigh_the_rest():
    observed_db, count = np.full((5, 5), -60.0), np.ones((5, 5), int)
    observed_db[2, 2], count[2, 2] = -50, 1000
    observations = Observations.of_grid(Grid((5, 5), 1.0), observed_db, count)
    assert krige(observations, plain(20, 0.1, 1)).mean_db[0, 2, 2] < -58


def test_a_slope_goes_on_under_the_floor():
    cells = np.argwhere(np.ones((4, 40)))
    truth_db = -70 - 0.8 * cells[:, 1]
    observations = replace(on_grid((4, 40), cells, np.maximum(truth_db, -90)), below=truth_db < -90, floor_db=-90.0)
    assert krige(observations, plain(30, 0, 0.05, 10)).mean_db[0, :, 30:].max() < -92
    assert krige(replace(observations, floor_db=None), plain(30, 0, 0.05, 10)).mean_db[0, :, 30:].min() > -91


def test_a_position_that_explains_nothing_is_dropped_unless_other_evidence_backs_it():
    observations = drawn(stack_of_lanes(), replace(FULL, source_m=None), 3)[0]
    observations = replace(observations, level_db=observations.level_db - path_loss_db(observations.position_m))
    assert fit_covariance(observations, 400, [Candidate(SOURCE_M)]).source_m is None
    assert fit_covariance(observations, 400, [Candidate(SOURCE_M, nats=15)]).source_m == SOURCE_M


def test_what_the_flights_of_one_altitude_share_stays_in_the_map():
    observations = stack_of_lanes()
    observations = replace(observations, level_db=6.0 * observations.plane, flight=observations.plane)
    mean_db = krige(observations, Covariance(broad_db=1, fine_db=0.5, offset_db=10)).mean_db
    assert mean_db.mean((1, 2)) == pytest.approx([0, 6, 12], abs=0.3)
