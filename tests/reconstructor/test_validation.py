"""The check on held-out samples, through the reconstructor, with priors that are known to be right or wrong."""

import numpy as np
import pytest
from scipy import ndimage

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.scoring import rms
from radiomap_reconstructor import reconstructor
from radiomap_reconstructor.networks.channels import CORRECTION, NOISE, SPREAD, TAILS
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings
from radiomap_reconstructor.validation import check_prior, hide

GRID = Grid((96, 96), 4.0)
TRUTH_DB = 80 * ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(GRID.shape), 6)
OBSERVED_DB = np.where(np.random.default_rng(1).random(GRID.shape) < 0.1, TRUTH_DB, np.nan)


def with_prior(monkeypatch, correction, **settings):
    """A prior that adds `correction` to kriging's map, and is very sure of itself."""
    outputs = np.zeros((TAILS.stop, 1, 1))
    outputs[[CORRECTION, SPREAD, NOISE], 0, 0] = correction, -4, -4
    networks = Networks(source=lambda x: 0 * x[:, :1] + outputs)
    monkeypatch.setattr(reconstructor, "load_networks", lambda _: networks)
    return reconstructor.Reconstructor(ReconstructorSettings(**settings)).reconstruct(GRID, OBSERVED_DB)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wrong_prior_is_replaced_by_kriging_and_its_interval_widened(monkeypatch, threads):
    unchecked, checked = (with_prior(monkeypatch, 3, check_prior=on, threads=threads) for on in (False, True))
    assert unchecked.check is None
    assert checked.check.kriging_weight > 0.9
    assert rms(checked.rss_dbm - TRUTH_DB) < 0.3 * rms(unchecked.rss_dbm - TRUTH_DB)
    assert rms(checked.std_db) > 1.5 * rms(unchecked.std_db)
    assert "does not suit" in checked.check.describe()


def test_a_prior_as_good_as_kriging_is_left_alone(monkeypatch):
    check = with_prior(monkeypatch, 0).check
    assert check.kriging_weight == 0
    assert check.prior_rmse_db == pytest.approx(check.kriging_rmse_db)


@pytest.mark.parametrize("method", ["kriging", "drue"])
def test_the_held_out_error_of_pure_noise_is_its_deviation(method):
    rng, n = np.random.default_rng(0), 1500
    samples = Samples(
        np.full(n, np.nan), rng.uniform(0, 384, (n, 3)) * (1, 1, 0), rng.normal(-70, 3, n), np.full(n, FLIGHT)
    )
    mapper = reconstructor.Reconstructor(ReconstructorSettings(method=method))
    assert mapper.map_layers(samples, GRID, [0]).checks == (None,)
    (check,) = mapper.map_layers(samples, GRID, [0], held_out=True).checks
    assert check.kriging_rmse_db == pytest.approx(3, rel=0.12)
    assert (check.prior_rmse_db == check.kriging_rmse_db) == (method == "kriging")


def checked(prior_error_db, kriging_error_db, expected_db):
    """The check on a level of zero, in 36 blocks."""
    observations = Observations.of_grid(GRID, np.zeros(GRID.shape))
    return check_prior(
        observations,
        observations.cells // 16 @ (6, 1),
        prior_error_db,
        kriging_error_db,
        expected_db + 0 * TRUTH_DB[None],
    )


def test_the_check_widens_an_interval_that_is_too_narrow_and_never_narrows_one():
    error_db = np.random.default_rng(0).standard_normal((1, *GRID.shape))
    too_narrow, too_wide, hopeless = (
        checked(error_db, error_db, expected_db).std_scale for expected_db in (0.5, 2, 0.01)
    )
    assert (too_narrow, too_wide, hopeless) == pytest.approx((2 ** (36 / 56), 1, 3), rel=0.02)


def test_kriging_gets_no_weight_for_being_better_in_one_block():
    error_db = np.ones((1, *GRID.shape))
    kriged_db = error_db + 0.3 * np.random.default_rng(0).standard_normal(error_db.shape)
    kriged_db[:, :16, :16] = 0
    assert checked(error_db, kriged_db, 1).kriging_weight == 0


def test_a_fifth_is_hidden_in_whole_blocks_that_do_not_touch():
    rows = hide(Observations.of_grid(Grid((100, 100), 4.0), np.zeros((100, 100)))).rows.reshape(100, 100)
    patches, _ = ndimage.label(rows, np.ones((3, 3)))
    assert np.bincount(patches.ravel())[1:].tolist() == [100] * 20
