"""The samplers, on priors whose velocity is known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.errors import RadiomapError
from radiomap_core.settings import ReconstructorSettings
from radiomap_reconstructor.methods import flow, paper
from radiomap_reconstructor.networks.channels import orient, restore


def one_level_prior(shown):
    """The exact velocity for maps that are one normally distributed level everywhere."""
    z, t = shown[:, :1], (shown[0, 1, 0, 0] + 2) / 4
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

    def prior(shown):
        times.append(round((shown[0, 1, 0, 0] + 2) / 4 * 50))
        return one_level_prior(shown)

    paper.sample(half_measured(), prior, ReconstructorSettings(), np.random.default_rng(0))
    assert times == [*range(1, 46), *[46] * 10, *[47] * 10, *[48] * 10, *[49] * 10]


@pytest.mark.parametrize("fresh", [True, False])
def test_paper_noise_is_redrawn_unless_asked_to_be_fixed(fresh):
    noises = []

    def zero_map_prior(shown):
        z, t = shown[:, :1], (shown[0, 1, 0, 0] + 2) / 4
        noises.append(z / (1 - t))
        return -noises[-1]

    settings = ReconstructorSettings(paper_fresh_noise=fresh)
    paper.sample(np.full((4, 4), np.nan), zero_map_prior, settings, np.random.default_rng(0))
    assert np.allclose(noises[5], noises[6], atol=1e-4) != fresh


def test_paper_sampler_as_printed_is_refused_when_it_diverges():
    settings = ReconstructorSettings(paper_half_error=False)
    with pytest.raises(RadiomapError, match=r"diverged.*by -3"):
        paper.sample(half_measured(), one_level_prior, settings, np.random.default_rng(0))


def source_of(noise_db):
    ones = np.ones((16, 16))
    return flow.Source(-60 * ones, 2 * ones, noise_db * ones, 0 * ones)


@pytest.mark.parametrize("std", [0.7, 1, 1.5])
def test_flow_reaches_the_normal_distribution_whose_velocity_it_is_given(std):
    def velocity(shown):
        z, angle = shown[:, :1], shown[:, 1:2] * np.pi / 2
        sin, cos = np.sin(angle), np.cos(angle)
        return sin * cos * (std**2 - 1) * z / (sin**2 * std**2 + cos**2)

    members = flow.sample(source_of(0), np.full((16, 16), np.nan), velocity, 8, 40, np.random.default_rng(0))
    assert members.mean(0) == pytest.approx(-60, abs=1e-4)
    assert members.std(0) == pytest.approx(2 * std, rel=0.02)


@pytest.mark.parametrize("noise_db", [0, 0.5])
def test_data_step_keeps_every_member_within_the_noise_of_a_reading(noise_db):
    observed_db = np.full((16, 16), np.nan)
    observed_db[3, 4] = -40
    members = flow.sample(source_of(noise_db), observed_db, lambda x: 0 * x[:, :1], 8, 3, np.random.default_rng(0))
    assert np.abs(members[:, 3, 4] + 40).max() <= 3 * noise_db + 1e-4
    assert members[:, 9, 9].mean() == pytest.approx(-60, abs=1e-4)


@given(st.integers(0, 7))
def test_a_view_can_be_undone(view):
    maps = np.arange(24).reshape(2, 3, 4)
    assert np.array_equal(restore(orient(maps, view), view), maps)
