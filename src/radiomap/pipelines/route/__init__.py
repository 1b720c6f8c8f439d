"""Will the link hold along a route? The work of `radiomap route`."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from radiomap.pipelines.route.draws import draw_scores
from radiomap.pipelines.route.files import read_route
from radiomap.pipelines.route.link import find_handovers, link_along
from radiomap.pipelines.route.placing import map_heights, place_route
from radiomap.pipelines.route.readings import readings_along
from radiomap.pipelines.route.result import Level, RouteCheck, Span
from radiomap.pipelines.route.stretches import cut_route
from radiomap.pipelines.route.waypoints import Waypoints
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.view.answer import describe_limits, describe_offsets
from radiomap_core.errors import RadiomapError
from radiomap_core.evidence.verdict import doubt
from radiomap_core.files.atomic import write_text
from radiomap_core.files.buildings import traced_buildings
from radiomap_core.files.folder import (
    ROUTE_JSON,
    ROUTE_PAGE,
    ROUTE_PLOT,
    ROUTE_RESULTS,
    ROUTE_TEXT,
    check_free,
    writing,
)
from radiomap_core.files.ground import read_site_ground
from radiomap_core.samples import MAX_LEVEL_DB
from radiomap_core.settings import MotionSettings
from radiomap_core.settings.route import RouteSettings
from radiomap_reconstructor.settings import ReconstructorSettings

__all__ = ["RouteCheck", "check_route"]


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
    folder holds too few. With `out`, route.html, route.txt, route.json and route.png are written there.
    """
    settings = settings or RouteSettings()
    if not abs(threshold_db) < MAX_LEVEL_DB:
        raise RadiomapError(f"the threshold {threshold_db} is no level; give it in the map's unit, such as -90")
    reconstructor = reconstructor or ReconstructorSettings()
    request = (Path(folder).resolve(), route, threshold_db, settings, reconstructor)
    if out is not None:
        check_free(Path(out), request, ROUTE_RESULTS, "a check")
    survey = SavedSurvey.open(Path(folder))
    waypoints = read_route(Path(route), settings) if isinstance(route, Path | str) else Waypoints.in_map_frame(route)
    survey = survey.up_to_date(reconstructor)
    if settings.min_sinr_db is not None and survey.layers.sinr:
        survey = replace(survey, layers=replace(survey.layers, min_sinr_db=settings.min_sinr_db))
    check = _check(survey, waypoints, threshold_db, settings, reconstructor)
    if out is not None:
        with writing(Path(out), request, ROUTE_RESULTS, "a check"):
            _write(Path(out), check, survey)
    return check


def _check(
    survey: SavedSurvey,
    waypoints: Waypoints,
    threshold_db: float,
    settings: RouteSettings,
    reconstructor: ReconstructorSettings,
) -> RouteCheck:
    layers = survey.layers
    notes = list[str]()
    assert layers.evidence
    altitudes_m, route_doubt = map_heights(survey, waypoints, settings)
    heights_in_doubt = bool(survey.height_doubt) and survey.height_doubt in route_doubt
    points_m, in_ground = place_route(waypoints, survey, altitudes_m, settings, notes)
    height_m = _buildings_m(survey, settings, notes)
    courses = [points_m, *(np.c_[points_m[:, :2], np.full(len(points_m), z_m)] for z_m in altitudes_m)]
    flown, *levels = (cut_route(course, layers, altitudes_m, survey.site, height_m) for course in courses)
    scores = draw_scores(survey, levels, reconstructor, settings.max_risk, notes)
    link, *level_links = (link_along(layers, scores, stretches, threshold_db) for stretches in (flown, *levels))

    passed = np.zeros(layers.evidence.ground.shape, bool)
    passed[(flown.altitudes, *flown.cells.T)] = True
    doubts = "; ".join(filter(None, [route_doubt, doubt(layers, passed & layers.evidence.known)]))
    if layers.lowest_db(threshold_db) > threshold_db:
        notes.append(f"the survey heard nothing below {layers.floor_db:g}, so that floor is the threshold")
    if offsets := describe_offsets(layers.evidence):
        notes.append(offsets[0].lower() + offsets[1:-1])
    if not layers.sinr and settings.min_sinr_db is not None:
        notes.append("no reading has a SINR, so the level alone counts")
    if layers.min_sinr_db is not None and (unread := (link.profile.server >= 0) & np.isnan(link.profile.sinr_db)).any():
        notes.append(f"no SINR was read along {np.diff(flown.edges_m)[unread].sum():,.0f} m, so the level alone counts")
    level_readings, sinr_readings = readings_along(layers, survey.readings, flown)
    return RouteCheck(
        threshold_db=float(layers.lowest_db(threshold_db)),
        max_risk=settings.max_risk,
        speed_mps=settings.speed_mps or waypoints.speed_mps or MotionSettings().speed_mps,
        link=link,
        handovers=find_handovers(layers, link.profile, settings.handover_db),
        altitudes=tuple(
            Level(float(z_m), each.outage_chance, each.verdict(settings.max_risk, bool(doubts), heights_in_doubt))
            for z_m, each in zip(altitudes_m, level_links, strict=True)
            if math.isfinite(z_m)
        ),
        anchor=survey.anchor(settings.anchor, "") if waypoints.geographic else layers.anchor,
        doubt=doubts,
        notes=tuple(notes),
        heights_in_doubt=heights_in_doubt,
        min_sinr_db=layers.min_sinr_db,
        limits=describe_limits(layers, threshold_db, ""),
        level_readings=level_readings,
        sinr_readings=sinr_readings,
        in_ground=tuple(Span(*span, "in the ground") for span in in_ground),
    )


def _buildings_m(survey: SavedSurvey, settings: RouteSettings, notes: list[str]) -> np.ndarray | None:
    """[iy, ix]: the heights of those that the map was made with, and of those that the settings name."""
    layers = survey.layers
    if not settings.buildings:
        return layers.height_m
    if scene := traced_buildings(settings.buildings):
        if scene.grid != layers.grid:
            raise RadiomapError(f"{settings.buildings} has other cells than the map; give footprints or a GeoTIFF")
        return scene.height_m
    anchor = survey.anchor(settings.anchor, "--buildings is in")
    ground = read_site_ground(settings, anchor, layers.grid, layers.height_m, layers.area)
    notes.append(ground.account[-1])
    return ground.height_m


def _write(out: Path, check: RouteCheck, survey: SavedSurvey) -> None:
    from radiomap.pipelines.route.page import write_page
    from radiomap.pipelines.route.plot import write_plot

    document = check.as_json() | {"survey": os.path.relpath(survey.folder.resolve(), out.resolve())}
    write_text(out / ROUTE_JSON, json.dumps(document, allow_nan=False) + "\n")
    write_text(out / ROUTE_TEXT, "\n".join(check.lines()) + "\n")
    write_plot(out / ROUTE_PLOT, check)
    write_page(out / ROUTE_PAGE, check, survey, (out / ROUTE_PLOT).read_bytes())
