"""Times in any usual spelling, as seconds."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np

from radiomap.logs.names import words
from radiomap.logs.numbers import is_number
from radiomap.logs.table import Column

DAY_S = 86_400
FIRST_UNIX_S = 3e8  # 1979: a smaller number counts from some start, not from 1970
SPREADSHEET_1970 = 25_569  # its number for that day
UNITS = {"ms": 1e3, "msec": 1e3, "millis": 1e3, "milliseconds": 1e3, "us": 1e6, "usec": 1e6, "ns": 1e9, "nsec": 1e9}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?(?:\n|$))+", re.ASCII)
_ZONE = r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?P<zone>[-+]\d\d?(?::?\d\d)?)?(?:\s+(?P<year>\d{4}))?"
_CLOCKS = [
    re.compile(pattern + _ZONE, re.IGNORECASE)
    for pattern in (
        r"(?P<day>.*?)(?<![\d:])(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,:]\d+)?))?",
        r"(?P<day>.+[_ T])(?P<h>\d\d?)[-._](?P<m>\d\d)[-._](?P<s>\d\d(?:[.,]\d+)?)",
        r"(?P<day>\d{8}[-_ T]?|.{10}[_ T])(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d+)?)",
    )
]


@dataclass(frozen=True)
class Times:
    seconds: np.ndarray  # NaN where a row has none
    since: Literal["1970", "midnight", "boot", "start"]
    swapped_s: np.ndarray | None = None  # with day and month exchanged, where the dates allow both orders


def read_times(column: Column, dates: Column | None = None) -> Times:
    sample = column.sample() if column.blocks else []
    compact = all(re.fullmatch(r"(19|20)\d{12}([.,]\d+)?", cell.strip()) for cell in sample)
    if not sample or (not compact and 2 * sum(map(is_number, sample)) > len(sample)):
        return _counted(column)
    days = dates.cells() if dates else None
    parts = []
    for cells in column.cells():
        if days:
            cells = [f"{day.removesuffix(' 00:00:00')} {cell}" for day, cell in zip(next(days), cells, strict=True)]
        parts.append(_parse_all(cells))
    clock_s, *orders = np.concatenate(parts).T
    read = [int(np.isfinite(order).sum()) for order in orders]
    if not any(read):
        return Times(_past_midnight(clock_s), "midnight")
    best, other = (order + clock_s for order in (orders if read[0] >= read[1] else orders[::-1]))
    if read[0] != read[1] or np.array_equal(best, other, equal_nan=True):
        return Times(best, "1970")
    best, other = sorted((best, other), key=lambda seconds: np.nanmax(seconds) - np.nanmin(seconds))
    return Times(best, "1970", other)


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


def _parse_all(cells: list[str]) -> np.ndarray:
    """As `_parse`, but ten times faster on ISO 8601 in UTC, which is what long logs have."""
    if _ISO_LINES.fullmatch("\n".join(cells)):
        with suppress(ValueError):
            seconds = np.array([cell.rstrip("Z") for cell in cells], "datetime64[us]").astype(np.int64) / 1e6
            return np.c_[seconds % DAY_S, seconds - seconds % DAY_S, seconds - seconds % DAY_S]
    return np.array([_parse(cell) for cell in cells])


def _parse(cell: str) -> tuple[float, float, float]:
    """Seconds into the UTC day, and that day's start read with the day first and with the month first."""
    cell = cell.strip()[:80]
    for pattern in _CLOCKS:
        if match := pattern.fullmatch(cell):
            break
    else:
        return math.nan, math.nan, math.nan
    day, hours, minutes, seconds, half, zone, year = match.groups("")
    hour = int(hours) % 12 + 12 * (half[0] in "pP") if half else int(hours)
    clock_s = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".").replace(":", ".") or 0)
    return clock_s - _zone_s(zone), *_day_s(f"{day} {year}")


@lru_cache(maxsize=64)
def _zone_s(zone: str) -> int:
    digits = zone[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
    return (-1 if zone.startswith("-") else 1) * (int(hours) * 3600 + int(minutes) * 60)


@lru_cache(maxsize=4096)
def _day_s(text: str) -> tuple[float, float]:
    parts = re.findall(r"\d+", text)
    month = next((number for number, name in enumerate(MONTHS, 1) if name in text.lower()), None)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if month and len(parts) == 2:
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        parts = [year.rjust(4, "0"), str(month), day]
    if len(parts) != 3:
        return math.nan, math.nan
    a, b, c = map(int, parts)
    if len(parts[0]) == 4:
        return _midnight_s(a, b, c), _midnight_s(a, b, c)
    return _midnight_s(c, b, a), _midnight_s(c, a, b)


def _midnight_s(year: int, month: int, day: int) -> float:
    try:
        return (date(year + 2000 if year < 100 else year, month, day) - date(1970, 1, 1)).days * DAY_S
    except (ValueError, OverflowError):
        return math.nan
