"""Will the link hold along a route? The work of `radiomap route`."""

import json
import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from radiomap.pipelines.route.draws import with_draws
from radiomap.pipelines.route.files import read_route
from radiomap.pipelines.route.link import find_handovers, link_along
from radiomap.pipelines.route.placing import map_heights, place_route
from radiomap.pipelines.route.result import Level, RouteCheck
from radiomap.pipelines.route.stretches import cut_route, surveyed_ground
from radiomap.pipelines.route.waypoints import Waypoints
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.samples import MAX_LEVEL_DB
from radiomap_core.settings import MotionSettings, ReconstructorSettings
from radiomap_core.settings.route import RouteSettings

__all__ = ["RouteCheck", "check_route"]

TEXT, JSON, PLOT = "route.txt", "route.json", "route.png"


def check_route(
    folder: Path | str,
    route: Path | str | ArrayLike,
    threshold_db: float,
    *,
    out: Path | str | None = None,
    settings: RouteSettings | None = None,
    reconstructor: ReconstructorSettings | None = None,
) -> RouteCheck:
    """Fly a route through whole maps drawn from a saved survey, and count those in which the link drops.

    `route` is a file, or (n, 3) metres east, north and up in the map's frame. `reconstructor` draws the maps where the
    folder holds too few. With `out`, route.txt, route.json and route.png are written there.
    """
    settings, notes = settings or RouteSettings(), list[str]()
    if not abs(threshold_db) < MAX_LEVEL_DB:
        raise RadiomapError(f"the threshold {threshold_db} is no level; give it in the map's unit, such as -90")
    if out is not None:
        _check_unused(Path(out))
    survey = SavedSurvey.open(Path(folder))
    waypoints = read_route(Path(route), settings) if isinstance(route, Path | str) else Waypoints.in_map_frame(route)
    altitudes_m, doubt = map_heights(survey, waypoints, settings)
    points_m = place_route(waypoints, survey, altitudes_m, settings, notes)

    courses = [points_m, *(np.c_[points_m[:, :2], np.full(len(points_m), z_m)] for z_m in altitudes_m)]
    grid, surveyed = survey.layers.grid, surveyed_ground(survey.layers)
    flown, *levels = (cut_route(course, grid, altitudes_m, surveyed, survey.site) for course in courses)
    layers = with_draws(survey, levels, reconstructor or ReconstructorSettings(), settings.max_risk, notes)
    if layers.floor_db is not None and threshold_db < layers.floor_db:
        notes.append(f"the survey heard nothing below {layers.floor_db:g}, so that floor is the threshold")
        threshold_db = layers.floor_db
    link, *level_links = (link_along(layers, stretches, threshold_db) for stretches in (flown, *levels))

    check = RouteCheck(
        threshold_db=float(threshold_db),
        max_risk=settings.max_risk,
        speed_mps=settings.speed_mps or waypoints.speed_mps or MotionSettings().speed_mps,
        link=link,
        handovers=find_handovers(link, settings.handover_db),
        altitudes=tuple(
            Level(float(z_m), each.outage_chance, each.verdict(settings.max_risk, bool(doubt)))
            for z_m, each in zip(altitudes_m, level_links, strict=True)
            if math.isfinite(z_m)
        ),
        anchor=survey.anchor(settings.anchor, "") if waypoints.geographic else survey.layers.anchor,
        doubt=doubt,
        notes=tuple(notes),
    )
    if out is not None:
        _write(Path(out), check)
    return check


def _check_unused(out: Path) -> None:
    if held := [name for name in (TEXT, JSON, PLOT) if (out / name).exists()]:
        raise RadiomapError(f"{out} already holds a check ({', '.join(held)}); choose another --out, or move it away")
    if out.exists() and not out.is_dir():
        raise RadiomapError(f"{out} is a file; give a folder as --out")


def _write(out: Path, check: RouteCheck) -> None:
    from radiomap.pipelines.route.plot import write_plot

    out.mkdir(parents=True, exist_ok=True)
    write_text(out / JSON, json.dumps(check.as_json(), allow_nan=False) + "\n")
    write_text(out / TEXT, "\n".join(check.lines()) + "\n")
    write_plot(out / PLOT, check)
