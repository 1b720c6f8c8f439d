import numpy as np
from support.views import plain_layers

from radiomap.view.track import find_tracks
from radiomap_core.samples import Samples

LAYERS = plain_layers(np.zeros((1, 2, 100, 100)))  # at 50 and 100 m


def tracks(position_m):
    rows = len(position_m)
    return find_tracks(Samples(np.zeros(rows), position_m, np.zeros(rows), np.full(rows, "flight")), LAYERS, 40)


def test_the_track_breaks_at_a_gap_and_changes_altitude_without_one():
    x_m = np.r_[0:100:2, 300:400:2].astype(float)
    low, high = tracks(np.c_[x_m, 0 * x_m, np.where(x_m < 350, 50, 100)].repeat(3, axis=0))  # three transmitters
    assert [[(line[0, 0], line[-1, 0]) for line in track.lines_m] for track in (low, high)] == [
        [(0, 98), (300, 350)],
        [(350, 398)],
    ]


def test_scattered_readings_are_spots():
    low, high = tracks(np.c_[np.random.default_rng(0).uniform(0, 500, (50, 2)), np.full(50, np.nan)])
    assert (high.lines_m, len(high.spots_m), len(low.spots_m)) == ([], 50, 0)  # with no height, as they are mapped


def test_a_long_track_is_thinned_to_its_budget():
    walk_m = 250 + np.random.default_rng(0).normal(size=(5000, 2)).cumsum(0)
    (line,) = tracks(np.c_[walk_m, np.full(5000, 50)])[0].thinned(200, 0.1).lines_m
    assert 30 < len(line) <= 200
    assert (line[[0, -1]] == walk_m[[0, -1]]).all()
