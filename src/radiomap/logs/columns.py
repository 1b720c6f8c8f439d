"""Choosing the columns that a map needs."""

from dataclasses import dataclass

import numpy as np

from radiomap.logs.import_report import ImportReport, listing
from radiomap.logs.names import EXACTLY, PARTLY, fit, words
from radiomap.logs.table import Column, Table
from radiomap_core.errors import RadiomapError
from radiomap_core.samples import MAX_LEVEL_DB
from radiomap_core.settings.logs import LogSettings

POSITION_FLAGS = "--lat-column and --lon-column, or --x-column and --y-column"
MILLIWATTS_PER = {"w": 1e3, "watt": 1e3, "watts": 1e3, "mw": 1.0, "uw": 1e-3}
METRES_PER = {"ft": 0.3048, "feet": 0.3048, "km": 1000.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class Position:
    first: Column  # latitude or x
    second: Column
    geographic: bool


def candidates(table: Table, role: str, least: int = PARTLY) -> list[Column]:
    """The columns whose names fit the role best, leaving aside those that hold nothing."""
    for wanted in range(EXACTLY, least - 1, -1):
        found = [column for column in table.columns if fit(column.name, role) == wanted and _filled(column, role)]
        if found:
            return found
    return []


def _filled(column: Column, role: str) -> int:
    if role in ("time", "date", "source", "fix"):
        return len(column.sample()) if column.blocks else 1
    return int((np.abs(column.numbers()) < (MAX_LEVEL_DB if role == "level" else np.inf)).sum())


def choose_level(table: Table, name: str, report: ImportReport) -> Column:
    if name:
        return table.named(name, "--value-column")
    found = sorted(candidates(table, "level"), key=lambda column: -_filled(column, "level"))
    if len(found) > 1:
        raise RadiomapError(
            f"{table.source} has {len(found)} columns that could be the signal "
            f"({listing(column.name for column in found)}); choose one with --value-column"
        )
    others = [column.name for column in table.columns if fit(column.name, "level") and column not in found]
    if not found and others:
        raise RadiomapError(
            f"{table.source} has no levels in {listing(others)}; if another column has, name it with --value-column"
        )
    if not found:
        raise RadiomapError(
            f"{table.source} has no column named like a signal level among {table.describe()}; "
            "choose one with --value-column"
        )
    if others:
        report.note(f"{found[0].name} is taken for the signal, not {listing(others)}; --value-column chooses")
    return found[0]


def choose_position(table: Table, settings: LogSettings) -> Position | None:
    """Degrees are preferred to metres, since they place the map on Earth."""
    degrees = [("latitude", settings.lat_column, "--lat-column"), ("longitude", settings.lon_column, "--lon-column")]
    metres = [("x", settings.x_column, "--x-column"), ("y", settings.y_column, "--y-column")]
    named = [pair for pair in (degrees, metres) if any(name for _, name, _ in pair)]
    for pair in named or (degrees, metres):
        first, second = ([table.named(name, flag)] if name else candidates(table, role) for role, name, flag in pair)
        if len(first) == len(second) == 1 and first != second:
            position = Position(first[0], second[0], pair is degrees)
            if not (named or position.geographic):
                _refuse_degrees_as_metres(table, position)
            return position
        if first and second and first != second:
            paired = [column.name for column in table.columns if column in first + second]
            raise RadiomapError(
                f"{table.source} has {len(paired)} columns that could be the position "
                f"({listing(paired if len(paired) <= 8 else [*paired[:4], '...', *paired[-2:]])}); "
                f"choose with {POSITION_FLAGS}"
            )
        if named:
            raise RadiomapError(f"a position needs two different columns; give both {pair[0][2]} and {pair[1][2]}")
    return None


def _refuse_degrees_as_metres(table: Table, position: Position) -> None:
    """GIS tools call longitude X and latitude Y."""
    xy = np.c_[position.first.numbers(), position.second.numbers()]
    xy = xy[np.isfinite(xy).all(1) & xy.any(1)]
    if "m" in words(position.first.name) or not len(xy):
        return
    low, high = np.percentile(xy, [5, 95], axis=0)
    if 0 < (high - low).max() < 0.2 and 1 < np.abs(high).max() <= 180:
        raise RadiomapError(
            f"{listing([position.first.name, position.second.name])} in {table.source} look like degrees, not metres; "
            f"say which they are with {POSITION_FLAGS}"
        )


def choose_first(table: Table, role: str, name: str = "", least: int = PARTLY) -> Column | None:
    """For a column that a map can do without, the first that fits will do."""
    if name:
        return table.named(name, f"--{role}-column")
    found = candidates(table, role, least)
    return max(found, key=lambda column: role == "altitude" and is_above_home(column), default=None)


def choose_transmitters(table: Table, level: Column) -> list[Column]:
    """The columns that tell one cell, access point or band from another."""
    # Drive-test tools list each neighbour as "PCI (detected) - 2" beside "RSRP (detected) - 2".
    others = {_qualifier(column.name) for column in table.columns if fit(column.name, "level")}
    others -= {"", _qualifier(level.name)}
    for role in ("transmitter", "network"):
        found = [
            column
            for column in table.columns
            if column is not level and fit(column.name, role) and _qualifier(column.name) not in others
        ]
        if found:
            return found
    return []


def _qualifier(name: str) -> str:
    _, bracket, rest = name.partition("(")
    last = words(name)[-1:]
    return rest if bracket else "".join(word for word in last if word.isdigit())


def decibels(level: Column, report: ImportReport) -> np.ndarray:
    """The column in dB, where its name gives a linear unit."""
    named = words(level.name)
    if unit := next((word for word in named[1:] if word in MILLIWATTS_PER), None):
        report.note(f"{level.name} is converted to dBm")
        return 10 * np.log10(np.where(level.numbers() > 0, level.numbers(), np.nan) * MILLIWATTS_PER[unit])
    if "%" in level.name or {"percent", "pct"} & set(named):
        report.note(f"{level.name} is a percentage, and is mapped as if it were dB")
    return level.numbers()


def metres(column: Column) -> np.ndarray:
    """The column in metres, whichever unit of length its name gives."""
    return column.numbers() * next((METRES_PER[word] for word in words(column.name) if word in METRES_PER), 1.0)


def is_above_home(altitude: Column) -> bool:
    """A plain "altitude" is as often above sea level."""
    return bool({"z", "agl", "rel", "relative", "home", "takeoff", "ground"} & set(words(altitude.name)))
