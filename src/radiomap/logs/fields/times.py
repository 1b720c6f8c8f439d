"""Times in any usual spelling, as seconds."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import chain
from typing import Literal

import numpy as np
from dateutil import parser

from radiomap.logs.fields.names import EXACTLY, fit, says, words
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Column, Table, arrow
from radiomap_core.files.table.numbers import is_number
from radiomap_core.files.text import listing

DAY_S = 86_400
FIRST_UNIX_S = 3e8  # 1979: a smaller number counts from some start, not from 1970
SPREADSHEET_1970 = 25_569  # its number for that day
UNITS = {"ms": 1e3, "msec": 1e3, "millis": 1e3, "milliseconds": 1e3, "us": 1e6, "usec": 1e6, "ns": 1e9, "nsec": 1e9}
ROWS_FOR_MERIT = 500
_ZONE = (
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:z|utc|gmt|[a-z]{1,3}t)?\s*(?P<zone>[-+]\d\d?(?::?\d\d)?)?(?:\s+\(?[a-z]{3,4}\)?)?"
    r"(?:\s+(?P<year>\d{4}))?"
)
# dateutil reads the day, once for each. It is too slow for every row, and misreads clocks such as 11.49.59.
_CLOCKS = [
    re.compile(pattern + _ZONE, re.IGNORECASE)
    for pattern in (
        r"(?P<day>.*?)(?<![\d:])(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,:]\d+)?))?",
        r"(?P<day>.+[_ T])(?P<h>\d\d?)[-._](?P<m>\d\d?)[-._](?P<s>\d\d?(?:[.,]\d+)?)",
        r"(?P<day>\d{8}[-_ T]?|.{10}[_ T])(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d+)?)",
        r"(?P<day>)(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d+)?)",
    )
]
_READINGS = ((True, datetime(2000, 1, 1)), (False, datetime(2000, 1, 1)), (True, datetime(2004, 3, 3)))


@dataclass(frozen=True)
class Times:
    """A column of times."""

    seconds: np.ndarray  # NaN where a row has none
    since: Literal["1970", "midnight", "boot", "start"]
    swapped_s: np.ndarray | None = None  # with day and month exchanged, where the dates allow both orders


def choose_times(table: Table, wanted: str, report: ImportReport) -> tuple[dict[str, str], Times] | None:
    """The times, and the names of the columns that gave the time and the date. One with dates is preferred."""
    dates = next((each for each in table.columns if fit(each.name, "date") == EXACTLY and each.sample()), None)
    named = [each for each in table.columns if fit(each.name, "time") and each.sample()]
    if not (named or dates or wanted):
        named = list(filter(_holds_dates, table.columns))
    column = table.named(wanted, "--time-column") if wanted else max(named, key=_merit, default=dates)
    if column is None:
        return None
    names = {"time": column.name}
    times = read_times(column)
    if times.since == "midnight" and dates and dates is not column:
        names["date"] = dates.name
        times = read_times(column, dates)
    if column.is_text and np.isnan(times.seconds).any():
        codes, texts = column.labels(np.isnan(times.seconds))
        timelike = [bool(re.match(r"\W*\w{0,9}\W*\d", text)) for text in texts]
        if unread := [texts[code] for code in codes if timelike[code]]:
            report.note(
                f"{len(unread):,} times in {column.name} cannot be read, such as {listing(unread[:1])}; "
                "write them as 2025-06-14 10:00:03, or name another column with --time-column"
            )
    return names, times


def holds_times(column: Column) -> bool:
    """Whether its values alone show it: dates, times of day, or rising Unix times."""
    sample = column.sample()
    if _holds_dates(column) or (sample and all(re.fullmatch(r"\d\d?:\d\d:\d\d([.,]\d+)?", cell) for cell in sample)):
        return True
    unix = len(sample) > 1 and all(re.fullmatch(r"[12]\d{9}(\d{3}){0,3}([.,]\d+)?", cell) for cell in sample)
    return unix and sample == sorted(sample) and sample[0] != sample[-1]


def _holds_dates(column: Column) -> bool:
    first = next(column.head(20).cells(), []) if column.is_text else []
    dated = [cell for cell in first if ":" in cell and math.isfinite(np.fmax(*_parse(cell)[1:]))]
    return 2 * len(dated) > len(first)


def _merit(column: Column) -> tuple[bool, int, int, bool, float]:
    times = read_times(column.head(ROWS_FOR_MERIT) if column.is_text else column)
    read = times.seconds[np.isfinite(times.seconds)]
    dated = times.since == "1970" and bool(len(read)) and np.median(read) > FIRST_UNIX_S
    clock = 2 if dated else int(times.since == "midnight")
    of_the_reading = not says(column.name, "created|reported|uploaded")
    share = round(len(read) / len(times.seconds), 1)
    return len(np.unique(read)) > 1, clock, fit(column.name, "time"), of_the_reading, share


def read_times(column: Column, dates: Column | None = None) -> Times:
    """`dates` has the days, where `column` has only the times of day."""
    sample = column.sample() if column.is_text else []
    compact = all(re.fullmatch(r"(19|20)\d{12}([.,]\d+)?", cell) for cell in sample) or _is_hhmmss(column, sample)
    if not sample or (not compact and 2 * sum(map(is_number, sample)) > len(sample)):
        return _counted(column)
    if dates:
        pairs = zip(chain.from_iterable(dates.cells()), chain.from_iterable(column.cells()), strict=True)
        column = Column.of_texts(column.name, (f"{day.removesuffix(' 00:00:00')} {cell}" for day, cell in pairs))
    clock_s, *orders = _parse_all(column)
    read = [int(np.isfinite(order).sum()) for order in orders]
    if not any(read):
        return Times(_past_midnight(clock_s), "midnight")
    best, other = (order + clock_s for order in (orders if read[0] >= read[1] else orders[::-1]))
    if read[0] != read[1] or np.array_equal(best, other, equal_nan=True):
        return Times(best, "1970")
    best, other = sorted((best, other), key=lambda seconds: np.nanmax(seconds) - np.nanmin(seconds))
    return Times(best, "1970", other)


def _is_hhmmss(column: Column, sample: list[str]) -> bool:
    """NMEA's 100359 is followed by 100400, which no count of seconds is."""
    if not (sample and all(re.fullmatch(r"[0-2]\d[0-5]\d[0-5]\d([.,]\d+)?", cell) for cell in sample)):
        return False
    wraps = len({cell[:4] for cell in sample}) > 1 and len(sample) > 10
    return (wraps or says(column.name, "utc|hhmmss")) and not says(column.name, "|".join(["s", *UNITS]))


