import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support.volumes import densely, town

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid

GRID = Grid((30, 30), 8.0)


def walled(height_m, rows=25, margin_m=0):
    roofs_m = np.zeros(GRID.shape)
    roofs_m[:rows, 14] = height_m
    return Volume(GRID, [40, 60], roofs_m, margin_m=margin_m)


def anywhere(volume, rng, count):
    low, high = volume.grid.bounds_m[:2], volume.grid.bounds_m[2:]
    return rng.uniform((*low, volume.lowest_m), (*high, volume.highest_m), (count, 3))


@given(st.integers(0, 9999))
def test_a_leg_is_clear_exactly_when_every_point_of_it_is_above_its_roof(seed):
    rng = np.random.default_rng(seed)
    volume = town(rng, fenced=False, margin_m=0)
    starts, ends = anywhere(volume, rng, 12), anywhere(volume, rng, 12)
    ends[:3, 0], ends[2:5, 1] = starts[:3, 0], starts[2:5, 1]  # along an axis, and straight up
    for clear, leg in zip(volume.clear(starts, ends), np.stack([starts, ends], 1), strict=True):
        points = densely(leg, 0.005)
        assert clear == (points[:, 2] >= volume.roofs_m[tuple(volume.grid.cells_at(points[:, :2]).T)]).all()


@given(st.integers(0, 9999))
def test_routes_join_their_ends_and_are_allowed(seed):
    rng = np.random.default_rng(seed)
    volume = town(rng)
    cells = np.argwhere(~volume.blocked)
    ends = np.c_[volume.grid.centres_m(cells[:, 1:]), volume.altitudes_m[cells[:, 0]]]
    a, b = rng.choice(ends, 2)
    connected = not volume.cut_off(b[:2])[-1][volume.grid.cell_at(*a[:2])]
    for goal in (b, b[:2]):
        way = volume.route(a, goal)
        assert (way is not None) == connected
        if connected:
            assert volume.allows(way)
            assert way[0] == pytest.approx(a)
            assert way[-1, : len(goal)] == pytest.approx(goal)


def test_a_way_from_beside_a_low_roof_keeps_the_margin_of_a_tall_one():
    roofs_m = np.zeros(GRID.shape)
    roofs_m[8:13, 9] = 45
    roofs_m[[8, 12], 6:9] = 45
    roofs_m[9, 12] = 70
    roofs_m[9:12, 5] = 45
    volume = Volume(GRID, [40, 60], roofs_m, margin_m=3)
    rng = np.random.default_rng(0)
    starts = rng.uniform((80, 60, 46), (88, 110, 50), (30, 3))
    for start in starts[volume.clear(starts, starts)]:
        assert volume.allows(volume.route(start, (140, 76, 50)))


def test_a_way_goes_over_a_long_wall_and_round_a_short_one():
    a, b = (60, 20, 40), (180, 20, 40)
    assert walled(50, rows=28).route(a, b)[:, 2].max() == 60
    assert walled(50, rows=4).route(a, b)[:, 2].max() == 40
    assert walled(70, rows=30).route(a, b) is None


def test_the_margin_is_kept_beside_a_roof_but_not_above_it():
    volume = walled(50, margin_m=3)
    assert [volume.allows((110, 20, z)) for z in (45, 50)] == [False, True]
    assert volume.allows((110, 20, 45), keep_margin=False)
    assert not volume.allows((115, 20, 45), keep_margin=False)


def test_only_a_take_off_may_leave_the_altitudes():
    volume = Volume(GRID, [40, 60], polygon=shapely.box(0, 0, 100, 100))
    assert [volume.allows((9, 9, z)) for z in (39.9, 40, 60, 60.1, np.nan)] == [False, True, True, False, False]
    assert volume.allows([(9, 9, 0), (9, 9, 40)], keep_margin=False)
    assert not volume.allows((101, 9, 60), keep_margin=False)
    assert volume.route((9, 9, np.nan), (20, 20)) is None


def test_a_courtyard_is_cut_off_only_if_its_walls_reach_the_highest_altitude():
    for height_m, cut_off in ((50, False), (70, True)):
        assert walled(height_m, rows=30).cut_off((4, 4))[:, 5, 20].tolist() == [cut_off, cut_off]


def test_a_volume_needs_an_altitude():
    with pytest.raises(RadiomapError, match="altitudes"):
        Volume(GRID, [np.nan])
