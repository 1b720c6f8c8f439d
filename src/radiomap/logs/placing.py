"""Giving each row of a signal log its place: its own, or that of a track at its time."""

from dataclasses import replace

import numpy as np

from radiomap.logs.fields.altitude import Heights, read_heights
from radiomap.logs.fields.heading import read_headings
from radiomap.logs.fields.position import POSITION_FLAGS
from radiomap.logs.fields.times import choose_times
from radiomap.logs.formats import Log
from radiomap.logs.import_report import FileReport, ImportReport
from radiomap.logs.joining import on_track_clock, positions_at
from radiomap.logs.track import Track
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError


def place_rows(
    log: Log,
    own: Track | None,
    tracks: list[Track],
    has_level: np.ndarray,
    settings: LogSettings,
    file: FileReport,
    report: ImportReport,
) -> tuple[Track, np.ndarray]:
    """A track with an entry for each row of the log's table, and which rows are there only to give a position."""
    if own is None or log.positions:
        return _by_time(log, [own.timed()] if own else tracks, settings, file, report), np.zeros(len(has_level), bool)
    file.columns.update(own.columns)
    # Some loggers give each sensor rows of its own, so that a level and its position are never on the same one.
    placed = np.isfinite(own.position).all(1)
    stated = placed & np.isfinite(own.time_s)
    if not (stated & ~has_level).any() or (placed & has_level).sum() >= has_level.sum() / 2:
        return own, np.zeros(len(has_level), bool)
    report.note(f"{own.source} has levels and positions on different rows, which are joined by time")
    where = own.states
    where[~placed] = positions_at(own.time_s[~placed], [own[stated]])
    return _moved(own, own.time_s, where, own.heights), placed & ~has_level


def _by_time(log: Log, tracks: list[Track], settings: LogSettings, file: FileReport, report: ImportReport) -> Track:
    table = log.table
    assert table is not None
    if not tracks:
        raise RadiomapError(
            f"{table.source} has no positions among {table.describe()}; name them with {POSITION_FLAGS}, or give a "
            "track or the flight's log with it to join them by time"
        )
    if not (timed := choose_times(table, "" if log.positions else settings.time_column, report)):
        raise RadiomapError(
            f"{table.source} has neither positions nor times among {table.describe()}; name them with "
            f"{POSITION_FLAGS}, or with --time-column"
        )
    names, times = timed
    file.columns.update(names, position="by time from " + ", ".join(track.source for track in tracks))
    offset_s = settings.clock_offset_s
    time_s = (
        times.seconds + offset_s if log.positions else on_track_clock(times, tracks, offset_s, table.source, report)
    )
    where = positions_at(time_s, tracks)
    heights = next((track.heights for track in tracks if track.heights and not track.above_home), tracks[0].heights)
    if len({track.above_home for track in tracks if track.heights}) > 1:
        where[:, 2] += np.nan_to_num(where[:, 4])  # some have only the height above the sea, so all use that
    logged = read_heights(table, settings, None, None, report)
    if logged and (settings.altitude_column or logged.above_home or not (heights and heights.above_home)):
        heights = logged
        where[:, 2] = logged.metres
        file.columns["altitude"] = logged.column
        if logged.take_off_m is not None:
            where[:, 4] = logged.take_off_m
    if headings := read_headings(table, settings.heading_column):
        file.columns["heading"], where[:, 3] = headings
    return _moved(replace(tracks[0], source=table.source), time_s, where, heights)


def _moved(track: Track, time_s: np.ndarray, where: np.ndarray, heights: Heights | None) -> Track:
    heights = heights and replace(heights, metres=where[:, 2], take_off_m=where[:, 4])
    return replace(track, time_s=time_s, position=where[:, :2], heights=heights, heading_deg=where[:, 3])
