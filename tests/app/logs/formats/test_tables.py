import csv
import io
import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.logs import HEADER, assert_flight, degrees, levels, mown, read, rows, text

from radiomap.logs.formats.log import MAX_TEXT_BYTES
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import MAX_ROWS
from radiomap_core.files.table.numbers import parse_number

CLEAN = text(rows())
LINES = CLEAN.splitlines(keepends=True)
COMMAS = [[cell.replace(".", ",") for cell in row] for row in rows()]
REUSING_FILES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def quoted(body, header=HEADER):
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows([header, *body])
    return file.getvalue()


SAVED_AS = {
    "clean": CLEAN,
    "utf-16 tabs": text(rows(), separator="\t").encode("utf-16"),
    "bars": text(rows(), separator=" | "),
    "aligned with spaces": text(rows(), separator="   "),
    "commented header": "# flight 3\n# " + text(rows(), separator=" "),
    "decimal commas, semicolons": text(COMMAS, separator=";"),
    "decimal commas, tabs": text(COMMAS, separator="\t"),
    "decimal commas, spaces": text(COMMAS, separator=" "),
    "decimal commas, quoted": quoted(COMMAS),
    "Excel's separator line": "sep=;\n" + text(rows(), separator=";"),
    "title": "Latitude, longitude and RSSI of flight 3\nFrequency,2400\n,,,\n" + CLEAN,
    "units row": "".join([LINES[0], "utc,deg,deg,dBm\n", *LINES[1:]]),
    "empty rows": "\n\n" + "\n,,,\n".join(LINES),
    "header again": "".join([*LINES[:30], LINES[0], *LINES[30:]]),
    "footer": CLEAN + "\nExported by the modem tool",
    "no last line end": CLEAN.rstrip(),
    "ragged": text([row + ["", "gust"][: index % 3] for index, row in enumerate(rows())], [*HEADER, "note"]),
    "stray quote": text([[*row, '"gust' * (index == 9)] for index, row in enumerate(rows())], [*HEADER, "note"]),
    "note of two lines": quoted([[*row, "a\n1,2,3,-4"] for row in rows()], [*HEADER, "note"]),
    "columns reversed": text([row[::-1] for row in rows()], ["RSSI (dBm)", "LONG", "Lat [°]", "Timestamp"]),
    "camel case": text(rows(), ["gpsTime", "gpsLatitude", "gpsLongitude", "signalStrength"]),
    "units in cells": text([[*row[:3], row[3].replace("-", "\u2212") + " dBm"] for row in rows()]),
    "hemispheres": text([[row[0], row[1] + " N", row[2] + "°E", row[3]] for row in rows()]),
    "other levels": text([[*row, -95, 20, 80] for row in rows()], [*HEADER, "noise_dbm", "tx_power", "battery level"]),
    "not a transmitter": text(
        [[*row, i % 3, i % 4 * 20] for i, row in enumerate(rows())], [*HEADER, "channel load", "elevation_deg"]
    ),
    "milliwatts": text([[*row[:3], 10 ** (float(row[3]) / 10)] for row in rows()], [*HEADER[:3], "Power (mW)"]),
    "power cut, then more": "".join(LINES[:30]) + LINES[30][:-5] + "\0" * 90 + "".join(LINES[30:]),
    "padded fields": text([[row[0] + "\0\0", *row[1:]] for row in rows()]),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_gives_the_same_readings_however_it_is_saved(save, form):
    assert_flight(read(save(SAVED_AS[form])))


@pytest.mark.parametrize("cut", range(2, len(LINES[-1])))
def test_a_cut_off_last_line_is_never_misread(save, cut):
    assert_flight(read(save(CLEAN[:-cut])), mown()[:-1])


def test_a_short_last_level_is_not_taken_for_a_cut(save):
    measured = read(save("x,y,level\n0,0,12.5\n5,0,11.5\n10,0,10.5\n15,0,10.1\n20,0,9.5"))
    assert measured.samples.rss_dbm.tolist() == [12.5, 11.5, 10.5, 10.1, 9.5]


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("-7,05E+01", ",", -70.5),
        ("-70.5", ",", -70.5),
        ("\uff14\uff17\uff0e\uff15", ".", 47.5),
        ("8°30'36\"W", ".", -8.51),
        ("33.5 S", ".", -33.5),
        ("33.5 s", ".", 33.5),
        ("-1.#J", ".", math.nan),
        ("E13", ".", math.nan),
        ("2019.12.16", ".", math.nan),
    ],
)
def test_numbers_as_people_write_them(cell, mark, value):
    assert parse_number(cell, mark) == pytest.approx(value, nan_ok=True)


def test_three_decimals_after_a_comma_are_not_thousands(save):
    measured = read(save("x_m\ty_m\tpower_db\n51,828\t53,130\t67,152\n41,823\t52,787\t78,476\n"))
    assert measured.samples.position_m[:, 0].tolist() == [51.828, 41.823]


def test_a_column_of_points_does_not_turn_anothers_decimal_commas_into_thousands(save):
    measured = read(save("x_m;y_m;rssi;snr\n0,000;30,000;-70.5;1.5\n1,000;31,000;-71.5;2.5\n"))
    assert measured.samples.position_m[:, 1].tolist() == [30, 31]


