from datetime import timedelta

import pytest
from support.logs import START, read, with_columns

MOMENTS = [START + timedelta(seconds=second - 20) for second in range(60)]


@pytest.mark.parametrize(
    "form",
    [
        "{0.hour}:{0.minute}:{0.second}",
        "{0.year}/{0.month}/{0.day} {0.hour}:{0.minute}:{0.second}",
        "{0:%H%M%S}.00",
        "{0:%d %B %Y %H:%M:%S} CEST",
        "{0:%a %b %d %Y %H:%M:%S} GMT+0200 (CEST)",
    ],
)
def test_times_are_read_with_or_without_their_zeros_and_zones(save, form):
    measured = read(save(with_columns(time=[form.format(moment) for moment in MOMENTS])))
    assert measured.samples.time_s.tolist() == list(range(60))


def test_times_that_cannot_be_read_are_said(save):
    measured = read(save(with_columns(time=[f"{moment:%Hh%Mm%Ss}" for moment in MOMENTS])))
    assert "60 times in time cannot be read, such as 14h29m40s" in measured.report.notes[0]


def test_a_date_is_preferred_to_a_gateways_counter(save):
    columns = {
        "timestamp": [4_000_000 + 999 * row for row in range(60)],
        "received_at": [m.isoformat() for m in MOMENTS],
    }
    assert read(save(with_columns(time=None, **columns))).samples.time_s.tolist() == list(range(60))
