import numpy as np
import pytest
import shapely

from radiomap_core.geo.straight_return import Obstacles
from radiomap_core.grid import Grid

FIELD = shapely.box(0, 0, 100, 100)


def test_a_crossing_is_found_where_and_only_where_some_straight_way_home_leaves_the_fence():
    crossings = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        angles = np.arange(12) * np.pi / 6
        fence = shapely.Polygon(rng.uniform(25, 120, (12, 1)) * np.c_[np.cos(angles), np.sin(angles)])
        home_m = tuple(np.array(fence.exterior.coords[0]) * rng.uniform(0, 0.8))
        outline_m = shapely.get_coordinates(fence.exterior.segmentize(0.2))
        ways = shapely.linestrings(np.stack([outline_m, np.broadcast_to(home_m, outline_m.shape)], 1))
        crossings.append(Obstacles(fence).of_return(fence, 30, home_m).crossing_m is not None)
        assert (
            (not fence.buffer(0.2).covers(ways).all()) <= crossings[-1] <= (not fence.buffer(0.01).covers(ways).all())
        )
    assert 5 < sum(crossings) < 35


def test_a_no_fly_zone_thinner_than_a_metre_is_found():
    fence = FIELD - shapely.Point(50, 50).buffer(0.3)
    assert Obstacles(fence).of_return(fence, 30, (10, 10)).crossing_m == pytest.approx((50, 50), abs=0.3)


@pytest.mark.parametrize(("passes_at_m", "crosses"), [(2, True), (4, False)])
def test_the_margin_is_kept_from_a_no_fly_zone(passes_at_m, crosses):
    obstacles = Obstacles(FIELD - shapely.box(45, 50 + passes_at_m, 55, 70), margin_m=3)
    assert bool(obstacles.of_return(shapely.Point(90, 50), 30, (10, 50)).crossing_m) is crosses


def test_a_home_within_the_margin_and_a_start_outside_the_fence_are_no_crossing():
    obstacles = Obstacles(FIELD, margin_m=3)
    assert obstacles.of_return(FIELD.buffer(-3), 30, (1, 50)).crossing_m is None
    assert obstacles.of_return(shapely.Point(150, 50), 30, (50, 50)).crossing_m is None
    assert Obstacles(FIELD - shapely.box(70, 40, 80, 60)).of_return(shapely.Point(150, 50), 30, (50, 50)).crossing_m


@pytest.mark.parametrize(("y_m", "lowest_m", "altitude_m"), [(55, 30, 45), (55, 46, 0), (61, 30, 45), (70, 30, 0)])
def test_the_return_altitude_clears_the_buildings_under_and_beside_the_way(y_m, lowest_m, altitude_m):
    height_m = np.zeros((10, 10))
    height_m[5, 5], height_m[0, 0] = 40, 90
    obstacles = Obstacles(None, 3, Grid((10, 10), 10.0), height_m, 5)
    assert obstacles.of_return(shapely.Point(90, y_m), lowest_m, (10, y_m)).altitude_m == altitude_m
