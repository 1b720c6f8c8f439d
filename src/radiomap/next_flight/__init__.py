"""Active surveying with no companion computer: the next flight as a mission for QGroundControl."""

from collections.abc import Callable
from pathlib import Path

from radiomap.next_flight.ground import survey_ground
from radiomap.next_flight.qgc import MAX_CORNERS, plan_text
from radiomap.next_flight.tour import length_m, plan_tour
from radiomap_core.atomic import write_text
from radiomap_core.plan_settings import PlanSettings
from radiomap_core.settings import PlannerSettings


def write_next_flight(
    folder: Path | None, out: Path, settings: PlanSettings, planner: PlannerSettings, say: Callable[[str], None]
) -> None:
    ground = survey_ground(folder, settings, say)
    if not ground.estimate.count.any():  # with nothing known, every objective wants the same: to look everywhere
        planner = planner.model_copy(update={"objective": "db", "stop_error_db": 0.0})
    tour_m = plan_tour(ground, planner, settings.distance_m, MAX_CORNERS)
    text = plan_text(tour_m, ground)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_text(out, text)
    say(f"{out}: {len(tour_m) - 1} waypoints, {length_m(tour_m):,.0f} m of the {settings.distance_m:,.0f} m allowed")
