"""Readings outrank the map: the levels that they allow the link in each cell."""

from itertools import permutations

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from radiomap_core.evidence.flights import MAD_TO_STD
from radiomap_core.evidence.ground import HEIGHT_WEIGHT, LEVEL_WITHIN_M, unflown_between
from radiomap_core.evidence.scans import Scans
from radiomap_core.layers import Layers, reading_altitude

SLACK_SIGMA = 2.0  # how many standard errors the link may lie from the mean of a spot's scans
SHARED_ERROR_DB = 0.5  # which no number of scans averages away
LEAST_SPOT_M = 5.0  # a coarse cell is judged by its weakest spot of this size, or of the scans' spacing
WITNESSES = 4  # nearest spots, of which one must agree before a single scan speaks beyond its own cell
UNDER_FLOOR_DB = 3.0  # the most that a level which was not heard can be, below a known floor
MOST_BELOW_M = 15.0  # shadows deepen towards the ground, so a reading from further below holds nothing down


def allowed_levels_db(
    layers: Layers, scans: Scans, level_db: np.ndarray, reach_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most, as [altitude, iy, ix], from each scan's level or minus infinity.

    A cell with scans is held to them both ways. One without is no better than the nearest that has.
    """
    grid = layers.grid
    shape = layers.rss_dbm.shape[1:]
    least_db = np.full(shape, -np.inf, np.float32)
    most_db = np.full(shape, np.inf, np.float32)
    used = scans.mapped & grid.contains(scans.position_m[:, :2])
    if not used.any():
        return least_db, most_db
    cells, places_m, low_db, high_db, count = _spots(layers, scans, used, level_db)

    nearest = KDTree(places_m).query(places_m, np.arange(WITNESSES) + 2)[1]
    witnessed_db = np.maximum(high_db, np.r_[high_db, np.inf][nearest].min(1))
    spread_db = np.where(count > 1, high_db, witnessed_db)
    own_db = np.where(np.isfinite(high_db), high_db, spread_db)  # one dropped reading among heard ones is no hole
    read = np.zeros(shape, bool)
    read[cells] = True
    np.minimum.at(most_db, cells, spread_db)
    most_db = _from_the_nearest_db(layers, read, most_db, reach_m)
    for between, below, above in unflown_between(read):
        most_db[between] = np.maximum(most_db[below], most_db[above])
    np.minimum.at(most_db, cells, own_db)
    least_db[cells] = np.inf
    np.minimum.at(least_db, cells, low_db)
    return least_db, most_db


def _from_the_nearest_db(layers: Layers, read: np.ndarray, read_db: np.ndarray, reach_m: float) -> np.ndarray:
    """At each flown altitude, the level of its nearest read cell, or of a nearer and weaker one at another altitude."""
    flown = np.flatnonzero(read.any((1, 2)))
    across_m = np.full(read.shape, np.inf, np.float32)
    level_db = np.full(read.shape, np.inf, np.float32)
    for altitude in flown:
        apart, (iy, ix) = distance_transform_edt(~read[altitude], return_indices=True)
        across_m[altitude] = apart * layers.grid.resolution_m
        level_db[altitude] = read_db[altitude, iy, ix]
    most_db = np.where(across_m <= reach_m, level_db, np.float32(np.inf))
    for own, other in permutations(flown, 2):
        above_m = layers.altitudes_m[other] - layers.altitudes_m[own]
        if -MOST_BELOW_M <= above_m <= reach_m:
            nearer = np.hypot(across_m[other], HEIGHT_WEIGHT * above_m) < np.minimum(across_m[own], reach_m)
            np.minimum(most_db[own], level_db[other], out=most_db[own], where=nearer)
    return most_db


def _spots(
    layers: Layers, scans: Scans, used: np.ndarray, level_db: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each flight's scans in small squares: their cells, (n, 3) places, least and most levels, and numbers."""
    grid = layers.grid
    position_m = scans.position_m[used]
    level_db = level_db[used]
    parts = max(int(grid.resolution_m / max(scans.spacing_m, LEAST_SPOT_M) + 0.5), 1)  # of a cell's side
    squares = ((position_m[:, :2] - grid.origin_m) * parts // grid.resolution_m).astype(int)
    altitude = reading_altitude(position_m[:, 2], layers.altitudes_m)
    keys = np.column_stack([scans.flight[used], altitude, squares])
    flat = np.ravel_multi_index(tuple(keys.T), keys.max(0) + 1)
    _, first, spot, count = np.unique(flat, return_index=True, return_inverse=True, return_counts=True)

    heard = np.isfinite(level_db)
    heard_count = np.bincount(spot, heard)
    mean_db = np.bincount(spot, np.where(heard, level_db, 0)) / np.maximum(heard_count, 1)
    slack_db = SLACK_SIGMA * np.hypot(_noise_db(level_db[heard]) / np.sqrt(np.maximum(heard_count, 1)), SHARED_ERROR_DB)
    silent = 2 * heard_count < count
    high_db = np.where(
        silent, -np.inf if layers.floor_db is None else layers.floor_db - UNDER_FLOOR_DB, mean_db + slack_db
    )
    climb_m = np.nan_to_num(np.abs(position_m[first, 2] - layers.altitudes_m[altitude[first]]))
    low_db = np.where((heard_count < count) | (climb_m > LEVEL_WITHIN_M), -np.inf, mean_db - slack_db)
    places_m = np.nan_to_num(position_m[first]) * [1, 1, HEIGHT_WEIGHT]
    return (altitude[first], *grid.cells_at(position_m[first, :2]).T), places_m, low_db, high_db, count


def _noise_db(level_db: np.ndarray) -> float:
    """The scatter of one scan, from the differences between successive ones. Edges and notches do not count."""
    return MAD_TO_STD * float(np.median(np.abs(np.diff(level_db)))) / np.sqrt(2) if len(level_db) > 1 else 0.0
