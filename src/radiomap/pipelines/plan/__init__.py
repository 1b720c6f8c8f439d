"""Active surveying with no companion computer: the next flights as missions for a ground station."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from radiomap.export.mission import mission_items, waypoints_text
from radiomap.export.qgc_plan import plan_text
from radiomap.pipelines.mission_time import landing_s, take_off_s
from radiomap.pipelines.plan.campaign import plan_flights
from radiomap.pipelines.plan.flight import Flight
from radiomap.pipelines.plan.hazards import find_warnings
from radiomap.pipelines.plan.inputs import gather_inputs
from radiomap.pipelines.plan.sectors import APART_M
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.settings import LayerSettings, MotionSettings
from uncertainty_planner.settings import PlannerSettings

ALL_PASSED = 0.95
SUMMARY = "summary.txt"


def write_next_flight(
    folder: Path | None,
    out: Path,
    settings: PlanSettings,
    layer_settings: LayerSettings,
    motion: MotionSettings,
    planner: PlannerSettings,
    show: Callable[[str], None],
) -> list[Flight]:
    """Plan one battery or several, over the map in `folder` or over none. Shows each choice for the pilot to check."""
    said = []

    def say(line: str) -> None:
        said.append(line)
        show(line)

    if settings.is_campaign and out.suffix.lower() == ".plan":
        raise RadiomapError(f"several flights go into a folder; give --out a name such as {out.stem}")
    inputs = gather_inputs(folder, settings, layer_settings, planner, say)
    flights = plan_flights(inputs, settings, motion, planner)

    as_waypoints = out.suffix.lower() == ".waypoints"
    names = (f"flight-{number + 1}.{'waypoints' if as_waypoints else 'plan'}" for number in range(len(flights)))
    paths = [out / name for name in names] if settings.is_campaign else [out]
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    if settings.drones > 1:
        say(
            f"drones: each round of {settings.drones} flights stays {APART_M:g} m apart, Returns included, if each "
            "takes off from its own pad. Check that the pads are open ground"
        )
    for number, (path, flight) in enumerate(zip(paths, flights, strict=True)):
        items = mission_items(inputs.anchor, flight.corners_m, motion.speed_mps, inputs.heading_deg)
        write_text(path, waypoints_text(items) if as_waypoints else plan_text(items, motion.speed_mps, inputs.geofence))
        for line in _summary(path, flight, number, settings.drones):
            say(line)
        for warning in find_warnings(flight):
            say(f"warning: {warning}")
    if inputs.unsettled:
        share = inputs.unsettled.share_passed([flight.tour_m for flight in flights])
        more = "" if share >= ALL_PASSED else "; a longer --time-s or --distance-m, or another --home, reaches more"
        passes = "these flights pass" if flights[1:] else "this flight passes"
        say(f"purpose: {inputs.unsettled.source}, of which {passes} {share:.0%}{more}")
    if as_waypoints and inputs.geofence:
        say("warning: a .waypoints file holds no fence; upload the area as the vehicle's fence yourself")
    if settings.is_campaign:
        write_text(out / SUMMARY, "\n".join(said) + "\n")
    return flights


def _summary(path: Path, flight: Flight, number: int, drones: int) -> list[str]:
    motion = flight.request.motion
    z_m = flight.corners_m[:, 2]
    vertical_s = take_off_s(z_m[0], motion) + landing_s(z_m[-1])
    heights = f"{_span(z_m)} m above take-off"
    if flight.inputs.ground.files:
        heights += f", {_span(flight.track_m[:, 2] - flight.ground_m)} m above the ground"
    lines = [
        f"{path}: {len(z_m) - 1} waypoints, {flight.length_m:,.0f} m, {heights}, "
        f"lowest clearance {flight.clearance_m:.0f} m",
        f"expected duration: {clock(flight.duration_s)} at {motion.speed_mps:g} m/s in still air, "
        f"of which {clock(vertical_s)} are take-off and landing",
    ]
    if drones > 1:
        latitude, longitude = flight.inputs.anchor.to_geographic(flight.corners_m[0, :2])
        lines.append(
            f"round {number // drones + 1}, drone {number % drones + 1}: pad at {latitude:.7f} {longitude:.7f}"
        )
    return lines


def _span(z_m: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(str(round(each)) for each in (z_m.min(), z_m.max())))


def clock(seconds: float) -> str:
    """In minutes and seconds."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
