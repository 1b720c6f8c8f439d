"""Planning flights together: each one over the map as the flights before it will leave it."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from radiomap.export.mission import MAX_CORNERS
from radiomap.pipelines.mission_time import arrivals_s
from radiomap.pipelines.plan import sectors
from radiomap.pipelines.plan.corridor import corridor_tour
from radiomap.pipelines.plan.flight import Flight, MissionRequest
from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap.settings.plan import DEFAULT_DISTANCE_M, PlanSettings
from radiomap_core.covariance import Covariance
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_core.layers import Layers, nearest_altitude
from radiomap_core.settings import MotionSettings
from uncertainty_planner.planners import make_planner
from uncertainty_planner.request import BUDGET_SPENT
from uncertainty_planner.settings import PlannerSettings

FULL_SHARE = 0.93  # of the tightest limit
KEPT_SHARE = 0.75  # of the corners of a tour that falls short of that
LEFT_ON_A_TRACK = 0.05  # of the variance


def plan_flights(
    inputs: PlanInputs, settings: PlanSettings, motion: MotionSettings, planner: PlannerSettings
) -> list[Flight]:
    """In flying order. With several drones, each round has one flight of each."""
    if inputs.volume.cut_off(inputs.start_m[:2]).all():
        raise RadiomapError("no cell of the area can be reached from home; check the area, --home and --margin-m")
    layers = inputs.layers
    unmapped = not layers.count.any()
    if inputs.unsettled or unmapped:  # every objective then wants the same: to look there
        planner = planner.model_copy(update={"objective": "db", "stop_error_db": 0.0})
    mows = planner.planner_name == "lawnmower"
    count = settings.flights or settings.drones
    rounds = [len(range(drone, count, settings.drones)) for drone in range(settings.drones)]
    shares = sectors.for_drones(inputs, settings.drones)
    distance_m = settings.distance_m or (math.inf if motion.time_s else DEFAULT_DISTANCE_M)

    flights: list[Flight] = []
    for number in range(count):
        turn, drone = divmod(number, settings.drones)
        own = shares[drone]
        request = MissionRequest.of(own, motion, distance_m)
        tour_m = None
        if inputs.line and settings.width_m and (mows or unmapped) and request.reach_m > 0:
            tour_m = corridor_tour(request, inputs.line, settings.width_m, (turn + 0.5) / rounds[drone])
        if tour_m is None:
            if mows:  # it does not look at the map, so it would fly the same lanes again
                own = sectors.for_lawnmowers(own, rounds[drone])[turn]
                request = replace(request, volume=own.volume)
            tour_m = _tour(layers, request, planner.model_copy(update={"seed": planner.seed + number}))
            if planner.planner_name == "tour":
                tour_m = _topped_up(tour_m, layers, request, planner)
        flights.append(Flight(own, request, tour_m))
        flights[-1].check()
        if number + 1 < count:
            layers = _as_if_flown(layers, tour_m)
            planner = planner.model_copy(update={"stop_error_db": 0.0})
    return flights


def _tour(layers: Layers, request: MissionRequest, planner: PlannerSettings) -> np.ndarray:
    path = make_planner(planner).plan_path(layers, request)
    short = distances_along(path.points_m)[-1] < 2 * layers.grid.resolution_m
    if path.reason or short:
        raise RadiomapError(
            f"there is nothing to fly: {path.reason or BUDGET_SPENT}; check --time-s, which includes take-off and "
            "landing, --distance-m and --stop-error-db"
        )
    return path.points_m


def _topped_up(tour_m: np.ndarray, layers: Layers, request: MissionRequest, planner: PlannerSettings) -> np.ndarray:
    """Among obstacles a tour's time is hard to foresee. If much is left, the end of it is planned again with that."""
    used = request.share_used(tour_m)
    if used > FULL_SHARE or len(tour_m) < 3 or len(request.corners_m(tour_m)) > FULL_SHARE * MAX_CORNERS:
        return tour_m
    kept_m = tour_m[: int(KEPT_SHARE * len(tour_m))]
    corners_m = request.corners_m(kept_m)
    spent_s = float(np.ptp(arrivals_s(corners_m, request.motion)))
    rest = replace(
        request,
        start_m=kept_m[-1],
        whole_s=request.whole_s - spent_s,
        home_within_s=request.home_within_s - spent_s,
        home_within_m=request.home_within_m - float(distances_along(corners_m)[-1]),
    )
    path = make_planner(planner).plan_path(_as_if_flown(layers, kept_m), rest)
    longer_m = request.with_way_home(request.trim(np.vstack([kept_m, path.points_m[1:]])))
    return longer_m if longer_m is not None and used < request.share_used(longer_m) <= 1 else tour_m


def _as_if_flown(layers: Layers, tour_m: np.ndarray) -> Layers:
    """With a reading in each cell of an (n, 3) tour, and as much less uncertainty as the nearest one would leave."""
    grid = layers.grid
    along_m = distances_along(tour_m)
    at_m = np.arange(0, along_m[-1], grid.resolution_m)
    readings_m = points_at(at_m, along_m, tour_m)
    count = np.zeros(layers.count.shape[1:], int)
    altitude = nearest_altitude(readings_m[:, 2], layers.altitudes_m)
    np.add.at(count, (altitude, *grid.cells_at(readings_m[:, :2]).T), 1)

    usual = Covariance()
    stretch = np.array([1, 1, usual.broad_m / usual.broad_height_m])
    gap_m = KDTree(readings_m * stretch).query(grid.positions_m(layers.altitudes_m) * stretch)[0]
    shared = usual.between(np.zeros((1, 3)), np.outer(np.r_[0, gap_m.ravel()], (1, 0, 0)))[0]
    left = np.maximum(1 - (shared[1:] / shared[0]) ** 2, LEFT_ON_A_TRACK).reshape(gap_m.shape)
    return replace(layers, count=layers.count + count, std_db=layers.std_db * np.sqrt(left))
