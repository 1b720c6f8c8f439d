import numpy as np
import pytest
from support.beacons import GRID, dipole_db, lanes_m, miss_m

from radiomap_core.grid import Grid
from radiomap_core.location import Location
from radiomap_reconstructor.locating import locate
from radiomap_reconstructor.locating.prior import PlacePrior

PLACE_M = (150.0, 260.0)


def heard(position_m, place_m=PLACE_M, seed=0):
    return np.random.default_rng(seed).normal(dipole_db(position_m, place_m), 2.5)


def test_lanes_place_a_dipole_and_the_radius_holds():
    places_m = np.random.default_rng(0).uniform(20, 380, (12, 2))
    found = [locate(lanes_m(), heard(lanes_m(), place_m, seed), GRID) for seed, place_m in enumerate(places_m)]
    misses_m = np.array(list(map(miss_m, found, places_m)))
    radii_m = np.array([location.radius90_m for location in found])
    assert np.median(misses_m) < 15
    assert np.median(radii_m) < 40
    assert np.sum(misses_m > radii_m) <= 2


def test_one_straight_pass_cannot_tell_left_from_right():
    position_m = lanes_m(1)
    location = locate(position_m, heard(position_m, (200, 300)), GRID)
    assert max(miss_m(location, (200, 300)), miss_m(location, (200, 100))) < 1.2 * location.radius90_m


def test_a_transmitter_far_outside_gets_a_bearing_and_no_spot():
    found = [locate(lanes_m(), heard(lanes_m(), (-400, 200), seed), GRID) for seed in range(8)]
    assert not any(location.is_a_place(GRID) for location in found)
    bearings = [location.bearing for location in found if location.bearing]
    assert len(bearings) >= 6  # its level falls by only 6 dB across the site, so the noise can hide the direction
    assert all(abs(each.bearing_deg - 270) < min(each.spread90_deg, 25) for each in bearings)


def test_bursts_of_25_db_do_not_mislead():
    lost = np.repeat(np.random.default_rng(1).random(60) < 0.3, 5)
    location = locate(lanes_m(), heard(lanes_m()) - 25 * lost, GRID)
    assert miss_m(location, PLACE_M) < min(location.radius90_m, 30)


def test_the_order_the_calibration_and_the_origin_do_not_matter():
    level_db = heard(lanes_m())
    order = np.random.default_rng(0).permutation(len(level_db))
    plain = locate(lanes_m(), level_db, GRID)
    moved = locate(lanes_m()[order] + (4e6, -3e5, 0), level_db[order] + 87, Grid(GRID.shape, 8.0, (4e6, -3e5)))
    assert miss_m(moved, (plain.x_m + 4e6, plain.y_m - 3e5)) < 1
    assert moved.radius90_m == pytest.approx(plain.radius90_m, rel=0.1)


@pytest.mark.parametrize(
    ("position_m", "level_db"),
    [
        (np.empty((0, 3)), np.empty(0)),
        (np.array([[4.0, 4, 40]]), np.array([-60.0])),
        (np.array([[4.0, 4, np.nan]]), np.array([np.nan])),
        (np.tile([200.0, 200, 40], (500, 1)), np.random.default_rng(0).normal(-60, 3, 500)),
        (lanes_m()[:6], heard(lanes_m()[:6])),
        (lanes_m(), np.full(300, np.nan)),
        (lanes_m(), np.full(300, -60.0)),
        (lanes_m(), np.random.default_rng(0).normal(-60, 6, 300)),
    ],
    ids=["none", "one", "one unheard", "hover", "six seconds", "silence", "stuck", "noise"],
)
def test_too_little_to_go_on_gives_no_spot(position_m, level_db):
    location = locate(position_m, level_db, GRID)
    assert np.isfinite(location.draws_m).all()
    assert location.radius90_m > 200
    assert not location.is_a_place(GRID)


def test_of_two_peaks_the_sharper_is_the_place_and_the_radius_holds_both():
    rng = np.random.default_rng(0)
    draws_m = np.vstack([rng.normal((100, 100), 5, (450, 2)), rng.normal((300, 100), 40, (550, 2))])
    location = Location.of_draws(draws_m, GRID, heard=1)
    assert miss_m(location, (100, 100)) < 3
    assert location.radius90_m == pytest.approx(200 + 0.91 * 40, abs=10)  # 82 % of the wide peak lie nearer


def test_the_prior_draws_by_its_own_density():
    prior = PlacePrior.around(Grid((40, 80), 8.0))
    places_m = prior.places_m(np.random.default_rng(0).uniform(-1, 1, (200_000, 2)))
    for low_m in np.array([[100, 100], [660, 0], [-600, 200]]):
        inside = ((places_m > low_m) & (places_m < low_m + 100)).all(1)
        assert inside.mean() == pytest.approx(100**2 * prior.density(low_m[None] + 50)[0], rel=0.2)
