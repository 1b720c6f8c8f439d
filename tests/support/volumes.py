"""Random towns to fly over, and maps of them."""

from itertools import pairwise

import numpy as np
import shapely

from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers


def town(rng, fenced=True, margin_m=3):
    """Blocks of any height, under one to three altitudes, inside a fence with a notch and a hole."""
    rows, columns = rng.integers(12, 26, 2).tolist()
    grid = Grid((rows, columns), 8.0, tuple(rng.uniform(-200, 200, 2)))
    roofs_m = np.zeros(grid.shape)
    for iy, ix, tall, wide in rng.integers((3, 3, 1, 1), (rows, columns, 5, 5), (5, 4)):
        roofs_m[iy : iy + tall, ix : ix + wide] = rng.uniform(30, 90)
    west, south, east, north = grid.bounds_m
    notch = shapely.box(west + 50, north - 30, west + 65, north + 1)
    hole = shapely.Point(rng.uniform((west + 50, south + 50), (east, north))).buffer(9)
    fence = shapely.box(*grid.bounds_m) - notch - hole if fenced else None
    return Volume(grid, [40, 55, 80][: rng.integers(1, 4)], roofs_m, fence, margin_m)


def densely(points_m, spacing_m):
    """Points all along a polyline."""
    legs = [np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / spacing_m)) for a, b in pairwise(points_m)]
    return np.vstack([points_m[:1], *legs])


def layers_over(volume, std_db=3.0, rss_dbm=-60.0, count=0, transmitters=1, **others):
    """Layers with these values, each broadcast to [transmitter, altitude, iy, ix]."""
    shape = (transmitters, len(volume.altitudes_m), *volume.grid.shape)
    arrays = [np.broadcast_to(values, shape).copy() for values in (rss_dbm, std_db, count)]
    return Layers(
        volume.grid, tuple("abcdefgh"[:transmitters]), volume.altitudes_m, *arrays, np.ones(shape[0]), **others
    )
