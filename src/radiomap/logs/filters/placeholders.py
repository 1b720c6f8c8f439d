"""Telling levels from the placeholders that receivers write for "no reading"."""

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.level import FEWEST_TO_JUDGE, USUAL_DBM, looks_like_dbm
from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table
from radiomap_core.files.table.numbers import parse_number
from radiomap_core.files.text import listing
from radiomap_core.samples import MAX_LEVEL_DB

PLACEHOLDERS = (0, -1, 99, 127, -127, -128, -200, 255, -255, -256, 999, -999, 999.9, -999.9)
NEVER_CONSTANT_DB = 200  # a log of nothing but such a placeholder holds no levels
APART_DB = 30
LOW_APART_DB = 15
ZERO_APART_DB = 6
# The lowest and highest levels that need no explaining, and the widest gap across which others still join them.
POSSIBLE_DBM = (USUAL_DBM[0], -5.0, 10.0)
POSSIBLE_OTHERWISE = (-200.0, 255.0, 30.0)
FLOOR_SHARE = 0.1
PILE_APART_DB = 15
FEWEST_IN_A_PILE = 5  # places with one level, far above all the others
FEWEST_IN_A_CELL = 12  # places with one level, which is the only one that a cell ever has


def drop_placeholders(level_db: np.ndarray, kept: np.ndarray, settings: LogSettings, report: ImportReport) -> None:
    """Clear them in `kept`. The levels that --not-heard names become NaN."""
    level_db[np.isin(level_db, [parse_number(text, ".") for text in settings.not_heard])] = np.nan
    report.drop(kept, np.isinf(level_db), "no level (not a finite number)")
    for text in settings.missing:
        value = parse_number(text, ".")
        rows = np.isnan(level_db) if np.isnan(value) else level_db == value
        report.drop(kept, rows, f"level {text or 'blank'}, given as --missing")
    before = kept.copy()
    report.drop(kept, np.abs(level_db) >= MAX_LEVEL_DB, f"placeholder level of {MAX_LEVEL_DB:g} or more in size")
    others = level_db[kept & np.isfinite(level_db) & ~np.isin(level_db, PLACEHOLDERS)]
    for value in PLACEHOLDERS:
        rows = level_db == value
        if (count := int((rows & kept).sum())) and _stands_apart(value, count, others):
            report.drop(kept, rows, f"placeholder level {value:g}")
    low, high = _possible(np.unique(level_db[kept & np.isfinite(level_db)]))
    report.drop(kept, level_db < low, f"impossible level below {low:g}")
    report.drop(kept, level_db > high, f"impossible level above {high:g}")

    values, counts = np.unique(level_db[before & ~kept], return_counts=True)
    if counts.max(initial=0) >= max(3, 0.02 * len(kept)):
        usual = f"{values[counts.argmax()]:.12g}"
        report.note(
            f"if the level {usual} means that nothing was heard, give --not-heard {usual}, or a dead spot is lost"
        )


def _stands_apart(value: float, count: int, others: np.ndarray) -> bool:
    """A usual placeholder is a true level when the other levels come near it: 0 among +19 to +82 stays."""
    if not len(others):
        return abs(value) >= NEVER_CONSTANT_DB
    gaps = np.abs(others - value)
    if value == -1 and others.min() > ZERO_APART_DB:
        return True
    if value in (0, -1):
        mostly_negative = np.mean(others < 0) >= 0.99 and np.median(others) < -ZERO_APART_DB
        return bool(mostly_negative and count > 3 * np.sum(gaps <= ZERO_APART_DB))
    return bool(gaps.min() > (APART_DB if value > 0 else LOW_APART_DB))


def _possible(distinct_db: np.ndarray) -> tuple[float, float]:
    """The range of what a receiver can report, widened as far as these sorted levels run on without a gap."""
    low, high, gap_db = POSSIBLE_DBM if looks_like_dbm(distinct_db) else POSSIBLE_OTHERWISE
    run = np.r_[0, np.cumsum(np.diff(distinct_db) > gap_db)][: len(distinct_db)]
    joined = distinct_db[np.isin(run, run[(distinct_db >= low) & (distinct_db <= high)])]
    return float(joined.min(initial=low)), float(joined.max(initial=high))


def drop_constant_cells(
    level_db: np.ndarray, position: np.ndarray, identities: dict[str, Labels], kept: np.ndarray, report: ImportReport
) -> None:
    """Some phones give one made-up level on some networks or cells.

    If it is the lowest level, it may mark a dead spot, so it becomes NaN.
    """
    heard = kept & np.isfinite(level_db)
    values, counts = np.unique(level_db[heard], return_counts=True)
    if len(values) <= FEWEST_IN_A_PILE:
        return
    suspects = []
    for top in range(len(values) - 1, max(len(values) - 3, FEWEST_IN_A_PILE - 1), -1):
        if values[top] - values[top - 1] < PILE_APART_DB or counts[top] < FEWEST_IN_A_PILE:
            break
        suspects.append((heard & (level_db == values[top]), FEWEST_IN_A_PILE))
    for labels in (identities[kind] for kind in ("cell", "pci", "technology") if kind in identities):
        suspects += [(heard & (labels.codes == code), FEWEST_IN_A_CELL) for code in _constant(labels, level_db, heard)]
    for rows, fewest_places in suspects:
        places = position[rows][:10_000]
        value = level_db[rows][0]
        if np.isnan(value) or len(np.unique(places[np.isfinite(places).all(1)], axis=0)) < fewest_places:
            continue
        if value > values[0]:
            report.drop(kept, rows, f"placeholder level {value:g}, the same wherever it was taken")
        else:
            level_db[rows] = np.nan
            report.note(f"some cells never have another level than {value:g}, the lowest, which counts as not heard")


def _constant(labels: Labels, level_db: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """The codes of the labels that have only one level, where others have several."""
    codes = labels.codes[heard].clip(0)
    some_db = np.zeros(len(labels.values))
    some_db[codes] = level_db[heard]
    varies = np.bincount(codes, level_db[heard] != some_db[codes], len(some_db)) > 0
    return np.flatnonzero(~varies & (labels.counts(heard) >= FEWEST_IN_A_CELL) & varies.any())


def refuse_constant(table: Table, name: str, level_db: np.ndarray, position: np.ndarray) -> None:
    """No real signal is exactly the same everywhere. A simulated one, in radiomap's own column, may be."""
    heard = np.isfinite(level_db) & np.isfinite(position).all(1)
    if name == "rss_dbm" or heard.sum() < FEWEST_TO_JUDGE or np.ptp(level_db[heard]):
        return
    if len(np.unique(position[heard], axis=0)) >= FEWEST_TO_JUDGE / 2:
        raise RadiomapError(
            f"{listing([name])} in {table.source} is constant at {level_db[heard][0]:g}, so it is no "
            f"measurement; name the level's column with --value-column, this one included, among {table.describe()}"
        )


def note_floor(level_db: np.ndarray, report: ImportReport) -> None:
    """A pile of readings at the lowest level is a receiver's floor or a placeholder, and only its user knows which."""
    lowest = level_db.min()
    count = int((level_db == lowest).sum())
    if max(10, FLOOR_SHARE * len(level_db)) <= count < len(level_db):
        report.note(
            f"{count:,} readings are exactly {lowest:g}, the lowest level, and are mapped; if that stands for no "
            f"reading, give --missing {lowest:g}, and if for nothing heard, --not-heard {lowest:g}"
        )