def test_a_comma_that_could_be_either_is_refused_until_the_user_says(save):
    path = save("x_m\ty_m\trssi\n950\t0\t-70\n990\t5\t-71\n1,030\t9\t-72\n")
    with pytest.raises(RadiomapError, match=r"1,030.*--decimal"):
        read(path)
    assert read(path, decimal="point").samples.position_m[:, 0].tolist() == [950, 990, 1030]


def test_columns_without_names_go_by_number(save):
    assert_flight(read(save("".join(LINES[1:])), lat_column="2", lon_column="3", value_column="4"))


def test_names_in_another_code_page_can_be_given(save):
    path = save(text(rows(), ["Время", "Широта", "Долгота", "Уровень"]).encode("cp1251"))
    assert_flight(read(path, encoding="cp1251", lat_column="широта", lon_column="долгота", value_column="уровень"))


def test_degrees_times_ten_million_and_feet_are_converted(save):
    body = np.c_[(degrees(mown()) * 1e7).round(), np.full(60, 100), levels(mown())]
    measured = read(save(text(body, ["lat", "lon", "altitude (ft)", "rssi"])))
    assert_flight(measured)
    assert measured.samples.position_m[:, 2] == pytest.approx(30.48)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", {}, "nothing in it"),
        (LINES[0], {}, "no rows of numbers"),
        (text(COMMAS), {}, "decimal commas"),
        (
            text([[*row, row[3] + "1"] for row in rows()], [*HEADER, "dBm"]),
            {},
            r"\(rssi, dBm\); choose one with --value-col",
        ),
        (text([[*row, -50] for row in rows()], [*HEADER, "rssi"]), {"value_column": "rssi"}, r"number \(4 and 5\)"),
        (text(rows(), [*HEADER[:3], "foo"]), {}, "foo; choose one with --value-column"),
        (text(rows(), ["time", "a", "b", "rssi"]), {}, "no positions.*--lat-column"),
        (text(rows(), ["time", "Y", "X", "rssi"]), {}, "look like degrees.*--lat-column"),
        (text(rows(home=(35, 139)), ["time", "lon", "lat", "rssi"]), {}, "no latitude and longitude"),
        (CLEAN, {"value_column": "rsi"}, "nearest is rssi"),
        (CLEAN, {"x_column": "latitude"}, "both --x-column and --y-column"),
        (CLEAN, {"where": ["cell"]}, "COLUMN=VALUE"),
        (b"\x1f\x8b\x08\x00", {}, "unpack"),
        (b"PK\x03\x04 and no more", {}, "damaged"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else repr(value[:30]),
)
def test_a_refusal_names_the_cause_and_the_flag(save, content, flags, message):
    with pytest.raises(RadiomapError, match=message):
        read(save(content), **flags)


def test_logs_past_the_limits_are_refused(save, tmp_path):
    with pytest.raises(RadiomapError, match="5,000,000 rows"):
        read(save("x,y,rss\n" + "1,2,3\n" * (MAX_ROWS + 1000)))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(RadiomapError, match="512 MiB"):
        read(tmp_path / "huge.csv")


@REUSING_FILES
@given(
    st.lists(st.tuples(st.integers(0, 400), st.text(',;"\n\t\0 .-e09:#', max_size=4), st.integers(0, 30)), max_size=8)
)
def test_a_mangled_table_is_read_or_refused_and_every_row_is_accounted_for(save, edits):
    content = "".join(LINES[:9])
    for at, inserted, removed in edits:
        content = content[:at] + inserted + content[at + removed :]
    try:
        measured = read(save(content))
    except RadiomapError:
        return
    assert len(measured.samples) + sum(measured.report.dropped.values()) == measured.report.files[0].rows
    assert np.isfinite(measured.samples.position_m[:, :2]).all()
    assert not np.isinf(measured.samples.rss_dbm).any()


@pytest.fixture
def workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Site", "Harbour"])
    book.active.append(["Frequency", 2400])
    sheet = book.create_sheet("Flight 1")
    for row in [["Survey of 5 March"], [], HEADER]:
        sheet.append(row)
    for when, *numbers in rows():
        sheet.append([datetime.fromisoformat(when), *map(float, numbers)])
    book.create_sheet("Empty")
    return book


def test_a_workbook_is_read_from_the_sheet_with_the_log(workbook, tmp_path):
    workbook.save(tmp_path / "log.xlsx")
    measured = read(tmp_path / "log.xlsx")
    assert_flight(measured)
    assert measured.samples.time_s == pytest.approx(np.arange(60), abs=0.002)


def test_two_sheets_of_logs_need_a_choice(workbook, tmp_path):
    workbook.copy_worksheet(workbook["Flight 1"]).title = "Flight 2"
    workbook["Flight 2"].delete_rows(34, 30)
    workbook.save(tmp_path / "log.xlsx")
    with pytest.raises(RadiomapError, match=r"Flight 1, Flight 2.*--sheet"):
        read(tmp_path / "log.xlsx")
    assert_flight(read(tmp_path / "log.xlsx", sheet="flight 2"), mown(30))


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(workbook, tmp_path):
    workbook["Flight 1"]["XFD20000"] = 1
    workbook.save(tmp_path / "log.xlsx")
    with pytest.raises(RadiomapError, match="XFD20000"):
        read(tmp_path / "log.xlsx")
