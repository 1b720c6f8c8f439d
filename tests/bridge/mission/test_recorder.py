"""From a reading to a row of samples.csv, and back."""

import errno
import os
import re
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.errors import RadiomapError
from radiomap_core.files import sample_log
from radiomap_core.files.folder import claim
from radiomap_core.files.sample_log import SampleLog, read_samples, restore_log, write_samples
from radiomap_core.files.truth import Truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.sample_store import SampleStore, to_points, to_samples
from radiomap_core.samples import Samples
from radiomap_core.settings.nodes import BridgeSettings
from uav_sim_bridge.interfaces import Control, Reading, VehicleState
from uav_sim_bridge.mission.recorder import Recorder
from uav_sim_bridge.receivers.signals import MapSignal

GRID = Grid((2, 50), 4.0, (0.0, -4.0))


def numbered(n):
    i = np.arange(n, dtype=float)
    return Samples(i, np.c_[i, -i / 8, i * 0 + 30], -50 - i / 4, np.resize(["initial", "flight", "transit"], n))


def assert_same(found, wanted):
    np.testing.assert_equal(vars(found), vars(wanted))


def wait_for(condition):
    until_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < until_s
        time.sleep(0.02)


def flying_east(sampler, times_s, **changes):
    for time_s in times_s:
        sampler.track(VehicleState(time_s, np.array([5 * time_s, 0, 30]), np.zeros(3), Control.OURS, **changes), False)


def test_a_reading_takes_the_position_at_its_own_time():
    sampler = Recorder(BridgeSettings(latency_s=1.0, offset_db=-3.0), 30)
    flying_east(sampler, np.arange(0, 10.1, 0.5))
    samples = sampler.place([Reading(-60, age_s=0.3), Reading(12.5)], 10.0)
    assert samples.position_m[:, 0] == pytest.approx([5 * 8.7, 5 * 9])
    assert (samples.rss_dbm.tolist(), samples.source.tolist()) == ([-63, 9.5], ["flight"] * 2)


def test_a_reading_waits_for_the_position_that_follows_it():
    sampler = Recorder(BridgeSettings(), 30)
    flying_east(sampler, [0, 0.5])
    assert sampler.place([Reading(-60)], 0.7) is None
    flying_east(sampler, [1.0])
    assert sampler.place([], 1.0).position_m[:, 0] == pytest.approx([3.5])


def test_readings_without_a_level_or_a_position_are_counted_and_dropped():
    sampler = Recorder(BridgeSettings(), 30)
    flying_east(sampler, [1, 1.5, 6, 6.5])
    flying_east(sampler, [7], resets=1)
    no_level = [Reading(level, 0.8) for level in (np.nan, -np.inf, 2147483647)]
    before_the_track, in_the_gap, across_the_reset, good = (Reading(-60, 7 - t) for t in (0.5, 3, 6.8, 6.2))
    samples = sampler.place([*no_level, before_the_track, in_the_gap, across_the_reset, good], 7)
    assert (sampler.missing, sampler.unplaced, samples.time_s.tolist()) == (3, 3, [6.2])


def test_a_reading_at_another_height_is_not_mapped():
    sampler = Recorder(BridgeSettings(), 40)
    flying_east(sampler, [0, 0.5])
    assert sampler.place([Reading(-60, 0.1)], 0.5).source.tolist() == ["transit"]


@pytest.mark.parametrize(("rate_hz", "readings"), [(None, 49), (50.0, 1970)])
def test_the_simulated_receiver_reads_the_cell_it_is_in_with_the_noise_asked_for(rate_hz, readings):
    truth, now = Truth.single(GRID, np.tile(-10.0 * np.arange(50), (2, 1))), [0.0]
    settings = BridgeSettings(noise_db=2.0, sample_rate_hz=rate_hz)
    signal, errors = MapSignal(truth, settings, lambda: now[0], np.random.default_rng(0)), []
    for now[0] in np.linspace(0, 39.405, 100):
        for reading in signal.read(np.array([0.55 + 5 * now[0], 1, 30])):
            errors.append(reading.rss_dbm + 10 * ((0.55 + 5 * (now[0] - reading.age_s)) // 4))
    assert len(errors) == readings
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 2), abs=6 / np.sqrt(readings))


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 12)), max_size=20))
def test_the_store_ends_with_each_sample_once_however_they_are_lost_and_repeated(batches):
    store, points = SampleStore(GRID), to_points(numbered(30), 0)
    for first, length in batches:
        store.add(points[first : first + length])
    store.add(points[len(store) :])
    assert_same(to_samples(store.points), numbered(30))
    assert store.mapped == 20


