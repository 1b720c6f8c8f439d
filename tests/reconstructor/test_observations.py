"""Readings into observations, on cases that are small enough to work out by hand."""

import numpy as np
import pytest

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, INITIAL, Samples
from radiomap_reconstructor.observations import Observations

GRID = Grid((4, 4), 10.0)


def observations_of(time_s, z_m, levels_db, altitudes_m=(50,), floor_db=None, source=FLIGHT):
    time_s, z_m, levels_db, source = np.broadcast_arrays(np.array(time_s, float), z_m, levels_db, source)
    samples = Samples(time_s, np.c_[0 * z_m + 15.0, 0 * z_m + 25.0, z_m], levels_db.astype(float), source)
    return Observations.of_samples(samples, GRID, np.array(altitudes_m, float), floor_db)


def test_an_observation_is_the_mean_of_one_visit_and_a_later_visit_is_another():
    observations = observations_of([0, 1, 2, 60], 50, [-60, -62, -67, -50])
    assert (observations.level_db.tolist(), observations.count.tolist(), observations.time_s.tolist()) == (
        [-63, -50],
        [3, 1],
        [1, 60],
    )
    assert observations.mean(observations.level_db)[0, 2, 1] == pytest.approx(-59.75)


def test_a_silence_is_not_averaged_with_a_level():
    observations = observations_of([0, 1], 50, [-60, np.nan], floor_db=-90)
    assert (observations.level_db.tolist(), observations.below.tolist()) == ([-60, -90], [False, True])


def test_a_climb_within_one_cell_keeps_its_heights_and_blends_the_planes():
    observations = observations_of([0, 1, 2], [40, 45, 60], -60, (40, 60))
    assert observations.at(np.array([-50.0, -70.0])[:, None, None] + np.zeros(GRID.shape)).tolist() == [-50, -55, -70]


@pytest.mark.parametrize(("z_m", "planes_m"), [(51, [40, 80]), (60, [40, 60, 80]), (84, [40, 80]), (90, [40, 80, 90])])
def test_readings_far_from_every_altitude_get_a_plane_of_their_own(z_m, planes_m):
    assert observations_of([0], z_m, -60, (40, 80)).planes_m.tolist() == planes_m


@pytest.mark.parametrize(("time_s", "source"), [(1e15, FLIGHT), (0, INITIAL)])
def test_a_placeholder_is_no_time(time_s, source):
    assert np.isnan(observations_of([time_s], 50, -60, source=source).time_s).all()


def test_any_level_under_the_floor_suits_a_silence():
    observations = observations_of([0, 1], 50, [-60, np.nan], floor_db=-90)
    assert observations.miss_db(np.full(observations.shape, -100.0)).tolist() == [40, 0]
    assert observations.miss_db(np.full(observations.shape, -80.0)).tolist() == [20, -10]
