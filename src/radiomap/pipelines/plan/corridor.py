"""Lanes along a corridor: loops that run out on one side of its line, and back on the other."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.ops import substring

from uncertainty_planner.curves import Curve
from uncertainty_planner.request import PathRequest

CLOSEST_LANES_M = 8.0
STRAIGHT_WITHIN_CELLS = 0.1


def corridor_tour(
    request: PathRequest, line: shapely.LineString, width_m: float, shift: float = 0.5
) -> np.ndarray | None:
    """The (n, 3) tour from home to home with the most loops that fit. None unless each altitude gets one.

    `shift` is the share of the lanes' spacing by which the first lies off the line, so that flights can interleave.
    """
    request = replace(request, straighten_cells=STRAIGHT_WITHIN_CELLS)
    altitudes_m = request.volume.altitudes_m
    half_m = width_m / 2 - request.volume.margin_m
    best_m = None
    for loops in range(1, max(int(half_m / CLOSEST_LANES_M), 1) + 1):
        corners_m = np.array([request.start_m])
        for z_m in altitudes_m:
            for offset_m in (np.arange(loops) + shift) * half_m / loops:
                for ring in shapely.get_rings(shapely.get_parts(line.buffer(offset_m, quad_segs=1))):
                    xy_m = _from_nearest(ring, corners_m[-1, :2], 2 * request.volume.grid.resolution_m)
                    corners_m = np.vstack([corners_m, np.c_[xy_m, np.full(len(xy_m), z_m)]])
        if not request.fits(tour_m := Curve.through(request, corners_m).points_m):
            break
        best_m = request.with_way_home(tour_m)
    return best_m


def _from_nearest(ring: shapely.LinearRing, place_m: np.ndarray, step_m: float) -> np.ndarray:
    """(n, 2) points once round, so close together that those in a no-fly zone can be left out."""
    line = shapely.LineString(ring).segmentize(step_m)
    first_m = line.project(shapely.Point(place_m))
    return shapely.get_coordinates([substring(line, first_m, line.length), substring(line, 0, first_m)])
