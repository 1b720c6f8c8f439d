"""Where a transmitter was listened for in vain, by a receiver whose floor is not known."""

import numpy as np
from scipy.spatial import KDTree

from radiomap_core.grid import Grid

VOTERS = 3  # nearest listened-to cells; one dropped reading among heard ones is outvoted


def unheard_cells(grid: Grid, altitudes_m: np.ndarray, heard: np.ndarray, missed: np.ndarray) -> np.ndarray:
    """The [altitude, iy, ix] cells around which most attempts failed, from the counts of both outcomes."""
    if not missed.any():
        return np.zeros(missed.shape, bool)
    listened = heard + missed > 0
    failing = missed[listened] / (heard + missed)[listened]
    places_m = grid.positions_m(altitudes_m)
    nearest = KDTree(places_m[listened]).query(places_m, np.arange(min(VOTERS, len(failing))) + 1)[1]
    return (failing[nearest].mean(-1) >= 0.5) | ((heard == 0) & (missed > 1))
