"""From one file's columns to readings with a time, a position and a level."""

from dataclasses import dataclass

import numpy as np

from radiomap.logs import columns, fixes
from radiomap.logs.import_report import FileReport, ImportReport
from radiomap.logs.joining import on_track_clock, positions_at
from radiomap.logs.levels import drop_placeholders
from radiomap.logs.names import EXACTLY, fit
from radiomap.logs.selection import Labels, apply_where
from radiomap.logs.table import Column, Log, Table, Track
from radiomap.logs.times import Times, read_times
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import FLIGHT, INITIAL, TRANSIT
from radiomap_core.settings.logs import LogSettings

NO_FIX = {"0", "0.0", "no", "none", "false", "nofix", "no fix", "no_fix", "invalid"}
SAME_FRAME_M = 0.05


@dataclass(frozen=True)
class Readings:
    """Every row of a file, with a mask of those still wanted."""

    source: str
    time_s: np.ndarray
    position: np.ndarray  # (n, 3): latitude and longitude or x and y, then altitude
    geographic: bool
    above_home: bool
    level_db: np.ndarray
    kept: np.ndarray
    initial: np.ndarray  # the rows that were known before take-off
    transmitters: dict[str, Labels]
    anchor: Anchor | None  # of the file's own metres, if it has degrees as well


def take_readings(
    log: Log, tracks: list[Track], settings: LogSettings, file: FileReport, report: ImportReport
) -> Readings:
    """`tracks` place the readings if the table has no positions itself."""
    table = log.table
    assert table is not None
    position = None if log.track else columns.choose_position(table, settings)
    if not (position or tracks):
        raise RadiomapError(
            f"{table.source} has no positions among {table.describe()}; name them with {columns.POSITION_FLAGS}, "
            "or give the flight's .ulg or .tlog with it to join them by time"
        )
    level = columns.choose_level(table, log.level if log.chosen else settings.value_column or log.level, report)
    file.columns["level"] = level.name
    level_db, kept = columns.decibels(level, report), np.ones(table.rows, bool)
    times = _times(table, settings, file)
    time_s = times.seconds if times else np.full(table.rows, np.nan)

    source = _sources(table)
    report.drop(kept, source == TRANSIT, "taken in transit (take-off, return or landing)")
    drop_placeholders(level_db, kept, settings.missing, report)
    settled = apply_where(table, settings.where, level_db, kept, report)

    if position:
        geographic = position.geographic
        where = _own_positions(table, position, time_s, np.isfinite(level_db), file, report)
    else:
        if times is None:
            raise RadiomapError(
                f"{table.source} has neither positions nor times among {table.describe()}; name them with "
                f"{columns.POSITION_FLAGS}, or with --time-column"
            )
        offset_s = settings.clock_offset
        time_s = time_s + offset_s if log.track else on_track_clock(times, tracks, offset_s, table.source, report)
        geographic, where = tracks[0].geographic, positions_at(time_s, tracks)
        file.columns["position"] = "by time from " + ", ".join(track.source for track in tracks)
        report.drop(kept, np.isnan(where[:, 0]), "no position fix at that time")
    above_home = not position and all(track.above_home for track in tracks)
    if altitude := columns.choose_first(table, "altitude", settings.altitude_column):
        file.columns["altitude"] = altitude.name
        altitude_m, above_home = columns.metres(altitude), columns.is_above_home(altitude)
        where[:, 2] = np.where(np.abs(altitude_m) < 1e5, altitude_m, np.nan)

    anchor = _own_anchor(table, where) if position and geographic else None
    transmitters = _transmitters(table, level, settled)
    return Readings(
        table.source, time_s, where, geographic, above_home, level_db, kept, source == INITIAL, transmitters, anchor
    )


def _times(table: Table, settings: LogSettings, file: FileReport) -> Times | None:
    dates = columns.choose_first(table, "date", least=EXACTLY)
    column = columns.choose_first(table, "time", settings.time_column) or dates
    if column is None:
        return None
    times = read_times(column)
    file.columns["time"] = column.name
    if times.since == "midnight" and dates and dates is not column:
        times = read_times(column, dates)
        file.columns["date"] = dates.name
    return times


def _sources(table: Table) -> np.ndarray:
    """The `source` column of a samples.csv; in any other table every row is from a flight."""
    column = columns.choose_first(table, "source", least=EXACTLY)
    if column is None:
        return np.full(table.rows, FLIGHT)
    codes, texts = column.labels()
    return np.array([text.lower() if text.lower() in (INITIAL, TRANSIT) else FLIGHT for text in texts])[codes]


def _own_positions(
    table: Table,
    position: columns.Position,
    time_s: np.ndarray,
    has_level: np.ndarray,
    file: FileReport,
    report: ImportReport,
) -> np.ndarray:
    roles = ("latitude", "longitude") if position.geographic else ("x", "y")
    file.columns.update(zip(roles, (position.first.name, position.second.name), strict=True))
    if position.geographic:
        xy = fixes.read_degrees(position, table.source, report)
    else:
        xy = np.c_[columns.metres(position.first), columns.metres(position.second)]
    if quality := columns.choose_first(table, "fix", least=EXACTLY):
        codes, texts = quality.labels()
        lost = np.array([text.lower() in NO_FIX for text in texts])[codes]
        if not lost.all():  # in some formats 0 is a fix
            file.columns["fix"] = quality.name
            xy[lost] = np.nan

    # Some loggers give each sensor rows of its own, so that a level and its position are never on the same one.
    blank = np.isnan(position.first.numbers()) & np.isnan(position.second.numbers())
    stated = ~blank & np.isfinite(time_s)
    if stated.any() and (blank & has_level).sum() > has_level.sum() / 2:
        known_s = time_s[stated]
        track = Track(table.source, known_s, xy[stated], np.zeros(len(known_s)), position.geographic, known_s.min())
        xy[blank] = positions_at(time_s[blank], [track])[:, :2]
        report.note(f"{table.source} has levels and positions on different rows, which are joined by time")
    return np.c_[xy, np.full(table.rows, np.nan)]


def _own_anchor(table: Table, where: np.ndarray) -> Anchor | None:
    """The origin of a table's x_m and y_m, if they are its degrees in a local frame, as in samples.csv."""
    x, y = table.find("x_m"), table.find("y_m")
    if not (x and y):
        return None
    both = np.c_[where[:, :2], x.numbers(), y.numbers()]
    both = both[np.isfinite(both).all(1) & (np.abs(both[:, 2:]) < 1e5).all(1)][:: table.rows // 1000 + 1]
    if not len(both):
        return None
    anchor = Anchor(*both[0, :2])
    for _ in range(4):
        error_m = anchor.to_local(both[:, 0], both[:, 1]) - both[:, 2:]
        anchor = Anchor(*anchor.to_geographic(np.median(error_m, axis=0)).round(9).tolist())
    return anchor if np.median(np.abs(error_m)) < SAME_FRAME_M else None


def _transmitters(table: Table, level: Column, settled: list[Column]) -> dict[str, Labels]:
    """The columns by which readings must not be mixed, other than those that --where has settled."""
    found = columns.choose_transmitters(table, level)
    labels = {column: Labels.of(column, np.isfinite(level.numbers())) for column in found if column not in settled}
    if any(fit(column.name, "transmitter") for column in settled) or not all(each.carried for each in labels.values()):
        labels = {column: each for column, each in labels.items() if not each.carried}
    return {column.name: each for column, each in labels.items()}
