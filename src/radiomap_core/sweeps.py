"""The bins in a row of rtl_power or hackrf_sweep."""

import math

import numpy as np

HIGHEST_DB = 300.0


def bin_powers(levels: str, bins: int) -> np.ndarray:
    """Linear power from "dB, dB, ...": NaN for a bin that is no level, and empty for a row that stops short."""
    cells = levels.split(",")[:bins]  # rtl_power prints its last bin twice
    if len(cells) != bins:
        return np.empty(0)
    try:
        levels_db = np.array(cells, float)
    except ValueError:
        levels_db = np.array([_level_db(cell) for cell in cells])
    return 10 ** (np.where(levels_db < HIGHEST_DB, levels_db, np.nan) / 10)


def _level_db(cell: str) -> float:
    """Windows prints NaN as -nan(ind) or -1.#J."""
    try:
        return float(cell)
    except ValueError:
        return math.nan