def _counted(column: Column) -> Times:
    values = np.where(np.isfinite(column.numbers()), column.numbers(), np.nan)
    usual = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    named = words(column.name)
    if _is_in_days(values) and not {"s", "sec", "seconds", *UNITS} & set(named):
        if usual < 1:
            return Times(_past_midnight(np.round(values * DAY_S, 3)), "midnight")
        return Times(np.round((values - SPREADSHEET_1970) * DAY_S, 3), "1970")
    per_second = next((UNITS[word] for word in named if word in UNITS), None)
    per_second = per_second or next((unit for unit in (1e9, 1e6, 1e3) if usual / unit > FIRST_UNIX_S), 1.0)
    if usual / per_second > FIRST_UNIX_S:
        return Times(values / per_second, "1970")
    return Times(values / per_second, "boot" if "boot" in named else "start")


def _is_in_days(values: np.ndarray) -> bool:
    """A spreadsheet's times are fractions of days: as seconds they would be over a thousand readings a second."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 2 or np.median(np.diff(distinct)) >= 9e-4:
        return False
    return bool(0 <= distinct[0] < distinct[-1] < 1 or SPREADSHEET_1970 < distinct[0] < distinct[-1] < 100_000)


def _past_midnight(clock_s: np.ndarray) -> np.ndarray:
    known = np.isfinite(clock_s)
    clock_s[known] = np.unwrap(clock_s[known], period=DAY_S)
    return clock_s


def _parse_all(column: Column) -> np.ndarray:
    """(3, n) as from `_parse`."""
    iso_s = arrow.iso_seconds(column.text)
    day_s = np.floor(iso_s / DAY_S) * DAY_S
    parts = np.stack([iso_s - day_s, day_s, day_s])
    if (others := np.isnan(iso_s)).any():
        codes, texts = column.labels(others)
        parts[:, others] = np.array([_parse(text) for text in texts])[codes].T
    return parts


def _parse(cell: str) -> tuple[float, float, float]:
    """Seconds into the UTC day, and that day's start read with the day first and with the month first."""
    cell = cell.strip()[:80]
    for pattern in _CLOCKS:
        if match := pattern.fullmatch(cell):
            break
    else:
        return math.nan, math.nan, math.nan
    day, hours, minutes, seconds, half, zone, year = match.groups("")
    if int(minutes) > 59:
        return math.nan, math.nan, math.nan
    hour = int(hours)
    if half:
        hour = hour % 12 + (12 if half[0] in "pP" else 0)
    clock_s = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".").replace(":", ".") or 0)
    return clock_s - _zone_s(zone), *_day_s(f"{day} {year}".strip())


@lru_cache(maxsize=64)
def _zone_s(zone: str) -> int:
    digits = zone[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
    return (-1 if zone.startswith("-") else 1) * (int(hours) * 3600 + int(minutes) * 60)


@lru_cache(maxsize=4096)
def _day_s(text: str) -> tuple[float, float]:
    """The start of the day, read with the day first and with the month first."""
    text = re.sub(r"(?<=\d)T|[_,@]| at ", " ", text).strip(" -")
    year_first = bool(re.match(r"\d{4}", text))
    try:
        # A date that comes out differently from two defaults lacks a part.
        days = [parser.parse(text, default=default, dayfirst=first and not year_first) for first, default in _READINGS]
    except (ValueError, OverflowError):
        return math.nan, math.nan
    if days[0] != days[2]:
        return math.nan, math.nan
    day_first, month_first = ((day.date() - date(1970, 1, 1)).days * DAY_S for day in days[:2])
    return day_first, month_first
