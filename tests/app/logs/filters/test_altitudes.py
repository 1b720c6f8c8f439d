import numpy as np
import pytest
from support.logs import assert_flight, levels, mown, read, text

from radiomap_core.errors import RadiomapError


@pytest.fixture
def flown(save):
    return lambda xy, z, name="z": save(text(np.c_[xy, z, levels(xy)], ["x", "y", name, "rssi"]))


@pytest.mark.parametrize(("upper_m", "wobble_m"), [(40, 0.3), (80, 2.0)])
def test_each_level_is_a_layer_without_the_wait_and_the_climb(flown, upper_m, wobble_m):
    xy = np.r_[np.zeros((504, 2)), mown(), np.repeat(mown(40), 3, 0)]
    z = np.r_[np.zeros(500), 3, 6, 9, 12, np.full(60, 30.0), np.full(120, upper_m)]
    path = flown(xy, z + np.random.default_rng(0).normal(0, wobble_m, len(z)))
    measured = read(path)
    assert_flight(measured, xy[504:])
    assert measured.levels.altitudes_m == pytest.approx([30, upper_m], abs=wobble_m)
    assert measured.levels.main_m == measured.levels.altitudes_m[0]  # more ground, though fewer rows
    assert_flight(read(path, altitude_m=upper_m), xy[564:])
    assert_flight(read(path, where=[f"z={upper_m - 8}..{upper_m + 8}"]), xy[564:])
    assert len(read(path, mix=True).levels.altitudes_m) == 1


def test_ten_levels_are_all_found(flown):
    heights_m = np.arange(20, 120, 10)
    measured = read(flown(np.tile(mown(), (10, 1)), np.repeat(heights_m, 60)))
    assert (measured.levels.altitudes_m, len(measured.samples)) == (tuple(heights_m), 600)


def test_an_unflown_layer_keeps_the_readings_around_it(flown):
    measured = read(flown(np.tile(mown(), (2, 1)), np.repeat([40, 80], 60)), layer_m=[60])
    assert measured.levels.altitudes_m == (60,)
    assert measured.levels.place(measured.samples).position_m[:, 2].tolist() == [40] * 60 + [80] * 60


HILLS = {
    "a slope": 100 + np.arange(60),
    "a field, then a hill": 600 + 2.5 * np.maximum(np.arange(60) - 45, 0),
    "a valley and a plateau": 600 + 3 * np.clip(np.arange(60) - 20, 0, 20),
    "over the top": 600 + 30 * np.exp(-(((np.arange(60) - 30) / 8) ** 2)),
}


@pytest.mark.parametrize("hill", HILLS)
def test_a_walk_over_a_hill_is_one_surface_and_loses_no_row(flown, hill):
    measured = read(flown(mown(), HILLS[hill], "altitude"))
    assert_flight(measured)
    assert measured.samples.position_m[:, 2] == pytest.approx(HILLS[hill])
    assert set(measured.levels.place(measured.samples).position_m[:, 2]) == set(measured.levels.altitudes_m)
    assert "one layer" in measured.report.notes[0]


def test_layers_that_the_log_cannot_have_are_refused(flown, save):
    with pytest.raises(RadiomapError, match="far from --layer-m"):
        read(flown(mown(), np.full(60, 650), "altitude"), layer_m=[40])
    with pytest.raises(RadiomapError, match="no altitudes for --layer-m"):
        read(save(text(np.c_[mown(), levels(mown())], ["x", "y", "rssi"])), layer_m=[40, 60])
