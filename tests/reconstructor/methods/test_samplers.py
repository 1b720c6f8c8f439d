"""The samplers, on priors whose velocity is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.errors import RadiomapError
from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.methods import paper
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.posterior import Posterior
from radiomap_reconstructor.methods.flow.sampler import DataStep, integrate_flow
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.views import orient, restore
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings


def one_level_prior(features):
    """The exact velocity for maps that are one normally distributed level everywhere."""
    z, t = features[:, :1], (features[0, 1, 0, 0] + 2) / 4
    level = t * z.mean((2, 3), keepdims=True) / (t**2 + (1 - t) ** 2 / z[0].size)
    return (level - z) / (1 - t)


def half_measured():
    observed = np.full((16, 16), np.nan)
    observed[::2] = 1.5
    return observed


def test_paper_sampler_carries_the_measured_level_to_unmeasured_cells():
    maps = paper.sample(half_measured(), one_level_prior, ReconstructorSettings(), np.random.default_rng(0))
    assert maps.shape == (5, 16, 16)
    assert maps == pytest.approx(1.5, abs=0.02)


def test_paper_sampler_calls_the_denoiser_on_the_published_schedule():
    times = []

    def prior(features):
        times.append(round((features[0, 1, 0, 0] + 2) / 4 * 50))
        return one_level_prior(features)

    paper.sample(half_measured(), prior, ReconstructorSettings(), np.random.default_rng(0))
    assert times == [*range(1, 46), *[46] * 10, *[47] * 10, *[48] * 10, *[49] * 10]


@pytest.mark.parametrize("fresh", [True, False])
def test_paper_noise_is_redrawn_unless_asked_to_be_fixed(fresh):
    noises = []

    def zero_map_prior(features):
        z, t = features[:, :1], (features[0, 1, 0, 0] + 2) / 4
        noises.append(z / (1 - t))
        return -noises[-1]

    settings = ReconstructorSettings(paper_fresh_noise=fresh)
    paper.sample(np.full((4, 4), np.nan), zero_map_prior, settings, np.random.default_rng(0))
    assert np.allclose(noises[5], noises[6], atol=1e-4) != fresh


def test_paper_sampler_as_printed_is_refused_when_it_diverges():
    settings = ReconstructorSettings(paper_half_error=False)
    with pytest.raises(RadiomapError, match=r"diverged.*by -3"):
        paper.sample(half_measured(), one_level_prior, settings, np.random.default_rng(0))


ONES = np.ones((1, 16, 16))
NORMAL = Posterior(-60 * ONES, 2 * ONES, ONES, np.zeros((1, 16, 16, 3, 3), np.int8), np.zeros((1, 2, 16, 16)))


def draws_of(velocity, data_step, steps, draws=8):
    noise = unit_noise(draws, np.zeros(1), (16, 16), np.random.default_rng(0))
    return integrate_flow(NORMAL, noise, lambda plane: velocity, data_step, steps)


def test_flow_reaches_the_normal_distributions_whose_velocity_it_is_given():
    std = np.where(np.arange(16) < 8, 0.6, 1.28)

    def velocity(z, time):
        sin, cos = np.sin(time * np.pi / 2), np.cos(time * np.pi / 2)
        return sin * cos * (std**2 - 1) * z / (sin**2 * std**2 + cos**2)

    draws_db = draws_of(velocity, DataStep(-np.inf * ONES, np.inf * ONES), 40, 400)
    noise = draws_of(velocity, DataStep(-np.inf * ONES, np.inf * ONES), 0, 400) + 60
    usual = np.abs(noise) < 6  # a draw ends at 4.5 deviations
    assert draws_db[usual] == pytest.approx((-60 + std * noise)[usual], abs=0.1)


@pytest.mark.parametrize("steps", [0, 3])
@pytest.mark.parametrize("noise_db", [0, 0.5])
def test_data_step_holds_a_reading_within_its_noise_and_a_silence_anywhere_under_the_floor(noise_db, steps):
    observed_db = np.full((16, 16), np.nan)
    observed_db[3, 4], observed_db[12, 1] = -40, -59.5
    observations = Observations.of_grid(Grid((16, 16), 4.0), observed_db)
    conditioning = Conditioning(replace(observations, below=observations.level_db < -50, floor_db=-59.5), Networks())
    draws_db = draws_of(lambda z, time: 0 * z, DataStep.of(conditioning, noise_db * ONES), steps)[:, 0]
    assert np.abs(draws_db[:, 3, 4] + 40).max() <= 3 * noise_db + 1e-4
    assert draws_db[:, 12, 1].max() <= -59.5 + 3 * noise_db + 1e-4
    assert draws_db[:, 12, 1].min() < -59.5 - 3 * noise_db - 0.5


def test_the_noise_has_unit_variance_and_near_altitudes_share_it():
    noise = unit_noise(300, np.array([40.0, 45.0, 200.0]), (12, 20), np.random.default_rng(0))
    assert noise.var((0, 2, 3)) == pytest.approx(1, abs=0.1)
    assert np.mean(noise[:, 0] * noise[:, 1]) > 0.7 > 0.1 > abs(np.mean(noise[:, 0] * noise[:, 2]))
    assert abs(np.mean(noise[..., 0] * noise[..., -1])) < 0.15


@given(st.integers(0, 7))
def test_a_view_can_be_undone(view):
    maps = np.arange(24).reshape(2, 3, 4)
    assert np.array_equal(restore(orient(maps, view), view), maps)


def test_data_step_leaves_a_plane_free_of_a_reading_between_planes_and_a_fading_cell_free_to_fall():
    position_m = np.array([[2.0, 2, 48], [6, 2, 40], [10, 2, 40], [10, 2, 40]])
    samples = Samples(np.arange(4.0), position_m, np.array([-50, -60, -70, np.nan]), np.full(4, FLIGHT))
    observations = Observations.of_samples(samples, Grid((16, 16), 4.0), np.array([40.0, 60.0]), -80)
    step = DataStep.of(Conditioning(observations, Networks()), np.ones(observations.shape))
    assert step.low_db[0, 0, :3].tolist() == [-np.inf, -63, -np.inf]
    assert step.high_db[0, 0, :3].tolist() == [np.inf, -57, -72]


def test_the_network_sees_a_reading_before_the_last_step():
    low_db, seen = -np.inf * ONES, []
    low_db[0, 3, 4] = -40
    draws_of(lambda z, time: seen.append(z[:, 3, 4].mean()) or 0 * z, DataStep(low_db, np.inf * ONES), 3)
    assert seen[0] < 0.5 < 1.5 < seen[1] < seen[2]
