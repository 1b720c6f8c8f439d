"""The lawnmower: parallel lanes shared among the altitudes, as many as the limits allow."""

import numpy as np

from radiomap_core.geo.polyline import distances_along
from radiomap_core.layers import Layers
from uncertainty_planner.curves import Curve
from uncertainty_planner.planners.base import PathPlanner, start_inside
from uncertainty_planner.request import FlightPath, PathRequest

INSET = 0.05  # of a lane's length, left out at each end
MAX_INSET = 0.25  # of the lanes' spacing
STAGGER = (0.35, 0.65)  # of the spacing, so that one altitude looks between the lanes of the next


class LawnmowerPlanner(PathPlanner):
    """Lays its lanes out once for the whole budget, and carries on along them when it is asked again."""

    _lanes: Curve | None = None

    def _path(self, layers: Layers, request: PathRequest, free: np.ndarray) -> FlightPath:
        request = start_inside(request, free)
        rest = self._lanes and self._lanes.onward_from(request.start_m)
        self._lanes = rest or densest_lanes(request, free)
        return self._lanes.as_path(request, np.inf)


def lane_corners(request: PathRequest, free: np.ndarray, lanes: int, north_south: bool) -> np.ndarray:
    """The start and the (n, 3) ends of lanes over the [altitude, iy, ix] free cells, nearest altitude first."""
    volume = request.volume
    corners_m = [np.asarray(request.start_m, float)]
    layers = np.flatnonzero(free.any((1, 2)))
    if corners_m[0][2] > volume.altitudes_m[layers].mean():
        layers = layers[::-1]
    across = 0 if north_south else 1
    for turn, layer in enumerate(layers[:lanes]):
        cells = free[layer].T if north_south else free[layer]
        rows = np.flatnonzero(cells.any(1))
        count = len(range(turn, lanes, len(layers)))
        shift = 0.5 if len(layers) == 1 else STAGGER[turn % 2]
        ends_m = []
        for row in rows[((np.arange(count) + shift) * len(rows) / count).astype(int)]:
            columns = np.flatnonzero(cells[row])
            inset = int(min(INSET * len(columns), MAX_INSET * len(rows) / count))
            ends = np.c_[[row, row], columns[[inset, -1 - inset]]]
            xy_m = volume.grid.centres_m(ends[:, ::-1] if north_south else ends)
            ends_m.append(np.c_[xy_m, np.full(2, volume.altitudes_m[layer])])
        if abs(ends_m[-1][0, across] - corners_m[-1][across]) < abs(ends_m[0][0, across] - corners_m[-1][across]):
            ends_m.reverse()
        for lane_m in ends_m:
            corners_m += sorted(lane_m, key=lambda end_m: abs(end_m - corners_m[-1])[1 - across])
    return np.array(corners_m)


def densest_lanes(request: PathRequest, free: np.ndarray) -> Curve:
    """The most lanes that fit the request's limits, or one where none does. They run along the area's longer side."""
    north_south = free[-1].any(1).sum() > free[-1].any(0).sum()
    fitting = 1
    failing = int(free.any(1 if north_south else 2).sum()) + 1
    while failing - fitting > 1:
        lanes = min(4 * fitting, (fitting + failing) // 2)
        corners_m = lane_corners(request, free, lanes, north_south)
        fits = distances_along(corners_m)[-1] <= 2 * request.reach_m  # before the work of finding detours
        if fits and request.fits(Curve.through(request, corners_m).points_m):
            fitting = lanes
        else:
            failing = lanes
    return Curve.through(request, lane_corners(request, free, fitting, north_south))
