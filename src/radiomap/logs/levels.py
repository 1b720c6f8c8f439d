"""Telling levels from the placeholders that receivers write for "no reading"."""

import numpy as np

from radiomap.logs.import_report import ImportReport
from radiomap.logs.numbers import parse_number
from radiomap_core.samples import MAX_LEVEL_DB

PLACEHOLDERS = (0, 99, 127, -127, -128, -200, 255, -255, -256, 999, -999, 999.9, -999.9)
NEVER_CONSTANT_DB = 200  # a log of nothing but such a placeholder holds no levels
APART_DB, ZERO_APART_DB = 30, 6
FLOOR_SHARE = 0.1


def drop_placeholders(level_db: np.ndarray, kept: np.ndarray, missing: list[str], report: ImportReport) -> None:
    report.drop(kept, np.isinf(level_db), "no level (blank, or not a finite number)")
    for text in missing:
        report.drop(kept, level_db == parse_number(text, "."), f"level {text}, given as --missing")
    report.drop(kept, np.abs(level_db) >= MAX_LEVEL_DB, f"placeholder level of {MAX_LEVEL_DB:g} or more in size")
    others = level_db[kept & np.isfinite(level_db) & ~np.isin(level_db, PLACEHOLDERS)]
    for value in PLACEHOLDERS:
        rows = level_db == value
        if (count := int((rows & kept).sum())) and _stands_apart(value, count, others):
            report.drop(kept, rows, f"placeholder level {value:g}")


def _stands_apart(value: float, count: int, others: np.ndarray) -> bool:
    """A usual placeholder is a true level when the other levels come near it: 0 among +19 to +82 stays."""
    if not len(others):
        return abs(value) >= NEVER_CONSTANT_DB
    gaps = np.abs(others - value)
    if value == 0:
        mostly_negative = np.mean(others < 0) >= 0.99
        return bool(
            mostly_negative and np.median(others) < -ZERO_APART_DB and count > 3 * np.sum(gaps <= ZERO_APART_DB)
        )
    return bool(gaps.min() > APART_DB)


def note_floor(level_db: np.ndarray, report: ImportReport) -> None:
    """A pile of readings at the lowest level is a receiver's floor or a placeholder, and only its user knows which."""
    lowest = level_db.min()
    count = int((level_db == lowest).sum())
    if max(10, FLOOR_SHARE * len(level_db)) <= count < len(level_db):
        report.note(
            f"{count:,} readings are exactly {lowest:g}, the lowest level, and are mapped; "
            f"if that stands for no reading, give --missing {lowest:g}"
        )
