"""Active surveying with no companion computer: the next flight as a mission for a ground station."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from radiomap.export.mission import MAX_CORNERS, mission_items, waypoints_text
from radiomap.export.qgc_plan import plan_text
from radiomap.pipelines.plan.hazards import find_warnings
from radiomap.pipelines.plan.inputs import PlanInputs, gather_inputs
from radiomap.settings.plan import DEFAULT_DISTANCE_M, PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.geo.trajectory import DESCENT_MPS, Timetable, distances_along
from radiomap_core.settings import LayerSettings, MotionSettings
from uncertainty_planner.planners import make_planner
from uncertainty_planner.request import BUDGET_SPENT, PathRequest
from uncertainty_planner.settings import PlannerSettings

ALL_PASSED = 0.95
SPARE_M = 0.1  # for coordinates that are rounded when they are written


def write_next_flight(
    folder: Path | None,
    out: Path,
    settings: PlanSettings,
    layer_settings: LayerSettings,
    motion: MotionSettings,
    planner: PlannerSettings,
    say: Callable[[str], None],
) -> None:
    """Plan one battery over the map in `folder`, or a first flight. Says each choice that the pilot should check."""
    inputs = gather_inputs(folder, settings, layer_settings, planner, say)
    if inputs.unsettled or not inputs.layers.count.any():  # every objective then wants the same: to look there
        planner = planner.model_copy(update={"objective": "db", "stop_error_db": 0.0})
    distance_m = settings.distance_m or (math.inf if motion.time_s else DEFAULT_DISTANCE_M)
    tour_m = _tour(inputs, planner, motion, distance_m)
    items = mission_items(inputs.anchor, tour_m, motion.speed_mps, inputs.heading_deg)
    as_waypoints = out.suffix.lower() == ".waypoints"
    text = waypoints_text(items) if as_waypoints else plan_text(items, motion.speed_mps, inputs.geofence)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_text(out, text)

    timetable, heights_m = Timetable(tour_m, motion), tour_m[:, 2]
    vertical_s = heights_m[0] / motion.climb_mps + heights_m[-1] / DESCENT_MPS
    allowed = f" of the {distance_m:,.0f} m allowed" if math.isfinite(distance_m) else ""
    heights = " to ".join(dict.fromkeys(f"{z_m:.0f}" for z_m in (heights_m.min(), heights_m.max())))
    say(f"{out}: {len(tour_m) - 1} waypoints, {timetable.length_m:,.0f} m{allowed}, {heights} m above take-off")
    say(
        f"expected duration: {_clock(timetable.duration_s + vertical_s)} at {motion.speed_mps:g} m/s in still air, "
        f"of which {_clock(vertical_s)} are take-off and landing"
    )
    if inputs.unsettled:
        share = inputs.unsettled.share_passed(tour_m)
        more = "" if share >= ALL_PASSED else "; a longer --time-s or --distance-m, or another --home, reaches more"
        say(f"purpose: {inputs.unsettled.source}, of which this flight passes {share:.0%}{more}")
    if as_waypoints and inputs.geofence:
        say("warning: a .waypoints file holds no fence; upload the area as the vehicle's fence yourself")
    for warning in find_warnings(inputs, tour_m):
        say(f"warning: {warning}")


def _tour(inputs: PlanInputs, planner: PlannerSettings, motion: MotionSettings, distance_m: float) -> np.ndarray:
    """The (n, 3) corners, from above home back to above home. Each leg is checked again, whoever planned it."""
    volume, home_m = inputs.volume, inputs.start_m[:2]
    if volume.cut_off(home_m).all():
        raise RadiomapError("no cell of the area can be reached from home; check the area, --home and --margin-m")
    request = PathRequest(
        volume,
        motion,
        inputs.start_m,
        home_m=home_m,
        home_within_s=motion.time_s or math.inf,
        home_within_m=distance_m - SPARE_M,
        open_loop=True,
        most_corners=MAX_CORNERS,
    )
    path = make_planner(planner).plan_path(inputs.layers, request)
    short = distances_along(path.points_m)[-1] < 2 * volume.grid.resolution_m
    if reason := path.reason or BUDGET_SPENT * bool(short):
        raise RadiomapError(f"there is nothing to fly: {reason}; check --time-s, --distance-m and --stop-error-db")
    tour_m = path.points_m
    ends_home = np.allclose(tour_m[[0, -1], :2], home_m, rtol=0, atol=SPARE_M)
    held = volume.lowest_m - SPARE_M <= tour_m[:, 2].min() and tour_m[:, 2].max() <= volume.highest_m + SPARE_M
    if not (ends_home and held and len(tour_m) <= MAX_CORNERS and volume.allows(tour_m, keep_margin=False)):
        raise RadiomapError(
            "the planned flight would leave the area or come too near a building; "
            "try a larger --margin-m, another --home or --planner lawnmower"
        )
    return tour_m


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
