"""How the default method joins its steps, with stand-in networks whose answers are known."""

import numpy as np
import pytest
from support.tails import CLIFF, cliff_chance

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.tails import STEPS
from radiomap_reconstructor.methods.flow import reconstruct_flow
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.source import predict_source
from radiomap_reconstructor.methods.result import Job
from radiomap_reconstructor.networks.channels import SITE, TAILS_INPUTS, USUAL_TAILS
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings

GRID, SOURCE_M = Grid((48, 48), 8.0), (100.0, 250.0, 10.0)


def answering(*outputs):
    return lambda features: 0 * features[:, :1] + np.reshape(outputs, (-1, 1, 1))


def flow(observed_db, source, **others):
    networks = {"source": source, "velocity": answering(0), **others}
    job = Job(ReconstructorSettings(check_prior=False), networks, np.random.default_rng(0), 16)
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
    result = flow(scattered_db(100), answering(0, 0, 3), tails=answering(*(CLIFF / STEPS - USUAL_TAILS).ravel()))
    assert (result.tails == CLIFF).all()
    scores = (result.draws_dbm - result.rss_dbm) / result.std_db
    assert np.mean(scores > -5) == pytest.approx(cliff_chance(5), abs=0.025)


@pytest.fixture(scope="module")
def site_survey():
    """Free space at two altitudes with a floor in reach, and a ray network that answers 10 dB too high."""
    low_m, high_m = GRID.positions_m(np.array([30.0, 60.0]))
    position_m = np.vstack([low_m[::6], high_m[3::6]]).reshape(-1, 3)
    levels_db = -15 - 20 * np.log10(np.linalg.norm(position_m - SOURCE_M, axis=1))
    heard_db = np.where(levels_db < -63, np.nan, levels_db + np.random.default_rng(0).normal(0, 0.3, len(levels_db)))
    samples = Samples(np.nan * levels_db, position_m, heard_db, np.full(len(levels_db), FLIGHT))
    observations = Observations.of_samples(samples, GRID, np.array([30.0, 60.0]), -63, SOURCE_M)
    return Conditioning(observations, {"rays": answering(2, 0, 0, 0)})


def test_the_site_networks_are_shown_every_input_that_they_name(site_survey):
    features = np.array([site_survey.features(plane, SITE.inputs) for plane in (0, 1)])
    seen = []
    networks = {SITE.source: lambda x: 0.1 + x[:, :4] / 10, "tails": lambda x: seen.append(x) or 0 * x[:, :9]}
    context = predict_source(site_survey, SITE, networks, 1).context
    for names, channels in ((SITE.inputs, features), (SITE.context, context), (TAILS_INPUTS, np.vstack(seen))):
        assert [name for name, values in zip(names, channels.swapaxes(0, 1), strict=True) if not values.any()] == []


@pytest.mark.parametrize(("gate", "rise_db"), [(-50, -1), (-0.4, 5), (50, 11)])
def test_the_site_source_chooses_between_kriging_and_the_ray_network(site_survey, gate, rise_db):
    mean_db = predict_source(site_survey, SITE, {SITE.source: answering(0, 0, 0, gate)}, 2).mean_db
    assert np.median(mean_db - site_survey.kriged_db) == pytest.approx(rise_db, abs=0.6)
