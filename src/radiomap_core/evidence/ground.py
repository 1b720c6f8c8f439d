"""Which cells lie near enough to a reading to be judged, and which make up the ground that was flown."""

import math

import numpy as np
import shapely
from scipy.ndimage import binary_fill_holes, distance_transform_edt

from radiomap_core.evidence.findings import FAR, NEAR, READ, SILENT
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, reading_altitude

REACH_SHARE = 0.08
LEAST_REACH_M = 15.0
MOST_REACH_M = 100.0
FEWEST_REACH_CELLS = 3
EVEN_LANES = 2.6  # the longest way to a lane over the median way, which is 2 where lanes are evenly spaced
MOST_LANE_SHARE = 0.2  # of the flight's extent: the reach between evenly spaced lanes
HEIGHT_WEIGHT = 1.5  # levels change faster with height than along the ground
LEVEL_WITHIN_M = 5.0  # a reading this near to an altitude was taken at it
MOST_BRIDGED_M = 50.0  # heights between two flown altitudes are known if those are no further apart
ENCLOSED_REACHES = 3  # a gap is enclosed if a circle of this radius cannot enter it
MOST_ENCLOSED_CELLS = 200  # the largest such radius


def find_ground(
    layers: Layers, read_m: np.ndarray, silent_m: np.ndarray, frozen_m: np.ndarray
) -> tuple[np.ndarray, float]:
    """[altitude, iy, ix] of READ, NEAR, SILENT and FAR, and the reach, from (n, 3) places on the grid.

    A reading of any transmitter counts, and so does one in which nothing was heard. A frozen one is silence,
    unless another was taken in its cell.
    """
    grid = layers.grid
    altitudes_m = layers.altitudes_m
    fresh = marked(layers, read_m)
    frozen = marked(layers, frozen_m) & ~fresh
    read = (layers.count.sum(0) > 0) | fresh
    reach_m = _reach_m(read.any(0), grid)
    read &= ~frozen
    apart_m = distances_m(read, grid, _climbs_m(altitudes_m, read_m[:, 2]))
    ground = np.where(apart_m <= reach_m, np.where(read, READ, NEAR), FAR).astype(np.uint8)
    for altitude, silent in enumerate(marked(layers, silent_m) | frozen):
        if silent.any():
            silence_m = distance_transform_edt(~silent) * grid.resolution_m
            ground[altitude, silent | ((silence_m < apart_m[altitude]) & (silence_m <= reach_m))] = SILENT
    for between, below, above in unflown_between(read):
        ends = np.maximum(ground[below], ground[above])
        if altitudes_m[above] - altitudes_m[below] <= MOST_BRIDGED_M:
            ground[between] = np.where(ends < FAR, np.maximum(ends, NEAR), ground[between])
    return ground, reach_m


def flown_ground(ground: np.ndarray, reach_cells: float) -> np.ndarray:
    """[iy, ix]: the cells that were flown at any altitude, a narrow margin, and the gaps that they enclose."""
    flown: np.ndarray = np.asarray(np.isin(ground, (READ, SILENT)).any(0))
    if not flown.any():
        return flown
    radius = min(ENCLOSED_REACHES * reach_cells, MOST_ENCLOSED_CELLS)
    pad = math.ceil(radius) + 1
    widened = binary_fill_holes(distance_transform_edt(~np.pad(flown, pad)) <= radius)
    closed = distance_transform_edt(widened)[pad:-pad, pad:-pad] > radius
    return np.asarray(distance_transform_edt(~closed) <= min(reach_cells, FEWEST_REACH_CELLS))


def marked(layers: Layers, places_m: np.ndarray) -> np.ndarray:
    """[altitude, iy, ix]: the cells that hold any of the (n, 3) places."""
    places_m = places_m[layers.grid.contains(places_m[:, :2])]
    cells = np.zeros(layers.rss_dbm.shape[1:], bool)
    cells[(reading_altitude(places_m[:, 2], layers.altitudes_m), *layers.grid.cells_at(places_m[:, :2]).T)] = True
    return cells


def distances_m(cells: np.ndarray, grid: Grid, climbs_m: np.ndarray) -> np.ndarray:
    """[altitude, iy, ix]: how far it is to the nearest of the cells, given the [from, to] heights between altitudes."""
    apart_m = np.full(cells.shape, np.inf)
    for flown in np.flatnonzero(cells.any((1, 2))):
        across_m = distance_transform_edt(~cells[flown]) * grid.resolution_m
        np.minimum(apart_m, np.hypot(across_m, HEIGHT_WEIGHT * climbs_m[flown, :, None, None]), out=apart_m)
    return apart_m


def unflown_between(read: np.ndarray) -> list[tuple[int, int, int]]:
    """Each altitude of [altitude, iy, ix] that has no reading, with the nearest below and above it that have."""
    flown = np.flatnonzero(read.any((1, 2)))
    gaps = zip(flown[:-1].tolist(), flown[1:].tolist(), strict=True)
    return [(between, below, above) for below, above in gaps for between in range(below + 1, above)]


def _climbs_m(altitudes_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
    """[from, to]: the height from the readings of one altitude to another altitude, or to their own."""
    climbs_m = np.abs(altitudes_m[:, None] - altitudes_m)
    z_m = z_m[np.isfinite(z_m)]
    altitude = reading_altitude(z_m, altitudes_m)
    for own in np.unique(altitude):  # the nearest of them counts, as a drive through hills is one layer
        heights_m = z_m[altitude == own]
        climbs_m[own, own] = abs(altitudes_m[own] - np.clip(altitudes_m[own], heights_m.min(), heights_m.max()))
    return np.where(climbs_m > LEVEL_WITHIN_M, climbs_m, 0.0)


def _reach_m(read: np.ndarray, grid: Grid) -> float:
    """It follows the flight and not the map, or wider bounds would claim more ground."""
    cell_m = grid.resolution_m
    cells = np.argwhere(read)
    extent_m = float(np.ptp(cells, axis=0).max() * cell_m) if len(cells) else 0.0
    least_m = min(LEAST_REACH_M, extent_m / 4)  # in a room, that would be all of it
    reach_m = round(max(REACH_SHARE * extent_m, least_m))
    if MOST_LANE_SHARE * extent_m > reach_m < MOST_REACH_M:
        outline = shapely.multipoints(cells).convex_hull
        ways_m = distance_transform_edt(~read)[shapely.intersects_xy(outline, *np.indices(read.shape))] * cell_m
        usual_m, longest_m = np.percentile(ways_m, [50, 99])
        if longest_m <= min(EVEN_LANES * usual_m, MOST_LANE_SHARE * extent_m):
            reach_m = max(reach_m, math.ceil(longest_m + cell_m))
    return float(max(min(max(reach_m, FEWEST_REACH_CELLS * cell_m), MOST_REACH_M), cell_m))
