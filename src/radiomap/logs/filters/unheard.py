"""Telling a row on which nothing was heard from one that was never a reading."""

import numpy as np

from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Table

ROWS_EXAMINED = 5000
ON_TIME = 1.5  # in usual intervals between levels
SILENCE = 5.0  # likewise
FEWEST_GAPS = 10
NEAR_M = 10.0  # a silence this close to where a level was reported is the receiver's, and not the place's
MAX_SPREAD_ROWS = 500_000
NO_READING = "no reading (another sensor's row, or between two reports)"


def instants(time_s: np.ndarray, position: np.ndarray) -> np.ndarray:
    """A number for each run of rows at one time and place."""
    moved = np.zeros(len(time_s), bool)
    for values in (time_s, *position.T):
        moved[1:] |= (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.cumsum(moved, dtype=np.int32)


def has_other_sensors(table: Table, has_level: np.ndarray, wanted: np.ndarray) -> bool:
    """Whether many `wanted` rows without a level fill columns that the rows with one leave empty."""
    if has_level.all():
        return False
    foreign = np.zeros(0, bool)
    for column in table.columns:
        filled = column.head(ROWS_EXAMINED).filled()
        levelled = has_level[: len(filled)]
        foreign = foreign if len(foreign) else np.zeros(len(filled), bool)
        if levelled.any() and filled[levelled].mean() < 0.1:
            foreign |= filled
    blank = (wanted & ~has_level)[: len(foreign)]
    return bool(blank.any() and foreign[blank].mean() > 0.3)


def drop_non_readings(
    transmitter: np.ndarray,
    level_db: np.ndarray,
    time_s: np.ndarray,
    xy_m: np.ndarray,
    interleaved: bool,
    kept: np.ndarray,
    report: ImportReport,
) -> None:
    """Of one file's rows without a level, keep those that show a silence. Transmitter 0 is any."""
    blank = kept & np.isnan(level_db)
    heard = np.isfinite(level_db)
    if not blank.any():
        return
    instant = instants(time_s, xy_m)
    clock = time_s if np.isfinite(time_s).mean() > 0.9 else instant.astype(float)
    echoed = np.zeros(len(kept), bool)
    gap = np.full(len(kept), np.inf)
    on_time = []
    order = np.argsort(transmitter, kind="stable")
    first_s = np.nanmin(clock)
    last_s = np.nanmax(clock)
    for own in np.split(order, np.flatnonzero(np.diff(transmitter[order])) + 1):
        if not len(rows := own[blank[own]]):
            continue
        levels = own[heard[own]] if transmitter[own[0]] else np.flatnonzero(heard)
        echoed[rows] = np.isin(instant[rows], instant[levels])
        reports = np.unique(clock[levels[np.isfinite(clock[levels])]])
        if len(reports) > 1:
            edges = np.r_[first_s, reports, last_s]
            after = np.searchsorted(reports, clock[rows])
            gap[rows] = np.diff(edges)[after] / np.median(np.diff(reports))
            between = np.unique(after[(after > 0) & (after < len(reports)) & ~echoed[rows]])
            on_time.append(np.diff(edges)[between] <= ON_TIME * np.median(np.diff(reports)))
    # A receiver that is slower than its logger leaves empty rows between levels that still come on time.
    punctual = np.concatenate([np.empty(0, bool), *on_time])
    if interleaved or (len(punctual) >= FEWEST_GAPS and punctual.mean() >= 0.9):
        last = np.maximum.accumulate(np.where(heard, np.arange(len(heard)), heard.argmax()))
        echoed |= (gap <= SILENCE) | (np.hypot(*(xy_m - xy_m[last]).T) < NEAR_M)
    report.drop(kept, blank & echoed, NO_READING)


def spread_silence(transmitter: np.ndarray, kept: np.ndarray, report: ImportReport) -> tuple[np.ndarray, np.ndarray]:
    """The kept rows and their transmitters, where a row on which none was heard comes once for each."""
    named = np.unique(transmitter[kept & (transmitter > 0)])
    silent = np.flatnonzero(kept & (transmitter == 0))
    surplus = np.zeros(len(kept), bool)
    surplus[np.setdiff1d(silent, silent[:: len(silent) * len(named) // MAX_SPREAD_ROWS + 1])] = True
    report.drop(kept, surplus, "nothing heard, close to other such rows")
    rows = np.flatnonzero(kept)
    rows = np.repeat(rows, np.where(transmitter[rows] == 0, len(named), 1))
    whose = transmitter[rows]
    if len(silent):
        whose[whose == 0] = np.resize(named, np.count_nonzero(whose == 0))
        report.note(
            f"{len(silent):,} rows have no level and no transmitter, and count as not heard for all {len(named):,}"
        )
    return rows, whose
