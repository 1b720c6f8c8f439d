import numpy as np
import pytest
from support.logs import HEADER, assert_flight, levels, mown, read, rows, rows_by_name, text, with_columns

from radiomap_core.errors import RadiomapError

EVEN, ODD, ALL = list(range(0, 60, 2)), list(range(1, 60, 2)), list(range(60))
TWO_LEVELS = levels(mown()) - 30 * (np.arange(60) % 2)
HOPS = np.random.default_rng(0).choice([868.1, 868.3, 868.5, 867.1, 867.9], 60)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("CellID", "409", "110"),
        ("BSSID", "AA:01", "aa:02"),
        ("Band", "B3", "B20"),
        ("Wi-Fi frequency MHz", "2412", "5180.5"),
        ("gwaddr", "AA01", "AA02"),
        ("gateway_ids.gateway_id", "hut", "mast"),
        ("from", "1127590756", "305419896"),
        ("sender name", "Base", "Hill"),
        ("who", "!433f1a20", "!433f1a21"),
        ("peer", "02:00:5e:10:00:01", "02:00:5e:10:00:02"),
    ],
)
def test_each_transmitter_keeps_its_readings_and_they_are_mixed_only_on_request(save, name, first, second):
    path = save(with_columns(**{name: [first, second]}))
    assert rows_by_name(read(path)) == {first: EVEN, second: ODD}
    assert_flight(read(path, where=[f"{name.lower()}={second.upper()}"]), mown()[1::2])
    assert_flight(read(path, where=[f"transmitter={first}"]), mown()[::2])
    assert rows_by_name(read(path, mix=True)) == {"signal": ALL}
    with pytest.raises(RadiomapError, match=f"{first} .30 rows"):
        read(path, where=[f"{name}=7"])


@pytest.mark.parametrize("values", [["hut", "mast"], [1, 2]])
def test_a_column_of_any_name_whose_values_have_their_own_levels_names_transmitters(save, values):
    measured = read(save(with_columns(rssi=TWO_LEVELS, via=values)))
    assert rows_by_name(measured) == {str(values[0]): EVEN, str(values[1]): ODD}


def test_so_does_one_whose_values_are_heard_together(save):
    measured = read(save(with_columns([row for row in rows()[:30] for _ in "ab"], via=["hut", "mast"])))
    assert rows_by_name(measured) == {"hut": EVEN, "mast": ODD}


@pytest.mark.parametrize("seed", range(5))
def test_grades_modes_and_counters_name_no_transmitter(save, seed):
    rng = np.random.default_rng(seed)
    level_db = (levels(mown()) + rng.normal(0, 8, 60)).round()
    columns = {"grade": np.where(level_db > -70, "good", "poor"), "mode": rng.choice(["A", "B"], 60), "n": [0, 1, 2]}
    assert rows_by_name(read(save(with_columns(rssi=level_db, node=range(60), **columns)))) == {"signal": ALL}


@pytest.mark.parametrize(
    "columns",
    [
        {"freq": HOPS},
        {"frequency": [902_300_000, 914_900_000, 903.1]},
        {"channel": [37, 38, 39]},
        {"gateway": "hut", "freq": np.sort(HOPS)},
        {"MAC": "02:00:5e:10:00:01", "Channel": [1] * 30 + [11] * 30, "SSID": ["Barn", ""]},
        {"pci": ["409", "409.0", "0409", "4.09E+02", "0x199", " 409"]},
        {"bssid": ["AA:BB:CC:00:11:22", "aa-bb-cc-00-11-22", "aabb.cc00.1122"]},
        {"ssid": ["Café Nord", "CAFE\u0301\u00a0NORD "]},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_hopping_and_other_spellings_are_one_transmitter(save, columns):
    assert list(rows_by_name(read(save(with_columns(**columns)))).values()) == [ALL]


def test_close_channels_with_their_own_levels_or_in_long_runs_stay_apart(save):
    assert rows_by_name(read(save(with_columns(rssi=TWO_LEVELS, freq=[98.1, 99.5])))) == {"98.1": EVEN, "99.5": ODD}
    assert rows_by_name(read(save(with_columns(channel=[1] * 40 + [6] * 20)))) == {"1": ALL[:40], "6": ALL[40:]}


def test_a_second_column_parts_only_those_that_it_tells_apart(save):
    measured = read(save(with_columns(gateway=["hut", "mast"], dev_id=["a", "a", "b", "a"], freq=HOPS)))
    assert rows_by_name(measured) == {"hut / a": ALL[::4], "hut / b": ALL[2::4], "mast": ODD}


def test_a_scan_that_hears_most_access_points_once_keeps_them_apart(save):
    names = [f"02:00:5e:10:00:{row if row % 5 else 0:02x}" for row in range(60)]
    found = rows_by_name(read(save(with_columns(MAC=names))))
    assert (len(found), found[names[0]]) == (49, ALL[::5])


def test_names_are_matched_across_files_and_each_file_is_a_flight(save):
    first = save(with_columns(rows()[:40], PCI=[409, 110]), "a.csv")
    second = save(with_columns(rows()[40:], pci=["409.0", 110]), "b.csv")
    measured = read(first, second)
    assert rows_by_name(measured) == {"409": EVEN, "110": ODD}
    assert measured.samples.flight.tolist() == [0] * 40 + [1] * 20


def test_a_cell_that_is_logged_only_when_it_changes_holds_until_the_next(save):
    measured = read(save(with_columns(cell=[{0: 409, 45: 110}.get(row, "") for row in ALL])))
    assert rows_by_name(measured) == {"409": ALL[:45], "110": ALL[45:]}


def test_a_neighbours_identity_does_not_split_the_serving_cell(save):
    body = [[*row, 409, -99, index % 4] for index, row in enumerate(rows())]
    header = [*HEADER[:3], "RSRP (serving)", "PCI (serving)", "RSRP (detected) - 1", "PCI (detected) - 1"]
    assert rows_by_name(read(save(text(body, header)), value_column="RSRP (serving)")) == {"409": ALL}


def test_a_modems_cached_reports_count_once_but_a_level_that_merely_repeats_stays(save):
    body, level_db = rows(mown(120)), np.repeat(-70 - np.arange(30), 4)
    cached = read(save(with_columns(body, rssi=None, rsrp=level_db, rsrq=np.repeat(-9 - np.arange(30) % 5, 4))))
    assert_flight(cached, mown(120)[::4], level_db[::4])
    assert_flight(read(save(with_columns(body, rssi=None, rsrp=level_db, rsrq=[-9, -10, -11]))), mown(120), level_db)
