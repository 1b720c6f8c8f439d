"""Maps from arrays and from logs, against fields whose formula is known."""

import subprocess
import sys

import numpy as np
import pytest

import radiomap
from radiomap import RadiomapError, RadiomapWarning

QUICK = {"method": "kriging", "resolution_m": 10, "held_out": False}
# Lanes 20 m apart at 30 and 50 m, with two transmitters read at every point.
X, Y, Z, WHICH = (a.ravel() for a in np.meshgrid(np.arange(5.0, 100, 5), np.arange(5.0, 100, 20), [30.0, 50], [0, 1]))
ORDER = np.lexsort((WHICH, np.where(Y % 40 == 5, X, -X), Y, Z))
POSITION_M, WHICH = np.c_[X, Y, Z][ORDER], WHICH[ORDER]
NAMES, TIME_S = np.array(["west", "east"])[WHICH], 2.0 * (np.arange(len(WHICH)) // 2)
# One degree at 47 north, on WGS84.
DEGREES = POSITION_M[:, [1, 0, 2]] / [111_171, 76_056, 1] + [47, 8, 0]


def true_db(which, x_m, z_m):
    return -60 - 0.2 * np.where(which, 100 - x_m, x_m) - 0.2 * z_m


LEVELS_DB = true_db(WHICH, POSITION_M[:, 0], POSITION_M[:, 2])


def assert_true(layers, altitudes_m=(30, 50)):
    assert (layers.transmitter_names, layers.altitudes_m.tolist()) == (("west", "east"), list(altitudes_m))
    iy, ix = layers.grid.cells_at([[35, 55], [75, 35]]).T
    wanted = true_db(np.r_[0, 1][:, None, None], np.r_[35, 75], np.array(altitudes_m)[:, None])
    np.testing.assert_allclose(layers.rss_dbm[:, :, iy, ix], wanted, atol=1.0)


def test_readings_give_a_layer_for_each_transmitter_and_level_flown():
    layers = radiomap.map_readings(POSITION_M, LEVELS_DB, name=NAMES, time_s=TIME_S, **QUICK)
    assert_true(layers)
    assert (layers.count.sum(), layers.anchor, layers.above_home) == (len(LEVELS_DB), None, True)


def test_degrees_dates_and_plain_lists_give_the_same_map():
    dates = np.datetime64("2025-03-01T10:00") + TIME_S.astype("m8[s]")
    layers = radiomap.map_readings(
        DEGREES.tolist(),
        LEVELS_DB.tolist(),
        name=NAMES.tolist(),
        time_s=dates,
        flight="first",
        geographic=True,
        transmitters={"west": (47, 8 - 100 / 76_056, 10)},
        anchor=np.array([47, 8]),
        layer_m=np.array([30, 40, 50]),
        **QUICK,
    )
    assert_true(layers, (30, 40, 50))
    np.testing.assert_allclose(layers.transmitters_m, [[-100, 0, 10], [np.nan] * 3], atol=0.1)


def test_a_log_gives_the_same_map_as_its_arrays_and_survives_saving(tmp_path):
    rows = [
        f"{t},{x},{y},{z},{n},{db}" for t, (x, y, z), n, db in zip(TIME_S, POSITION_M, NAMES, LEVELS_DB, strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["time_s,x_m,y_m,z_m,transmitter,power", *rows]))
    (tmp_path / "masts.csv").write_text("transmitter,x_m,y_m,z_m\neast,300,50,10\n")
    shared = {"layer_m": 40, "draws": 2, "transmitters": tmp_path / "masts.csv", **QUICK}
    logged = radiomap.map_logs(str(tmp_path / "log.csv"), value_column="power", **shared)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "masts.csv"]
    radiomap.save_layers(tmp_path / "saved/layers.npz", logged)
    direct, loaded = (
        radiomap.map_readings(POSITION_M, LEVELS_DB, name=NAMES, time_s=TIME_S, **shared),
        radiomap.load_layers(tmp_path / "saved"),
    )
    order = [loaded.transmitter_names.index(name) for name in direct.transmitter_names]
    np.testing.assert_allclose(loaded.rss_dbm[order], direct.rss_dbm, atol=0.05)
    assert (loaded.transmitters_m[order[1]].tolist(), len(loaded.draws_dbm)) == ([300, 50, 10], 2)


