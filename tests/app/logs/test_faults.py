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
        "-inf",
        "-1.#J",
        "-",
        "n/a",
        "",
        "NaN",
        "#N/A",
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
    measured = read(save(text([[*row[:3], -70] for row in body])))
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


@pytest.mark.parametrize(
    ("name", "common", "rare"),
    [
        ("CellID", "409", "110"),
        ("BSSID", "aa:01", "aa:02"),
        ("Band", "B3", "B20"),
        ("Wi-Fi frequency MHz", "2412", "5180.5"),
    ],
)
def test_transmitters_are_mixed_only_on_request(save, name, common, rare):
    path = save(text([[*row, common if index % 3 else rare] for index, row in enumerate(rows())], [*HEADER, name]))
    measured = read(path)
    assert_flight(measured, without(*range(0, 60, 3)))
    assert f"{rare.lower()} (20 rows)" in measured.report.notes[0]
    assert_flight(read(path, where=[f"{name.lower()}={rare.upper()}"]), mown()[::3])
    assert_flight(read(path, where=[f"{name}={rare}", f"{name}={common}"]))
    mixed = read(path, mix=True)
    assert_flight(mixed)
    assert "mixed" in mixed.report.notes[0]
    with pytest.raises(RadiomapError, match=f"{common.lower()} .40 rows"):
        read(path, where=[f"{name}=7"])


def test_transmitters_are_kept_apart_across_files(save):
    first = save(text([[*row, 409] for row in rows()[:40]], [*HEADER, "PCI"]), "a.csv")
    second = save(text([[*row, 110] for row in rows()[40:]], [*HEADER, "pci"]), "b.csv")
    assert_flight(read(first, second), mown(40))


def test_a_name_is_one_transmitter_however_it_is_typed(save):
    body = [[*row, ["Café Nord", "CAFE\u0301\u00a0NORD "][index % 2]] for index, row in enumerate(rows())]
    assert_flight(read(save(text(body, [*HEADER, "ssid"]))))


def test_a_cell_that_is_logged_only_when_it_changes_holds_until_the_next(save):
    body = [[*row, {0: 409, 45: 110}.get(index, "")] for index, row in enumerate(rows())]
    assert_flight(read(save(text(body, [*HEADER, "cell"]))), mown(45))


def test_a_neighbours_identity_does_not_split_the_serving_cell(save):
    body = [[*row, 409, -99, index % 4] for index, row in enumerate(rows())]
    header = [*HEADER[:3], "RSRP (serving)", "PCI (serving)", "RSRP (detected) - 1", "PCI (detected) - 1"]
    assert_flight(read(save(text(body, header)), value_column="RSRP (serving)"))


@pytest.mark.parametrize(("upper_m", "wobble_m"), [(40, 0.3), (80, 2.0)])
def test_the_widest_level_flight_is_mapped_without_the_wait_the_climb_or_another_level(save, upper_m, wobble_m):
    xy = np.r_[np.zeros((504, 2)), mown(), mown(40)]
    z = np.r_[np.zeros(500), 3, 6, 9, 12, np.full(60, 30.0), np.full(40, upper_m)]
    z += np.random.default_rng(0).normal(0, wobble_m, len(z))
    path = save(text(np.c_[xy, z, levels(xy)], ["x", "y", "z", "rssi"]))
    measured = read(path)
    assert_flight(measured)
    assert "--altitude" in measured.report.notes[-1]
    assert_flight(read(path, altitude=upper_m), mown(40))
    assert_flight(read(path, where=[f"z={upper_m - 8}..{upper_m + 8}"]), mown(40))


def test_a_flight_over_a_slope_is_kept_whole_with_a_warning(save):
    measured = read(save(text(np.c_[mown(), 100 + np.arange(60), levels(mown())], ["x", "y", "altitude", "rssi"])))
    assert_flight(measured)
    assert "100 to 159 m" in measured.report.notes[0]
    assert not measured.above_home


def test_several_files_make_one_set_of_readings(save):
    first = save(text(rows()[:25]), "a.csv")
    second = save(text([row[::-1] for row in rows()[25:]], HEADER[::-1], ";"), "b.csv")
    assert_flight(read(first, second, first))


def test_metres_join_degrees_only_with_an_anchor(save):
    first, second = save(text(rows()[:25]), "a.csv"), save(local(levels(mown()[25:]), mown()[25:]), "b.csv")
    with pytest.raises(RadiomapError, match="--anchor"):
        read(first, second)
    assert_flight(read(first, second, anchor=(47.3977, 8.5456)))
