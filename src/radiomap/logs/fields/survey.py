"""The columns that only a survey's own samples.csv has."""

import numpy as np

from radiomap.logs.fields.names import EXACTLY, fit
from radiomap_core.files.table import Column, Table
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import INITIAL, TRANSIT

SAME_FRAME_M = 0.05
MOST_FLIGHTS = 100


def sources(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are INITIAL, and which TRANSIT. In any other table every row is from a flight."""
    if (column := _column(table, "source")) is None:
        return np.zeros(table.rows, bool), np.zeros(table.rows, bool)
    codes, texts = column.labels()
    lowered = np.array([text.lower()[:8] for text in texts], str)
    return (lowered == INITIAL)[codes], (lowered == TRANSIT)[codes]


def flights(table: Table) -> np.ndarray:
    """Each row's flight, numbered from 0."""
    codes, texts = column.labels() if (column := _column(table, "flight")) else (None, [])
    return np.zeros(table.rows, np.int32) if codes is None or len(texts) > MOST_FLIGHTS else codes


def own_anchor(table: Table, degrees: np.ndarray) -> Anchor | None:
    """The origin of a table's x_m and y_m, if they are its (n, 2) degrees in a local frame."""
    x, y = (next((column for column in table.columns if column.name == name), None) for name in ("x_m", "y_m"))
    if not (x and y):
        return None
    both = np.c_[degrees, x.numbers(), y.numbers()]
    both = both[np.isfinite(both).all(1) & (np.abs(both[:, 2:]) < 1e5).all(1)][:: table.rows // 1000 + 1]
    if not len(both):
        return None
    anchor = Anchor(*both[0, :2])
    for _ in range(4):
        error_m = anchor.to_local(both[:, 0], both[:, 1]) - both[:, 2:]
        anchor = Anchor(*anchor.to_geographic(np.median(error_m, axis=0)).round(9).tolist())
    return anchor if np.median(np.abs(error_m)) < SAME_FRAME_M else None


def _column(table: Table, role: str) -> Column | None:
    return next((column for column in table.columns if fit(column.name, role) == EXACTLY), None)