def test_an_offset_between_flights_stays_out_of_the_map():
    rows = (WHICH == 0) & (POSITION_M[:, 2] == 30)
    second = POSITION_M[rows, 1] % 40 == 25  # it flew every other lane
    layers = radiomap.map_readings(POSITION_M[rows], LEVELS_DB[rows] + 6 * second, flight=second, resolution_m=10)
    across_lanes_db = layers.rss_dbm[0, 0][tuple(layers.grid.cells_at([(55, y_m) for y_m in (25, 45, 65)]).T)]
    assert np.ptp(across_lanes_db) < 2


def test_ground_where_nothing_was_heard_is_never_covered():
    low = POSITION_M[(WHICH == 0) & (POSITION_M[:, 2] == 30), :2]
    levels_db = np.ma.masked_where(low[:, 0] > 60, np.full(len(low), -70.0))
    with pytest.warns(RadiomapWarning, match="floor"):
        layers = radiomap.map_readings(low, levels_db, **QUICK)
    with_floor = radiomap.map_readings(low, levels_db, floor_db=np.float32(-90), **QUICK)
    for each in (layers, with_floor):
        west, east = (each.coverage_probability(-80)[0][each.grid.cell_at(x_m, 45)] for x_m in (25, 85))
        assert (west > 0.9, east < 0.1) == (True, True)


def test_readings_that_are_left_out_are_said():
    position_m, levels_db = POSITION_M.copy(), LEVELS_DB.copy()
    position_m[:3, 0], levels_db[7] = np.nan, 2**31
    with pytest.warns(RadiomapWarning, match="3 no position; 1 a level that no receiver gives"):
        layers = radiomap.map_readings(position_m, levels_db, name=NAMES, **QUICK)
    assert layers.count.sum() == len(levels_db) - 4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"position": POSITION_M.T}, r"give \(n, 3\)"),
        ({"position": np.empty((0, 3)), "rss_dbm": [], "name": []}, "none of the 0 readings"),
        ({"position": POSITION_M * 9, "geographic": True}, "latitude and then longitude"),
        ({"rss_dbm": LEVELS_DB[1:]}, "rss_dbm has the shape"),
        ({"rss_dbm": ["strong"] * len(NAMES)}, "rss_dbm must hold numbers"),
        ({"rss_dbm": LEVELS_DB * np.nan}, "both a position and a level"),
        ({"name": ["west", "east"]}, "name has the shape"),
        ({"time_s": "noon"}, "time_s must hold numbers"),
        ({"transmitters": {"wets": (0, 0, 0)}}, "the nearest name is 'west'"),
        ({"transmitters": {"west": (0, 0)}}, "three finite numbers"),
        ({"position": DEGREES, "geographic": True, "transmitters": {"west": (300, 0, 0)}}, "latitude, longitude"),
        ({"floor": -90}, "the nearest is floor_db"),
        ({"value_column": "rsrp"}, "no setting value_column"),
        ({"method": "magic"}, "method is 'magic'"),
        ({"layer_m": range(20, 60)}, "past the limit"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(changes, cause):
    with pytest.raises(RadiomapError, match=cause):
        radiomap.map_readings(**{"position": POSITION_M, "rss_dbm": LEVELS_DB, "name": NAMES, **QUICK, **changes})


@pytest.mark.parametrize("read", [radiomap.load_layers, radiomap.map_logs])
def test_a_missing_file_is_named(read, tmp_path):
    with pytest.raises(RadiomapError, match="absent"):
        read(tmp_path / "absent.npz")


def test_importing_the_package_loads_no_numpy():
    subprocess.run([sys.executable, "-c", "import sys, radiomap; assert 'numpy' not in sys.modules"], check=True)
