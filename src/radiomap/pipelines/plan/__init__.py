"""Active surveying with no companion computer: the next flight as a mission for QGroundControl."""

from collections.abc import Callable
from pathlib import Path

from radiomap.export.qgc_plan import MAX_CORNERS, plan_text
from radiomap.pipelines.plan.inputs import gather_inputs
from radiomap.pipelines.plan.tour import length_m, plan_tour
from radiomap_core.files.atomic import write_text
from radiomap_core.settings import PlannerSettings
from radiomap_core.settings.plan import PlanSettings


def write_next_flight(
    folder: Path | None, out: Path, settings: PlanSettings, planner: PlannerSettings, say: Callable[[str], None]
) -> None:
    inputs = gather_inputs(folder, settings, say)
    if not inputs.estimate.count.any():  # with nothing known, every objective wants the same: to look everywhere
        planner = planner.model_copy(update={"objective": "db", "stop_error_db": 0.0})
    tour_m = plan_tour(inputs, planner, settings.distance_m, MAX_CORNERS)
    text = plan_text(tour_m, inputs)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_text(out, text)
    say(f"{out}: {len(tour_m) - 1} waypoints, {length_m(tour_m):,.0f} m of the {settings.distance_m:,.0f} m allowed")
