"""Which cells belong to the site, and which of those lie near enough to a reading to be judged."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from radiomap_core.layers import Layers, reading_altitude
from radiomap_core.samples import Samples

REACH_SHARE, LEAST_REACH_M, MOST_REACH_M, FEWEST_REACH_CELLS = 0.08, 15.0, 100.0, 3
HEIGHT_WEIGHT = 1.5  # levels change faster with height than along the ground
LEVEL_WITHIN_M = 5.0  # a reading this near to an altitude was taken at it
SAMPLED_CELLS = 20_000  # enough for a share that is given in whole per cent


@dataclass(frozen=True)
class Ground:
    """Arrays are [altitude, iy, ix]."""

    site: np.ndarray  # inside the fence, and not blocked
    surveyed: np.ndarray  # the site's cells within reach of a reading
    reach_m: float


def find_ground(layers: Layers, samples: Samples, fence: BaseGeometry | None, blocked: np.ndarray | None) -> Ground:
    """`samples` lie on the grid. A reading of any transmitter counts, and so does one in which nothing was heard."""
    grid, altitudes_m = layers.grid, layers.altitudes_m
    measured = layers.count.sum(0) > 0
    z_m = samples.position_m[:, 2]
    altitude = reading_altitude(z_m, altitudes_m)
    iy, ix = grid.cells_at(samples.position_m[:, :2]).T
    measured[altitude, iy, ix] = True

    site = np.ones(measured.shape, bool)
    if fence is not None:
        site &= shapely.intersects_xy(fence, *np.moveaxis(grid.centres_m(), -1, 0))
    if blocked is not None:
        site &= ~blocked
    # The reach follows the flight's extent and not the map's, or wider bounds would claim more ground.
    extent_m = np.ptp(np.argwhere(measured.any(0)), axis=0).max() * grid.resolution_m if measured.any() else 0.0
    least_m = min(LEAST_REACH_M, extent_m / 4)  # in a room, that would be all of it
    reach_m = float(np.clip(REACH_SHARE * extent_m, least_m, MOST_REACH_M).round())
    reach_m = max(reach_m, FEWEST_REACH_CELLS * grid.resolution_m)

    near = np.zeros(measured.shape, bool)
    for flown in np.flatnonzero(measured.any((1, 2))):
        across_m = distance_transform_edt(~measured[flown]) * grid.resolution_m
        heights_m = z_m[(altitude == flown) & np.isfinite(z_m)]
        # The nearest of them counts, as a drive through hills is one layer.
        span_m = (heights_m.min(), heights_m.max()) if len(heights_m) else (altitudes_m[flown],) * 2
        up_m = np.nan_to_num(np.abs(altitudes_m - np.clip(altitudes_m, *span_m)))
        if len(altitudes_m) > 1:  # but a climb is not the altitude that it leads to
            up_m = np.where(np.arange(len(up_m)) == flown, up_m, np.abs(altitudes_m - altitudes_m[flown]))
        up_m[up_m <= LEVEL_WITHIN_M] = 0
        near |= across_m**2 <= (reach_m**2 - (HEIGHT_WEIGHT * up_m) ** 2)[:, None, None]
    return Ground(site, site & near, reach_m)


def extrapolated_share(layers: Layers, ground: Ground) -> float:
    """The share of the surveyed cells whose best server has no reading of its own within reach, at any altitude."""
    if len(layers.transmitter_names) == 1 or not ground.surveyed.any():
        return 0.0
    cells, server = np.argwhere(ground.surveyed)[:, 1:], layers.best_server.transmitter[ground.surveyed]
    every = math.ceil(len(cells) / SAMPLED_CELLS)
    cells, server, far = cells[::every], server[::every], 0
    for transmitter in np.unique(server[server >= 0]):
        own = KDTree(np.argwhere(layers.count[transmitter].any(0)))
        far += np.sum(own.query(cells[server == transmitter])[0] * layers.grid.resolution_m > ground.reach_m)
    return float(far / len(cells))
