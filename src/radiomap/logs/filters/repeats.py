"""Dropping the rows on which a logger repeats a modem's last report."""

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.names import says
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Table

REPEATED_SHARE = 0.5  # chance alone repeats far fewer whole reports
FEWEST_REPORTS = 20


def drop_cached_repeats(
    table: Table, level_db: np.ndarray, identities: dict[str, Labels], kept: np.ndarray, report: ImportReport
) -> None:
    """A level often repeats by chance, so a row is stale only if the cell's RSRQ and SINR repeat with it."""
    qualities = [column.numbers() for column in table.columns if says(column.name, "rsrq|sinr|snr|rssnr")]
    rows = np.flatnonzero(kept & np.isfinite(level_db))
    qualities = [values[rows] for values in qualities if len(np.unique(values[rows])) > 2]
    if not qualities:
        return
    cells = [labels.codes[rows] for labels in identities.values()]
    order = np.lexsort([rows, *cells])
    reports = np.nan_to_num(np.stack([level_db[rows], *qualities, *cells], 1))[order]
    repeats = rows[order][1:][(reports[1:] == reports[:-1]).all(1)]
    if len(repeats) >= REPEATED_SHARE * len(rows) and len(rows) - len(repeats) >= FEWEST_REPORTS:
        report.drop(kept, np.isin(np.arange(len(kept)), repeats), "a repeat of the modem's last report")


def drop_listed_twice(
    transmitter: np.ndarray,
    level_db: np.ndarray,
    serving: np.ndarray,
    instant: np.ndarray,
    listed: bool,
    kept: np.ndarray,
    report: ImportReport,
) -> None:
    """Many modems list the serving cell again among its neighbours. It counts once, as the serving cell."""
    heard = kept & np.isfinite(level_db)
    if not (listed or (serving[heard] == 0).any()):
        return
    cell_at = instant.astype(np.int64) * (transmitter.max() + 1) + transmitter
    twice = heard & (serving == 0) & np.isin(cell_at, cell_at[heard & (serving == 1)])
    if listed:
        rows = np.flatnonzero(heard & ~twice)
        rows = rows[np.lexsort([level_db[rows], cell_at[rows]])]
        twice[rows[1:][(np.diff(cell_at[rows]) == 0) & (np.diff(level_db[rows]) == 0)]] = True
    report.drop(kept, twice, "a cell listed twice in one report")
