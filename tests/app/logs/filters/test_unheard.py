import numpy as np
import pytest
from support.logs import assert_flight, levels, mown, read, rows, rows_by_name, with_columns

TRUE_DB = levels(mown())
DEAD = (np.arange(60) >= 30) & (np.arange(60) < 50)
WITH_A_HOLE = np.where(DEAD, np.nan, TRUE_DB)


@pytest.mark.parametrize("nothing", ["", "nan", "NA", "n/a", "#N/A", "-", "null", "-inf", "No signal"])
def test_an_empty_level_is_a_reading_of_nothing(save, nothing):
    assert_flight(read(save(with_columns(rssi=np.where(DEAD, nothing, TRUE_DB)))), level_db=WITH_A_HOLE)


def test_a_placeholder_is_one_only_when_the_user_says_so(save):
    path = save(with_columns(rssi=np.where(DEAD, -999, TRUE_DB)))
    assert "--not-heard -999" in read(path).report.notes[0]
    assert_flight(read(path, not_heard=["-999"]), level_db=WITH_A_HOLE)
    assert_flight(read(save(with_columns(rssi=WITH_A_HOLE)), missing=["nan"]), mown()[~DEAD])


def test_the_rows_between_a_slow_receivers_reports_are_no_readings_but_its_long_silence_is(save):
    xy, row = mown(300), np.arange(300)
    heard, dead = (row % 3 == 0) & ((row < 150) | (row >= 210)), (row > 153) & (row < 165) | (row > 170) & (row < 209)
    samples = read(save(with_columns(rows(xy), rssi=np.where(heard, levels(xy), np.nan)))).samples
    unheard = samples.time_s[np.isnan(samples.rss_dbm)]
    assert set(row[dead]) <= set(unheard) <= set(row[148:210])
    assert np.isfinite(samples.rss_dbm).sum() == heard.sum()


def test_another_sensors_rows_are_no_readings(save):
    other = np.random.default_rng(0).random(60) < 0.3
    path = save(with_columns(rssi=np.where(other, "", TRUE_DB), throughput=np.where(other, "12", "")))
    assert_flight(read(path), mown()[~other])


def test_no_service_is_silence_from_every_cell(save):
    measured = read(save(with_columns(rssi=WITH_A_HOLE, pci=np.where(DEAD, "", ["409"] * 30 + ["110"] * 30))))
    for name, heard in (("409", 30), ("110", 10)):
        own = measured.samples[np.array(rows_by_name(measured)[name])]
        assert own.time_s[np.isnan(own.rss_dbm)].tolist() == list(range(30, 50))
        assert np.isfinite(own.rss_dbm).sum() == heard


@pytest.mark.parametrize("seed", range(5))
def test_a_weak_transmitters_empty_rows_all_count(save, seed):
    level_db = np.where(np.random.default_rng(seed).random((60, 2)) < [1, 0.25], TRUE_DB[:, None], np.nan).ravel()
    path = save(with_columns([row for row in rows() for _ in "ab"], rssi=level_db, transmitter=["near", "far"]))
    np.testing.assert_equal(read(path).samples.rss_dbm, level_db)
