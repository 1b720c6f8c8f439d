"""Cutting a route into stretches that each lie in one cell, so that not even a clipped corner is passed over."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.evidence.findings import FAR, SILENT
from radiomap_core.evidence.ground import MOST_BRIDGED_M
from radiomap_core.geo.polyline import points_at
from radiomap_core.geo.terrain import HEADROOM_M
from radiomap_core.layers import Layers, nearest_altitude
from radiomap_core.site import Site

HEIGHT_TOLERANCE_M = 3.0  # a height this near to a mapped altitude is that altitude
HEIGHT_STEP_M = 2.0
SHORTEST_M = 1e-3  # below the rounding of a file's coordinates
MAX_STRETCHES = 100_000
OFF_THE_MAP = "off the map"
TOO_LOW = "below the map"
TOO_HIGH = "above the map"
BUILDING = "at a building"
UNSURVEYED = "beyond the readings"
PAUSED = "in a pause of the log"


@dataclass(frozen=True)
class Stretches:
    """n stretches in flying order."""

    edges_m: np.ndarray  # (n + 1,) distance along the route
    corners_m: np.ndarray  # (n + 1, 3) the position at each edge
    unknown: np.ndarray  # (n,) why the map says nothing there; empty where it does
    cells: np.ndarray  # (n, 2) iy and ix
    altitudes: np.ndarray  # (2, n): the layer below and the layer above, which may be the same
    upper_share: np.ndarray  # (n,)
    mapped_m: tuple[float, float]  # the heights that the map speaks for

    @property
    def known(self) -> np.ndarray:
        return np.asarray(self.unknown == "")

    @property
    def middles_m(self) -> np.ndarray:
        """(n, 3) positions."""
        return (self.corners_m[:-1] + self.corners_m[1:]) / 2

    def ends(self, stack: np.ndarray) -> np.ndarray:
        """An [..., altitude, iy, ix] array as [..., 2, n]: below each stretch and above it."""
        return np.asarray(stack[..., self.altitudes, self.cells[:, 0], self.cells[:, 1]])

    def blend(self, stack: np.ndarray) -> np.ndarray:
        """The same as [..., n], blended between the altitudes. Where one has NaN, the other holds."""
        lower, upper = np.moveaxis(self.ends(stack), -2, 0)
        blended = lower * (1 - self.upper_share) + upper * self.upper_share
        return np.where(np.isnan(blended), np.fmin(lower, upper), blended)

    def nearest(self, stack: np.ndarray) -> np.ndarray:
        """The same from the nearer altitude."""
        ends = self.ends(stack)
        return np.where(self.upper_share > 0.5, ends[..., 1, :], ends[..., 0, :])


def cut_route(
    points_m: np.ndarray, layers: Layers, altitudes_m: np.ndarray, site: Site | None, height_m: np.ndarray | None = None
) -> Stretches:
    """Cut an (n, 3) polyline at every cell's edge, every step of height and the limits of the mapped volume.

    `altitudes_m` are the weighed layers' own, above take-off. A single NaN stands for any height. `height_m`
    holds [iy, ix] buildings beside the site's.
    """
    assert layers.evidence
    points_m = np.nan_to_num(points_m)
    grid = layers.grid
    tolerance_m = HEADROOM_M if grid.terrain else HEIGHT_TOLERANCE_M  # no flight follows the ground more closely
    low_m = altitudes_m[0] - tolerance_m
    high_m = altitudes_m[-1] + tolerance_m
    lines = [at + grid.resolution_m * np.arange(n + 1) for at, n in zip(grid.origin_m, grid.shape[::-1], strict=True)]
    steps_m = np.r_[np.arange(low_m, high_m, HEIGHT_STEP_M), high_m, altitudes_m] if np.isfinite(low_m) else []
    lines.append(np.unique(steps_m))
    along_m = np.r_[0.0, np.linalg.norm(np.diff(points_m, axis=0), axis=1).cumsum()]
    least_m, most_m = np.sort([points_m[:-1], points_m[1:]], axis=0)
    first = np.column_stack([np.searchsorted(at, least_m[:, axis], "right") for axis, at in enumerate(lines)])
    last = np.column_stack([np.searchsorted(at, most_m[:, axis], "left") for axis, at in enumerate(lines)])
    if (count := len(points_m) + np.maximum(last - first, 0).sum()) > MAX_STRETCHES:
        raise RadiomapError(
            f"the route has {count:,} points and cell crossings, past the limit of {MAX_STRETCHES:,}; "
            "check it in parts, or on a map with larger cells"
        )
    cuts_m = [along_m]
    for leg, axis in np.argwhere(last > first):
        (a, b) = points_m[leg : leg + 2, axis]
        (from_m, to_m) = along_m[leg : leg + 2]
        cuts_m.append(from_m + (to_m - from_m) * (lines[axis][first[leg, axis] : last[leg, axis]] - a) / (b - a))
    edges_m = np.unique(np.concatenate(cuts_m))
    edges_m = np.r_[0.0, edges_m[1:-1][np.diff(edges_m)[1:] > SHORTEST_M], edges_m[-1]]

    corners_m = points_at(edges_m, along_m, points_m)
    middles_m = (corners_m[:-1] + corners_m[1:]) / 2
    xy_m = middles_m[:, :2]
    z_m = middles_m[:, 2]
    cells = grid.cells_at(xy_m)
    altitudes, upper_share = _between(z_m, altitudes_m)
    ground = layers.evidence.ground[(altitudes, *cells.T)].max(0)
    unflown = np.abs(z_m - altitudes_m[nearest_altitude(z_m, altitudes_m)]) > MOST_BRIDGED_M / 2
    reasons = {
        OFF_THE_MAP: ~grid.contains(xy_m),
        TOO_LOW: z_m < low_m,
        TOO_HIGH: z_m > high_m,
        BUILDING: _at_a_building(site, middles_m) | (height_m is not None and height_m[tuple(cells.T)] > z_m.clip(0)),
        UNSURVEYED: (ground == FAR) | unflown,
        PAUSED: ground == SILENT,
    }
    unknown = np.select(list(reasons.values()), list(reasons), "")
    return Stretches(edges_m, corners_m, unknown, cells, altitudes, upper_share, (low_m, high_m))


def _between(z_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (2, n) layers below and above n heights, and the upper one's share."""
    nearest = nearest_altitude(z_m, altitudes_m)
    if len(altitudes_m) == 1:
        return np.array([nearest, nearest]), np.zeros(len(z_m))
    place = np.interp(z_m, altitudes_m, np.arange(len(altitudes_m)))
    place = np.where(np.abs(z_m - altitudes_m[nearest]) <= HEIGHT_TOLERANCE_M, nearest, place)
    return np.array([np.floor(place), np.ceil(place)], int), place % 1


def _at_a_building(site: Site | None, points_m: np.ndarray) -> np.ndarray:
    """No reading can have been taken there, and no altitude that meets one may be called safe."""
    if site is None:
        return np.zeros(len(points_m), bool)
    cells = tuple(site.grid.cells_at(points_m[:, :2]).T)
    z_m = points_m[:, 2]
    if site.height_m is None:
        return np.asarray(site.obstacles[cells])
    return np.asarray((site.height_m[cells] > 0) & (site.height_m[cells] + site.clearance_m > z_m))


def runs(labels: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of equal labels."""
    return list(pairwise([0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]))
