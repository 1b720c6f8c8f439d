"""Logs whose positions are those of the link's fixed end. The position to map is the one that moves."""

from dataclasses import replace

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.level import FEWEST_TO_JUDGE, has_signal
from radiomap.logs.fields.names import fit
from radiomap.logs.filters.fixes import middle
from radiomap.logs.formats import Log
from radiomap.logs.import_report import ImportReport
from radiomap.logs.track import Track
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table

WANDER_M = 20.0  # of a GPS receiver that stands still
SAME_PLACE_M = 0.5
FEWEST_ROWS_EACH = 5  # a station with fewer rows has one position whether or not the receiver moves
MOST_STATIONS = 200
_STATION_KINDS = ("gateway", "node", "cell", "address", "transmitter")


def own_track_if_moving(
    log: Log, own: Track | None, others: list[tuple[Log, Track]], settings: LogSettings, report: ImportReport
) -> Track | None:
    """`own`, or None where it is a station's and one of the `others` is a track that moves.

    The station's columns are then emptied. With no such track, the log is refused.
    """
    table = log.table
    named = settings.lat_column or settings.lon_column or settings.position_column
    if own is None or table is None or log.positions or named or not own.geographic:
        return own
    spread_m, stations = _spread_m(table, own)
    if spread_m >= WANDER_M or not (settings.value_column or has_signal(table)):
        return own
    whose = f"the position in {table.source} ({own.columns['latitude']}) never moves"
    tracks = [track for other, track in others if other.positions or not (other.table and has_signal(other.table))]
    if any(_extent_m(track) > max(WANDER_M, 3 * spread_m) for track in tracks):
        report.note(f"{whose}, so it is taken for the fixed end's, and the track places the readings")
        fixed = {own.columns["latitude"], own.columns["longitude"]}
        if own.heights and not (own.above_home or settings.altitude_column):
            fixed.add(own.heights.column)
        unknown = np.full(table.rows, np.nan)
        log.table = replace(
            table, columns=[Column(each.name, values=unknown) if each.name in fixed else each for each in table.columns]
        )
        return None
    # Several logs may be spot measurements, and --mix maps fixed receivers as points of one map.
    one_of_many_spots = stations == 1 and bool(others)
    too_short = table.rows < FEWEST_TO_JUDGE
    if stations and spread_m < SAME_PLACE_M and not (one_of_many_spots or too_short or (stations > 1 and settings.mix)):
        raise RadiomapError(
            f"{whose}, so it is that of a gateway, a fixed sender or a stuck GPS. Give the moving device's track "
            "beside the log, or name its columns with --lat-column and --lon-column"
        )
    return own


def _in_metres(degrees: np.ndarray) -> np.ndarray:
    return middle(degrees).to_local(*degrees.T)


def _across_m(xy_m: np.ndarray) -> float:
    return float(np.ptp(np.percentile(xy_m, [2, 98], axis=0), axis=0).max())


def _extent_m(track: Track) -> float:
    fixes = track.position[np.isfinite(track.position).all(1)]
    if not len(fixes):
        return 0.0
    return _across_m(_in_metres(fixes) if track.geographic else fixes)


def _spread_m(table: Table, own: Track) -> tuple[float, int]:
    """How far the position moves, in all or for any one station if that is less, and the number of stations.

    That number is 0 where no row has a fix.
    """
    fixed = np.flatnonzero(np.isfinite(own.position).all(1))
    rows = np.zeros(table.rows, bool)
    rows[fixed[:: len(fixed) // 5000 + 1]] = True
    if not rows.any():
        return 0.0, 0
    xy_m = _in_metres(own.position[rows])
    found = [(_across_m(xy_m), 1)]
    for column in table.columns:
        if any(fit(column.name, kind) for kind in _STATION_KINDS):
            codes, texts = column.labels(rows)
            labels = Labels.join([Labels(codes, texts)])
            stations = np.unique(labels.codes)
            takes_turns = np.count_nonzero(np.diff(labels.codes)) >= 2 * len(stations)
            if len(stations) <= min(MOST_STATIONS, len(xy_m) / FEWEST_ROWS_EACH):
                spread_m = max(_across_m(xy_m[labels.codes == each]) for each in stations)
                # A cell that serves for a short stretch has a small spread too.
                if takes_turns or (spread_m < SAME_PLACE_M and fit(column.name, "gateway")):
                    found.append((spread_m, len(stations)))
    return min(found)
