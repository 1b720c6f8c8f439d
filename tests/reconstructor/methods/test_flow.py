"""How the default method joins its steps, with stand-in networks whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support.tails import CLIFF, cliff_chance

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.tails import STEPS
from radiomap_reconstructor.methods.flow import reconstruct_flow
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.posterior import predict_posterior
from radiomap_reconstructor.methods.result import Job
from radiomap_reconstructor.networks.channels import SITE, TAILS, USUAL_TAILS, VELOCITY
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings

GRID, SOURCE_M = Grid((48, 48), 8.0), (100.0, 250.0, 10.0)


def answering(*outputs):
    """The outputs that are not given are zero."""
    answer = np.pad(outputs, (0, TAILS.stop - len(outputs)))
    return lambda features: 0 * features[:, :1] + answer[:, None, None]


def flow(observed_db, network):
    job = Job(ReconstructorSettings(check_prior=False), {"source": network}, np.random.default_rng(0), 16)
    return reconstruct_flow(Observations.of_grid(GRID, observed_db), job)


def scattered_db(samples):
    rng, observed_db = np.random.default_rng(0), np.full(GRID.shape, np.nan)
    observed_db.flat[rng.permutation(GRID.size)[:samples]] = rng.normal(-60, 4, samples)
    return observed_db


def test_a_prior_that_takes_readings_for_exact_cannot_move_the_map_off_them():
    observed_db = scattered_db(100)
    rss_dbm, measured = flow(observed_db, answering(8, 0, -7)).rss_dbm[0], np.isfinite(observed_db)
    assert rss_dbm[measured] == pytest.approx(observed_db[measured], abs=1e-3)
    assert rss_dbm[~measured].mean() > -57


def test_a_prior_is_believed_to_be_sure_only_with_enough_readings_to_check_it():
    few, many = (np.median(flow(scattered_db(samples), answering(0, -4, 0)).std_db) for samples in (5, 100))
    assert many < 0.1 < 1 < few


def test_the_draws_fall_off_a_cliff_as_often_as_the_tails_say():
    result = flow(scattered_db(100), answering(0, 0, 3, 0, 0, *(CLIFF / STEPS - USUAL_TAILS).ravel()))
    assert (result.tails == CLIFF).all()
    scores = (result.draws_dbm - result.rss_dbm) / result.std_db
    assert np.mean(scores > -5) == pytest.approx(cliff_chance(5), abs=0.025)


def test_the_network_that_gave_the_map_moves_the_draws_and_they_are_not_centred_again():
    def rising(features):
        outputs = answering(0, 0, 3)(features)
        outputs[:, VELOCITY] = features[:, -4] > 0  # after t = 0
        return outputs

    still, moved = (flow(scattered_db(100), network) for network in (answering(0, 0, 3), rising))
    assert np.array_equal(moved.rss_dbm, still.rss_dbm)
    assert np.mean(moved.draws_dbm > np.median(still.draws_dbm, 0)) == pytest.approx(norm.cdf(np.pi / 2), abs=0.03)


@pytest.fixture(scope="module")
def site_survey():
    """Free space at two altitudes with a floor in reach, and a ray network that answers 10 dB too high."""
    low_m, high_m = GRID.positions_m(np.array([30.0, 60.0]))
    position_m = np.vstack([low_m[::6], high_m[3::6]]).reshape(-1, 3)
    levels_db = -15 - 20 * np.log10(np.linalg.norm(position_m - SOURCE_M, axis=1))
    heard_db = np.where(levels_db < -63, np.nan, levels_db + np.random.default_rng(0).normal(0, 0.3, len(levels_db)))
    samples = Samples(np.nan * levels_db, position_m, heard_db, np.full(len(levels_db), FLIGHT))
    observations = Observations.of_samples(samples, GRID, np.array([30.0, 60.0]), -63, SOURCE_M)
    buildings_m = np.random.default_rng(0).uniform(0, 25, GRID.shape)
    return Conditioning(replace(observations, buildings_m=buildings_m), {"rays": answering(2)})


def test_the_site_network_is_shown_every_input_that_it_names(site_survey):
    features = np.stack([site_survey.features(plane, SITE.known) for plane in (0, 1)], 1)
    assert [name for name, values in zip(SITE.known, features, strict=True) if not values.any()] == []


@pytest.mark.parametrize(("gate", "rise_db"), [(-50, -1), (-0.4, 5), (50, 11)])
def test_the_site_network_chooses_between_kriging_and_the_ray_network(site_survey, gate, rise_db):
    mean_db = predict_posterior(site_survey, SITE, answering(0, 0, 0, gate), 2).mean_db
    assert np.median(mean_db - site_survey.kriged_db) == pytest.approx(rise_db, abs=0.6)
