"""A round trip from home within a distance and a number of corners."""

import numpy as np

from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.legs import flyable_legs
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.planners import plan_flight

TOLERANCES = (1.0, 2.0, 4.0)  # cells that a leg may stray from the planned route, tried until the corners fit
SPARE_M = 0.1  # for coordinates that are rounded when they are written


def length_m(points_m: np.ndarray) -> float:
    return float(_along_m(points_m)[-1])


def plan_tour(inputs: PlanInputs, settings: PlannerSettings, distance_m: float, max_corners: int) -> np.ndarray:
    """The (n, 2) corners, with home first and last."""
    airspace, home_m, cell_m = inputs.airspace, inputs.home_m, inputs.airspace.grid.resolution_m
    blocked = airspace.cut_off(home_m)
    if blocked.all():
        raise RadiomapError("no cell of the area can be reached from home; check the area, --home and --margin-m")
    free = np.argwhere(~blocked)
    iy, ix = free[np.square(airspace.grid.centres_m(free) - home_m).sum(1).argmin()].tolist()

    def outbound(budget_m: float) -> np.ndarray:
        route = plan_flight(settings, inputs.estimate, (iy, ix), blocked, int(budget_m / cell_m))
        if route.reason:
            raise RadiomapError(f"there is nothing to fly: {route.reason}; check --distance-m and --stop-error-db")
        for tolerance in TOLERANCES:
            path_m = flyable_legs(airspace, home_m, route.cells, len(route.cells), tolerance * cell_m)[0]
            if len(path_m) < max_corners:
                break
        return path_m

    path_m = outbound(distance_m)
    # Cutting a lawnmower short would leave a strip unflown, so it is laid out again with room for the way home.
    if settings.planner == "lawnmower" and (way_m := airspace.route(path_m[-1], home_m)) is not None:
        detour_m = length_m(way_m) + length_m(path_m[:2])
        if length_m(path_m) + length_m(way_m) > distance_m > 2 * detour_m + cell_m:
            path_m = outbound(distance_m - detour_m)
    return _longest_round_trip(airspace, path_m, distance_m - SPARE_M, max_corners)


def _longest_round_trip(airspace: Airspace, path_m: np.ndarray, distance_m: float, max_corners: int) -> np.ndarray:
    """Follow the path for as long as turning home from there still fits, found by bisection."""
    along_m, best = _along_m(path_m), None
    fits_m, fails_m = 0.0, float(along_m[-1])
    turn_m = fails_m
    while fails_m - fits_m > 0.25:
        turn = [np.interp(turn_m, along_m, axis) for axis in path_m.T]
        way_m = airspace.route(turn, path_m[0])
        trip_m = None if way_m is None else np.vstack([path_m[along_m < turn_m], way_m])
        if trip_m is not None and len(trip_m) <= max_corners and length_m(trip_m) <= distance_m:
            best, fits_m = trip_m, turn_m
        else:
            fails_m = turn_m
        turn_m = (fits_m + fails_m) / 2
    if best is None or fits_m < airspace.grid.resolution_m:
        raise RadiomapError(f"{distance_m:.0f} m is too short to reach a cell and return; raise --distance-m")
    if not airspace.allows(best, keep_margin=False):
        raise RadiomapError("the planned flight would cross the fence; try a larger --margin-m or another --home")
    return best


def _along_m(points_m: np.ndarray) -> np.ndarray:
    return np.r_[0, np.hypot(*np.diff(points_m, axis=0).T).cumsum()]
