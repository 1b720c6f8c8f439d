"""samples.csv: written in flight, cut off, saved again and continued."""

import errno
import os
import re
import time

import numpy as np
import pytest

from radiomap_core.errors import RadiomapError
from radiomap_core.files import sample_log
from radiomap_core.files.folder import claim
from radiomap_core.files.sample_log import SampleLog, read_samples, restore_log, write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples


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


def test_the_file_has_the_documented_columns(tmp_path):
    write_samples(tmp_path / "samples.csv", numbered(2), Anchor(0, 10))
    header, _, row = (tmp_path / "samples.csv").read_text().splitlines()
    assert header.startswith("time_s,x_m,y_m,z_m,rss_dbm,source,latitude,longitude,transmitter,heading_deg,flight,")
    # A degree is 110.6 km north and 111.3 km east.
    assert row == "1.000,1.000,-0.125,30.000,-50.2500,flight,-0.00000113,10.00000898,signal,nan,0,nan,nan,nan"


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
    room, pwrite = [250], os.pwrite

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
