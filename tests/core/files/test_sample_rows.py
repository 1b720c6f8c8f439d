import csv

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from radiomap_core.files.folder import claim
from radiomap_core.files.sample_log import SampleLog, read_samples, restore_log, write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples

RELEASED = "time_s,x_m,y_m,z_m,rss_dbm,source\n0.000,1.000,2.000,30.000,-50.2500,flight\n"
WITHOUT_LINKS = RELEASED.replace("flight", "flight,signal,nan,0").replace(
    "source", "source,transmitter,heading_deg,flight"
)


def named(*names):
    row = np.arange(2 * len(names))
    return Samples(
        row * 1.0,
        np.c_[row, -row, row * 0 + 30.0],
        np.where(row % 3, -50.0 - row, np.nan),
        np.full(len(row), "flight"),
        row % len(names),
        np.where(row % 2, 90.5, np.nan),
        row // len(names),
        names,
        {
            "sinr_db": np.where(row % 2, -6.25, np.nan),
            "rsrq_db": np.where(row % 2, -11.5, np.nan),
            "serving": row % 2 * 1.0,
        },
    )


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return [row["transmitter"] for row in csv.DictReader(file)]


def test_the_new_columns_follow_the_released_ones(tmp_path):
    write_samples(path := tmp_path / "samples.csv", named("Barn, north"), Anchor(0, 10))
    assert path.read_text().splitlines() == [
        "time_s,x_m,y_m,z_m,rss_dbm,source,latitude,longitude,transmitter,heading_deg,flight,sinr_db,rsrq_db,serving",
        '0.000,0.000,0.000,30.000,nan,flight,0.00000000,10.00000000,"Barn, north",nan,0,nan,nan,0',
        '1.000,1.000,-1.000,30.000,-51.0000,flight,-0.00000904,10.00000898,"Barn, north",90.5,1,-6.25,-11.50,1',
    ]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None, max_examples=60, derandomize=True)
@given(
    st.lists(
        st.text(max_size=8) | st.text("=+-@'\"\\,;\n\r\t\0 u01e#", max_size=8), min_size=1, max_size=4, unique=True
    )
)
def test_any_names_come_back_and_none_is_a_formula(tmp_path, names):
    write_samples(path := tmp_path / "samples.csv", named(*names))
    np.testing.assert_equal(vars(read_samples(path)), vars(named(*names)))
    assert path.read_bytes().count(b"\n") == 1 + 2 * len(names)
    assert not any(part.lstrip()[:1] in tuple("=+-@") for cell in cells(path) for part in cell.split(";"))


@pytest.mark.parametrize("name", ["0012", "1E5", "3-4", "12:30", "MAR1", "868.10", "1234567890123456", "TRUE"])
def test_a_name_that_a_spreadsheet_would_convert_is_guarded(tmp_path, name):
    write_samples(path := tmp_path / "samples.csv", named(name))
    assert cells(path)[0] == "'" + name


@pytest.mark.parametrize("name", ["409", "02:00:00:10:00:01", "Café Nord", "868.1 MHz", "C:\\new"])
def test_an_ordinary_name_is_written_as_it_is(tmp_path, name):
    write_samples(path := tmp_path / "samples.csv", named(name))
    assert cells(path)[0] == name


@pytest.mark.parametrize("released", [RELEASED, WITHOUT_LINKS])
def test_a_log_without_the_new_columns_is_continued_and_kept(tmp_path, released):
    (path := tmp_path / "samples.csv").write_text(released)
    restore_log(path, read_samples(path), None)
    log = SampleLog(path)
    log.append(named("mast"))
    log.close()
    samples = read_samples(path)
    assert (samples.transmitter_names, samples.transmitter.tolist()) == (("signal", "mast"), [0, 1, 1])
    assert (samples.rss_dbm[0], (tmp_path / "samples.saved1.csv").read_text()) == (-50.25, released)
    np.testing.assert_equal(samples.link["sinr_db"], [np.nan, np.nan, -6.25])


def test_a_released_log_without_a_row_does_not_block_the_folder(tmp_path):
    (tmp_path / "samples.csv").write_text(RELEASED.splitlines(keepends=True)[0])
    claim(tmp_path)
    assert not list(tmp_path.iterdir())
