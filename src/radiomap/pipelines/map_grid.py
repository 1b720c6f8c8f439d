"""The grid of a map that is made from logs."""

import math

import numpy as np

from radiomap.settings.logs import MapSettings
from radiomap_core.grid import MAX_SIDE, Grid

CELLS_ACROSS = 128
FEWEST_CELLS = 16
MARGIN_CELLS = 2
ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
FINE_ENOUGH_M = 5.0  # on a large site, readings that lie closer show fading and position error
MOST_CELLS = 2**19  # of one layer, that following the readings may cost
MOST_LAYER_CELLS = 2**21  # the same, of all layers


def choose_grid(
    xy_m: np.ndarray,
    settings: MapSettings,
    geographic: bool,
    spacing_m: float = math.inf,
    layers: int = 1,
    area_m: tuple[float, float, float, float] | None = None,
) -> Grid:
    """By default with bounds just clear of the places and the area, and round cells no larger than the spacing.

    There are at least about 128 cells across. An area that would need larger cells stays partly off the grid.
    """
    low, high = xy_m.min(0), xy_m.max(0)
    if settings.bounds_m:
        Grid.covering(settings.bounds_m, max(1.0, *map(abs, settings.bounds_m)))  # only to check that they hold an area
        low, high = np.reshape(settings.bounds_m, (2, 2))
    cell_m = settings.resolution_m or _cell_m(high - low, geographic, spacing_m, layers)
    if settings.bounds_m:
        return Grid.covering(settings.bounds_m, cell_m)
    if area_m:
        wider = np.minimum(low, area_m[:2]), np.maximum(high, area_m[2:])
        if _affordable_m(wider[1] - wider[0], layers) <= cell_m:
            low, high = wider
    first, last = np.floor(low / cell_m), np.floor(high / cell_m) + 1
    margin = np.maximum(MARGIN_CELLS, np.ceil((FEWEST_CELLS - (last - first)) / 2))
    (xmin, ymin) = (first - margin) * cell_m
    (xmax, ymax) = (last + margin) * cell_m
    return Grid.covering((xmin, ymin, xmax, ymax), cell_m)


def _cell_m(sides_m: np.ndarray, geographic: bool, spacing_m: float, layers: int) -> float:
    extent_m = float(sides_m.max())
    # Below a metre a cell shows fading and position error, not coverage; only a room-sized site needs smaller ones.
    finest_m = 1.0 if geographic or extent_m < 0.1 else min(1.0, extent_m / FEWEST_CELLS)
    cell_m = min(_round_sizes(extent_m / CELLS_ACROSS, finest_m))
    if cell_m <= (wanted_m := max(spacing_m, FINE_ENOUGH_M)):
        return cell_m
    following_m = max(size for size in _round_sizes(wanted_m / 2) if size <= 1.05 * wanted_m)
    return min(cell_m, min(_round_sizes(following_m, _affordable_m(sides_m, layers))))


def _affordable_m(sides_m: np.ndarray, layers: int) -> float:
    cells = min(MOST_CELLS, MOST_LAYER_CELLS / layers)
    return max(
        math.sqrt(sides_m.prod() / cells), float(sides_m.max()) / min(MAX_SIDE - FEWEST_CELLS, cells / FEWEST_CELLS)
    )


def _round_sizes(*least_m: float) -> list[float]:
    """The round sizes of two decades that are at least all of these."""
    decade = 10.0 ** math.floor(math.log10(max(least_m)))
    sizes = [round(size * scale, 9) for scale in (decade, 10 * decade) for size in ROUND_SIZES]
    return [size for size in sizes if size >= max(least_m) * (1 - 1e-9)]
