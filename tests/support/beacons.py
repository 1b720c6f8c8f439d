"""A short dipole in free space, by the textbook, and tracks to hear it from."""

import numpy as np

from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid

GRID = Grid((50, 50), 8.0)
HEIGHT_M = 40.0


def dipole_db(position_m, place_m):
    ground_m = np.hypot(*np.moveaxis(position_m[..., :2] - place_m, -1, 0))
    range_m = np.hypot(ground_m, position_m[..., 2] - 3)
    return 10 * np.log10(((ground_m / range_m) ** 2 + 0.02) / range_m**2) - 10


def lanes_m(lanes=6):
    x_m, y_m = np.meshgrid(np.arange(4, 400, 8.0), (np.arange(lanes) + 0.5) * 400 / lanes)
    return np.column_stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, HEIGHT_M)])


def site_with(anchor=None, **places_m):
    levels_db = [dipole_db(GRID.positions_m([HEIGHT_M]), place_m) for place_m in places_m.values()]
    return Truth(GRID, np.array(levels_db), tuple(places_m), np.array([HEIGHT_M]), anchor=anchor)


def miss_m(location, place_m):
    return np.hypot(location.x_m - place_m[0], location.y_m - place_m[1])