def test_the_file_has_the_documented_columns(tmp_path):
    write_samples(tmp_path / "samples.csv", numbered(2), Anchor(0, 10))
    header, _, row = (tmp_path / "samples.csv").read_text().splitlines()
    assert header == "time_s,x_m,y_m,z_m,rss_dbm,source,latitude,longitude"
    assert row == "1.000,1.000,-0.125,30.000,-50.2500,flight,-0.00000113,10.00000898"  # 110.6 and 111.3 km a degree


@pytest.mark.parametrize("padding", [b"", b"\0" * 5000])
def test_a_log_cut_off_at_any_byte_opens_and_can_be_continued(tmp_path, padding):
    write_samples(path := tmp_path / "samples.csv", numbered(3))
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length] + padding)
        rows = max(whole[: length + 1].count(b"\n") - 1, 0)  # a row that lacks only its line end is whole
        assert_same(read_samples(path), numbered(3)[:rows])
        if length % 9 == 0:
            restore_log(path, numbered(3)[:rows], None)
            log = SampleLog(path)
            log.append(numbered(3)[rows:])
            log.close()
            assert path.read_bytes() == whole


def test_rows_are_synced_to_the_disk_without_waiting_for_the_end(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(len(read_samples(tmp_path / "samples.csv"))))
    log = SampleLog(tmp_path / "samples.csv")
    log.append(numbered(5))
    wait_for(lambda: 5 in synced)
    log.close()


def test_a_full_disk_leaves_whole_rows_and_loses_none(tmp_path, monkeypatch):
    room, pwrite = [200], os.pwrite

    def filling(file, data, offset):
        if offset >= room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        return pwrite(file, data[: room[0] - offset], offset)

    monkeypatch.setattr(sample_log.os, "pwrite", filling)
    log = SampleLog(path := tmp_path / "samples.csv")
    log.append(numbered(20)[:2])
    wait_for(lambda: len(read_samples(path)) == 2)
    log.append(numbered(20)[2:])
    wait_for(lambda: "No space left" in log.fault)
    assert len(read_samples(path)) < 4
    room[0] = 10**6
    log.close()
    assert log.fault == ""
    assert_same(read_samples(path), numbered(20))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("x_m", "east", "does not begin with"), ("flight", "flown", "line 3 of"), ("-50.2500", "n/a", "line 3 of")],
)
def test_an_edited_log_is_refused_with_its_cause(tmp_path, old, new, cause):
    write_samples(path := tmp_path / "samples.csv", numbered(3))
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(RadiomapError, match=cause):
        read_samples(path)


SAVED_AGAIN = {
    "German Excel": lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: (text + ",,,,,\n\n").encode(),
    "a column of notes": lambda text: re.sub(r"(?m)^(?=.)", "note,", text).encode(),
}


@pytest.mark.parametrize("save", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_a_log_saved_by_a_spreadsheet_is_continued_and_kept(tmp_path, save):
    write_samples(path := tmp_path / "samples.csv", numbered(5))
    whole = path.read_bytes()
    write_samples(path, numbered(3))
    path.write_bytes(saved := save(path.read_text()))
    restore_log(path, read_samples(path), None)
    log = SampleLog(path)
    log.append(numbered(5)[3:])
    log.close()
    assert (path.read_bytes(), (tmp_path / "samples.saved1.csv").read_bytes()) == (whole, saved)


def test_one_flight_at_a_time_writes_a_log_and_one_with_a_row_is_never_claimed(tmp_path):
    log = SampleLog(tmp_path / "samples.csv")
    with pytest.raises(RadiomapError, match="another flight"):
        SampleLog(log.path)
    log.append(numbered(1))
    log.close()
    with pytest.raises(RadiomapError, match="already holds"):
        claim(tmp_path)
