"""Cutting a route into stretches that each lie in one cell, so that not even a clipped corner is passed over."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap.view.surveyed import find_ground
from radiomap_core.errors import RadiomapError
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, altitude_weights
from radiomap_core.samples import Samples
from radiomap_core.site import Site

HEIGHT_TOLERANCE_M = 3.0  # the mapped volume reaches this far beyond its lowest and highest altitude
HEIGHT_STEP_M = 2.0
SHORTEST_M = 1e-3  # below the rounding of a file's coordinates
MAX_STRETCHES = 100_000
OFF_THE_MAP, TOO_LOW, TOO_HIGH, BUILDING = "off the map", "below the map", "above the map", "at a building"
UNSURVEYED = "beyond the readings"


@dataclass(frozen=True)
class Stretches:
    """n stretches in flying order."""

    edges_m: np.ndarray  # (n + 1,) distance along the route
    corners_m: np.ndarray  # (n + 1, 3) the position at each edge
    unknown: np.ndarray  # (n,) why the map says nothing there; empty where it does
    cells: np.ndarray  # (n, 2) iy and ix
    weights: np.ndarray  # [altitude, n]: each layer's share
    mapped_m: tuple[float, float]  # the heights that the map speaks for

    @property
    def known(self) -> np.ndarray:
        return np.asarray(self.unknown == "")

    @property
    def middles_m(self) -> np.ndarray:
        """(n, 3) positions."""
        return (self.corners_m[:-1] + self.corners_m[1:]) / 2

    def blend(self, stack: np.ndarray) -> np.ndarray:
        """An [..., altitude, iy, ix] array as [..., n], blended between the altitudes."""
        lower = (self.weights > 0).argmax(0)
        upper, share = np.minimum(lower + 1, len(self.weights) - 1), self.weights[lower, np.arange(len(lower))]
        iy, ix = self.cells.T
        return stack[..., lower, iy, ix] * share + stack[..., upper, iy, ix] * (1 - share)


def surveyed_ground(layers: Layers) -> BaseGeometry:
    """The hull of the measured cells, and the reach of a reading around it. Wider bounds must not claim more ground."""
    measured_m = layers.grid.centres_m(np.argwhere(layers.count.any((0, 1))))
    if not len(measured_m):
        return shapely.box(*layers.grid.bounds_m)
    hull = shapely.multipoints(measured_m).convex_hull
    return hull.buffer(
        find_ground(layers, Samples.empty(), None, None).reach_m,
        join_style="mitre",
        cap_style="square",
        mitre_limit=1.5,
    )


def cut_route(
    points_m: np.ndarray, grid: Grid, altitudes_m: np.ndarray, surveyed: BaseGeometry, site: Site | None
) -> Stretches:
    """Cut an (n, 3) polyline at every cell's edge, every step of height and the limits of the mapped volume.

    A single NaN altitude stands for any height.
    """
    points_m = np.nan_to_num(points_m)
    low_m, high_m = altitudes_m[0] - HEIGHT_TOLERANCE_M, altitudes_m[-1] + HEIGHT_TOLERANCE_M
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
        (a, b), (from_m, to_m) = points_m[leg : leg + 2, axis], along_m[leg : leg + 2]
        cuts_m.append(from_m + (to_m - from_m) * (lines[axis][first[leg, axis] : last[leg, axis]] - a) / (b - a))
    edges_m = np.unique(np.concatenate(cuts_m))
    edges_m = np.r_[0.0, edges_m[1:-1][np.diff(edges_m)[1:] > SHORTEST_M], edges_m[-1]]

    corners_m = np.column_stack([np.interp(edges_m, along_m, axis) for axis in points_m.T])
    middles_m = (corners_m[:-1] + corners_m[1:]) / 2
    xy_m, z_m = middles_m[:, :2], middles_m[:, 2]
    reasons = [~grid.contains(xy_m), z_m < low_m, z_m > high_m, _at_a_building(site, middles_m)]
    reasons.append(~shapely.intersects_xy(surveyed, xy_m))
    unknown = np.select(reasons, [OFF_THE_MAP, TOO_LOW, TOO_HIGH, BUILDING, UNSURVEYED], "")
    weights = altitude_weights(z_m, altitudes_m)
    return Stretches(edges_m, corners_m, unknown, grid.cells_at(xy_m), weights, (low_m, high_m))


def _at_a_building(site: Site | None, points_m: np.ndarray) -> np.ndarray:
    """No reading can have been taken there, and no altitude that meets one may be called safe."""
    if site is None:
        return np.zeros(len(points_m), bool)
    cells, z_m = tuple(site.grid.cells_at(points_m[:, :2]).T), points_m[:, 2]
    if site.height_m is None:
        return np.asarray(site.obstacles[cells])
    return np.asarray((site.height_m[cells] > 0) & (site.height_m[cells] + site.clearance_m > z_m))


def runs(labels: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of equal labels."""
    return list(pairwise([0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]))
