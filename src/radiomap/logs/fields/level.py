"""Which columns hold the signal, and their levels in dB."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from radiomap.logs.fields.names import EXACTLY, fit, qualifier, says, words
from radiomap.logs.import_report import ImportReport
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table
from radiomap_core.files.text import listing
from radiomap_core.samples import MAX_LEVEL_DB

MILLIWATTS_PER = {"w": 1e3, "watt": 1e3, "watts": 1e3, "mw": 1.0, "uw": 1e-3}
USUAL_DBM = (-150.0, -20.0)
MOST_BARS = 5
FEWEST_TO_JUDGE = 20  # fewer readings may be alike by chance
NO_LEVELS, CONSTANT, BARS, OTHER, DBM = range(5)  # what a column's values look like, the likeliest signal last
_NOTHING = re.compile(r"|-+|\?|[-+]?nan|#?n/?a|<na>|null|none|nil|-inf(inity)?|no[ _-]?(signal|service|data|link)")


@dataclass(frozen=True)
class Signal:
    """The columns to map. Several are one to each transmitter, or the slots of a modem's list of cells."""

    columns: list[Column]
    listed: bool = False  # each has columns beside it that name the transmitter
    unasked: bool = False  # the user did not name it


def choose_signal(table: Table, wanted: str, suggested: str, report: ImportReport) -> Signal:
    """`wanted` is --value-column, and `suggested` the format's own choice."""
    if suggested:
        return Signal([table.named(suggested, "--value-column")], unasked=not wanted)
    if wanted:
        return _as_named(table, wanted)
    named = [column for column in table.columns if fit(column.name, "level")]
    ranks = {column: _rank(column) for column in named}
    best = max(ranks.values(), default=(NO_LEVELS,))
    found = [column for column in named if ranks[column] == best]
    if best[0] == NO_LEVELS:
        problem = f"no levels in {listing(c.name for c in named)}" if named else "no column named like a signal level"
        raise RadiomapError(f"{table.source} has {problem} among {table.describe()}; choose one with --value-column")
    if best[0] == BARS:
        raise RadiomapError(
            f"{listing([found[0].name])} in {table.source} runs only from 0 to {MOST_BARS}, like signal bars; name the "
            f"level's column with --value-column, this one included, among {table.describe()}"
        )
    slots = _slots(table, [column for column in named if ranks[column][0] in (CONSTANT, DBM)], found[0])
    if len(slots) > 1 and set(found) <= set(slots):
        return Signal(slots, listed=True, unasked=True)
    if not all(np.array_equal(column.numbers(), found[0].numbers(), equal_nan=True) for column in found[1:]):
        raise RadiomapError(
            f"{table.source} has {len(found)} columns that could be the signal ({listing(c.name for c in found)}); "
            "choose one with --value-column, or several with a * in it if each is a transmitter"
        )
    if others := [column.name for column in named if column is not found[0] and ranks[column][0] > NO_LEVELS]:
        report.note(f"{found[0].name} is taken for the signal, not {listing(others)}; --value-column chooses")
    return Signal(found[:1], unasked=True)


def has_signal(table: Table) -> bool:
    """Whether some column could be mapped unasked."""
    return any(fit(column.name, "level") and _rank(column)[0] >= OTHER for column in table.columns)


def matching(table: Table, pattern: str) -> list[Column]:
    """The columns whose names fit a pattern with a *."""
    pattern = pattern.casefold().replace("[", "[[]")
    return [column for column in table.columns if "*" in pattern and fnmatchcase(column.name.casefold(), pattern)]


def _as_named(table: Table, wanted: str) -> Signal:
    found = matching(table, wanted) or [table.named(wanted, "--value-column")]
    return Signal(found, listed=len(found) > 1 and len(_slots(table, found, found[0])) == len(found))


def _rank(column: Column) -> tuple[int, bool, int]:
    """By its values first. RSRP is one transmitter's power, where RSSI beside it is that of the whole carrier."""
    numbers = column.numbers()
    numbers = numbers[np.abs(numbers) < MAX_LEVEL_DB]
    values = np.unique(numbers)
    named = fit(column.name, "level")
    if len(values) < 2 and (len(numbers) >= FEWEST_TO_JUDGE or not len(numbers)):
        looks = CONSTANT if len(values) else NO_LEVELS
    elif looks_like_dbm(values):
        looks = DBM
    elif says(column.name, "db|dbm|dbfs|[mu]?w|watts?"):
        looks = OTHER
    elif len(numbers) > MOST_BARS and np.isin(values, np.arange(-1, MOST_BARS + 1)).all():
        looks = BARS
    else:  # "motor power" and "wind level" are no signal
        radio = named == EXACTLY or says(column.name, r"\w*rssi?|rsrp|rscp|signal|sig|strength|rx|received|rf")
        looks = OTHER if radio else NO_LEVELS
    if says(column.name, "remrssi"):  # the other end's level comes second
        named -= 1
    return looks, says(column.name, "(ss)?rsrp"), named


def looks_like_dbm(distinct_db: np.ndarray) -> bool:
    """Whether at least half of these distinct levels are where a receiver's usually are."""
    return bool(len(distinct_db) and np.mean((distinct_db >= USUAL_DBM[0]) & (distinct_db <= USUAL_DBM[1])) >= 0.5)


def _slots(table: Table, levels: list[Column], like: Column) -> list[Column]:
    """Those of one quantity that each have a name beside them, as RSRP 1 has PCI 1. The fullest comes first."""

    def quantity(column: Column) -> set[str]:
        return set(words(column.name)) - set(qualifier(column.name, "level"))

    for kind in ("pci", "cell", "address", "gateway", "transmitter", "node", "ssid"):
        stems = {qualifier(column.name, kind) for column in table.columns if fit(column.name, kind)}
        if qualifier(like.name, "level") in stems:
            slots = [c for c in levels if quantity(c) == quantity(like) and qualifier(c.name, "level") in stems]
            if len({qualifier(column.name, "level") for column in slots}) == len(slots) > 1:
                return sorted(slots, key=lambda column: -np.isfinite(column.numbers()).sum())
    return []


def decibels(level: Column, report: ImportReport) -> np.ndarray:
    """The column in dB. NaN where it says that nothing was heard, and infinite where it holds anything else."""
    level_db = level.numbers().copy()
    named = words(level.name)
    if level.is_text and (unread := np.isnan(level_db)).any():
        codes, texts = level.labels(unread)
        level_db[unread] = np.array([np.nan if _NOTHING.fullmatch(text.lower()) else np.inf for text in texts])[codes]
    if unit := next((word for word in named[1:] if word in MILLIWATTS_PER), None):
        report.note(f"{level.name} is converted to dBm")
        with np.errstate(divide="ignore"):
            level_db = 10 * np.log10(np.where(level_db < 0, np.inf, level_db) * MILLIWATTS_PER[unit])
    elif "%" in level.name or {"percent", "pct"} & set(named):
        report.note(f"{level.name} is a percentage, and is mapped as if it were dB")
    return np.where(level_db == -np.inf, np.nan, level_db)
