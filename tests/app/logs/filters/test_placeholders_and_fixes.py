import numpy as np
import pytest
from pyproj import Geod
from support.logs import HEADER, assert_flight, levels, mown, read, rows, text

from radiomap_core.errors import RadiomapError

LOCAL = ["x_m", "y_m", "rss_dbm"]


def without(*dropped):
    return np.delete(mown(), dropped, axis=0)


def local(level_db, xy=None):
    return text(np.c_[mown(len(level_db)) if xy is None else xy, level_db], LOCAL)


@pytest.mark.parametrize(
    "placeholder",
    [
        "2147483647",
        "-2147483648",
        "255",
        "0",
        "0.0",
        "127",
        "99",
        "-999",
        "-1",
        "-164",
        "-340",
        "330",
        "100",
        "inf",
        "-1.#J",
    ],
)
@pytest.mark.parametrize("spoilt", [[7], list(range(5, 50))], ids=["once", "mostly"])
def test_placeholders_are_counted_and_dropped(save, placeholder, spoilt):
    body = rows()
    for row in spoilt:
        body[row][3] = placeholder
    measured = read(save(text(body)))
    assert_flight(measured, without(*spoilt))
    assert list(measured.report.dropped.values()) == [len(spoilt)]


@pytest.mark.parametrize(
    "level_db",
    [
        [19, 82, 0, 45, 99],  # uncalibrated
        [0, -0.5, -3, -20, -35],  # relative to the peak
        [-12, -8, 0, 9, 15],
        [0, 0, 0, 0, 0],
        [-128, -120, -110, -127, -100],
        [240, 255, 231, 200, 180],
        [-100] * 50 + [-61, -75],  # a floor
    ],
)
def test_true_levels_that_look_like_placeholders_stay(save, level_db):
    assert read(save(local(level_db))).samples.rss_dbm.tolist() == level_db


def test_255_among_positive_levels_is_a_placeholder(save):
    assert read(save(local([19, 255, 82]))).samples.rss_dbm.tolist() == [19, 82]


def test_a_pile_at_the_lowest_level_is_pointed_out_and_missing_drops_it(save):
    path = save(local([-101] * 20 + [-90, -80]))
    assert "--missing -101" in read(path).report.notes[0]
    assert read(path, missing=["-101"]).samples.rss_dbm.tolist() == [-90, -80]


def test_a_log_of_nothing_but_placeholders_says_so(save):
    with pytest.raises(RadiomapError, match="5 placeholder level 255"):
        read(save(local([255] * 5)))


@pytest.mark.parametrize(
    "place",
    [("0", "0"), ("-1", "-1"), ("inf", "-inf"), ("", ""), ("999", "999"), ("47.43", "8.55"), ("-33.9", "151.2")],
)
@pytest.mark.parametrize("spoilt", [[0], [0, 1, 2, 3, 4, 5, 6, 7], [25], [59]])
def test_rows_without_a_true_fix_are_dropped(save, place, spoilt):
    body = rows()
    for row in spoilt:
        body[row][1:3] = place
    assert_flight(read(save(text(body))), without(*spoilt))


def test_a_first_fix_that_no_vehicle_could_leave_so_fast_is_dropped_even_near_a_long_track(save):
    road = np.c_[np.arange(200) * 20.0, np.zeros(200)]
    body = rows(np.r_[[[3000, 300]], road])
    measured = read(save(text([[*row[:3], -70] for row in body])), value_column="rssi")
    assert_flight(measured, road, -70)


def test_a_fix_column_is_believed(save):
    body = [[*row, 0 if index < 4 else 3] for index, row in enumerate(rows())]
    assert_flight(read(save(text(body, [*HEADER, "gps_fix"]))), mown()[4:])


@pytest.mark.parametrize("columns", [slice(None), slice(1, None)], ids=["timed", "untimed"])
def test_a_stuck_position_keeps_only_its_first_reading(save, columns):
    body = rows()
    for row in range(21, 48):
        body[row][1:3] = body[20][1:3]
    measured = read(save(text([row[columns] for row in body], HEADER[columns])))
    assert_flight(measured, without(*range(21, 48)))


def test_a_hover_and_a_slow_gps_are_not_stuck(save):
    hover, slow = np.repeat(mown(), [300 if row == 20 else 1 for row in range(60)], 0), np.repeat(mown(), 10, 0)
    for xy in (hover, slow):
        assert_flight(read(save(text(rows(xy)))), xy)


@pytest.mark.parametrize("seed", range(5))
def test_points_in_metres_without_times_are_all_kept_in_any_order(save, seed):
    rng = np.random.default_rng(seed)
    legs = [start + mown(20) for start in rng.uniform(0, 900, (6, 2))]
    xy = np.concatenate([rng.uniform(0, 900, (3, 2)), *legs])
    xy = np.repeat(xy, rng.choice([1, 1, 1, 2, 40], len(xy)), axis=0)
    assert_flight(read(save(local(levels(xy).clip(-100), xy))), xy, levels(xy).clip(-100))


def test_zeros_among_utm_coordinates_are_no_fix(save):
    xy = mown() + np.array([465_000, 5_250_000])
    assert_flight(read(save(local([-70] * 62, np.r_[np.zeros((2, 2)), xy]))), xy, -70)


@pytest.mark.parametrize("home", [(-16.8, 179.9998), (47.0, 11.9998), (-0.0001, -0.0002), (78.2, 15.6)])
def test_distances_hold_across_the_antimeridian_a_utm_boundary_and_the_equator(save, home):
    body = rows(home=home)
    xy = read(save(text(body))).samples.position_m[:, :2]
    latitude, longitude = np.array([row[1:3] for row in body], float).T
    true_m = Geod(ellps="WGS84").inv(longitude, latitude, longitude[::-1], latitude[::-1])[2]
    assert np.hypot(*(xy - xy[::-1]).T) == pytest.approx(true_m, abs=0.001)
    assert xy - xy[0] == pytest.approx(mown(), abs=0.02)


def test_several_files_make_one_set_of_readings(save):
    first = save(text(rows()[:25]), "a.csv")
    second = save(text([row[::-1] for row in rows()[25:]], HEADER[::-1], ";"), "b.csv")
    assert_flight(read(first, second, first))


def test_metres_join_degrees_only_with_an_anchor(save):
    first, second = save(text(rows()[:25]), "a.csv"), save(local(levels(mown()[25:]), mown()[25:]), "b.csv")
    with pytest.raises(RadiomapError, match="--anchor"):
        read(first, second)
    assert_flight(read(first, second, anchor=(47.3977, 8.5456)))
