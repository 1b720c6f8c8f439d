"""A stack of lawnmower patterns: parallel lanes shared among the altitudes, as many as the limits allow."""

import numpy as np

from radiomap_core.geo.trajectory import distances_along
from uncertainty_planner.curves import Curve
from uncertainty_planner.request import PathRequest

INSET = 0.05  # of a lane's length, left out at each end
STAGGER = (0.35, 0.65)  # of the spacing, so that one altitude looks between the lanes of the next


def lane_corners(request: PathRequest, free: np.ndarray, lanes: int, north_south: bool) -> np.ndarray:
    """The start and the (n, 3) ends of lanes over the [altitude, iy, ix] free cells, nearest altitude first."""
    volume, corners_m = request.volume, [np.asarray(request.start_m, float)]
    layers = np.flatnonzero(free.any((1, 2)))
    if corners_m[0][2] > volume.altitudes_m[layers].mean():
        layers = layers[::-1]
    across = 0 if north_south else 1
    for turn, layer in enumerate(layers[:lanes]):
        cells = free[layer].T if north_south else free[layer]
        rows, count = np.flatnonzero(cells.any(1)), len(range(turn, lanes, len(layers)))
        shift = 0.5 if len(layers) == 1 else STAGGER[turn % 2]
        ends_m = []
        for row in rows[((np.arange(count) + shift) * len(rows) / count).astype(int)]:
            columns = np.flatnonzero(cells[row])
            inset = int(INSET * len(columns))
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
    fitting, failing = 1, int(free.any(1 if north_south else 2).sum()) + 1
    while failing - fitting > 1:
        lanes = min(4 * fitting, (fitting + failing) // 2)
        corners_m = lane_corners(request, free, lanes, north_south)
        fits = distances_along(corners_m)[-1] <= 2 * request.reach_m  # before the work of finding detours
        fits = fits and request.fits(Curve.through(request, corners_m).points_m)
        fitting, failing = (lanes, failing) if fits else (fitting, lanes)
    return Curve.through(request, lane_corners(request, free, fitting, north_south))
