"""Network names are written unquoted by many loggers, whatever they hold."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.logs import assert_flight, mown, read, rows, text, with_columns

WIGLE = ["MAC", "SSID", "AuthMode", "FirstSeen", "CurrentLatitude", "CurrentLongitude", "RSSI", "Type"]


def scan(names):
    return text(
        [["02:00:5e:10:00:01", names.get(i, "Barn"), "[WPA2][ESS]", *row, "WIFI"] for i, row in enumerate(rows())],
        WIGLE,
    )


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None, max_examples=60, derandomize=True)
@given(st.dictionaries(st.integers(0, 59), st.text('",;# a1-', max_size=7), max_size=12))
def test_no_name_costs_or_shifts_a_row(save, names):
    assert_flight(read(save(scan(names))))


def test_a_comma_in_every_rows_name_is_given_back_to_it(save):
    assert_flight(read(save(scan(dict.fromkeys(range(60), "Shed, north"))), where=["SSID=Shed, north"]))


def test_a_name_that_begins_like_a_comment_is_a_row(save):
    assert_flight(read(save(text([["#guest", *row] for row in rows()], ["ssid", "time", "lat", "lon", "rssi"]))))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [(lambda line: line.replace(".", ",", 1), "more fields than columns"), ("#{}".format, "commented out")],
)
def test_a_row_that_cannot_be_mended_is_counted_and_costs_no_other(save, spoil, reason):
    lines = with_columns().splitlines(keepends=True)
    lines[1] = spoil(lines[1])
    measured = read(save("".join(lines)))
    assert_flight(measured, mown()[1:])
    assert (measured.report.files[0].rows, measured.report.dropped) == (60, {reason: 1})
