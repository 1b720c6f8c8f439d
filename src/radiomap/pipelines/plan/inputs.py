"""What a mission is planned on: the map so far, the fence, the buildings and home, each from the best source."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from radiomap.pipelines.plan.altitudes import choose_altitudes
from radiomap.pipelines.plan.geofence import fit_geofence
from radiomap.pipelines.plan.known import known_layers
from radiomap.pipelines.plan.unsettled import Unsettled, open_folder
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.areas import read_area
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.geo.area import MAX_CORRIDOR_M, Area, Zone
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, most_transmitters
from radiomap_core.samples import FLIGHT, INITIAL
from radiomap_core.settings import LayerSettings
from uncertainty_planner.settings import PlannerSettings

FIRST_RESOLUTION_M, FIRST_CELLS = 4.0, 256  # a first flight's cells: no finer than this, and no more along a side
STEADY_HEADING = 0.9  # the length of the headings' mean unit vector: within about 25 degrees
SAME_PLACE_M, INSIDE_M = 0.05, 10.0


@dataclass(frozen=True)
class PlanInputs:
    layers: Layers  # on the volume's grid and altitudes
    volume: Volume
    anchor: Anchor
    start_m: np.ndarray  # (3,): above home, where the climb ends
    heading_deg: float
    geofence: tuple[Zone, ...]  # for the autopilot; the volume lies within it
    unsettled: Unsettled | None = None  # what the flight is for, after an answer that was left open


def gather_inputs(
    folder: Path | None,
    settings: PlanSettings,
    layer_settings: LayerSettings,
    planner: PlannerSettings,
    say: Callable[[str], None],
) -> PlanInputs:
    """Says each choice that the pilot should check."""
    survey, unsettled = open_folder(folder, planner)
    scene = load_truth(Path(settings.buildings)) if settings.buildings else None
    if not survey and not (settings.area or settings.size_m):
        raise RadiomapError(
            f"there is no map{f' in {folder}' if folder else ''}; give the folder of a survey or of "
            "`radiomap reconstruct`, or plan a first flight with --area FILE, or --size-m and --home"
        )
    say(f"map: {os.path.normpath(survey.folder)}" if survey else "map: none yet, so this is a first flight")

    home = Anchor(*settings.home) if settings.home else None
    anchor = _anchor(survey, scene, settings)
    area = read_area(Path(settings.area), anchor, home) if settings.area else None
    anchor = area.anchor if area else anchor or home
    if anchor is None:
        raise RadiomapError("--size-m is a square around home; give --home LATITUDE LONGITUDE")
    home_m, source = _home(anchor, home, area, survey)
    latitude, longitude = anchor.to_geographic(home_m)
    say(f"home: {latitude:.7f} {longitude:.7f}, from {source}")
    area = _fence(area, survey, settings, anchor, home_m, say)
    outside = RadiomapError(f"home, from {source}, is outside the area or on a blocked cell; give another with --home")
    if area and not area.polygon.covers(shapely.Point(home_m)):
        raise outside
    geofence, polygon = fit_geofence(area, anchor, home_m, say) if area else ((), None)

    route_m = unsettled.altitudes_m if unsettled else ()
    altitudes_m = choose_altitudes(survey, settings.altitude_m, layer_settings.layer_m, say, route_m)
    roofs = _roofs(survey, scene, settings, altitudes_m, say)
    volume = _volume(survey, roofs, polygon, home_m, altitudes_m, settings, unsettled)
    starts_m = (np.r_[home_m, z_m] for z_m in altitudes_m)
    if (start_m := next((start for start in starts_m if volume.allows(start, keep_margin=False)), None)) is None:
        raise outside
    layers = known_layers(survey, layer_settings, anchor, volume)
    layers = unsettled.focus(layers) if unsettled else layers
    return PlanInputs(layers, volume, anchor, start_m, _heading_deg(survey, settings, say), geofence, unsettled)


def _anchor(survey: SavedSurvey | None, scene: Truth | None, settings: PlanSettings) -> Anchor | None:
    anchor = Anchor(*settings.anchor) if settings.anchor else scene.anchor if scene else None
    if survey:
        anchor = survey.anchor(settings.anchor, "a mission needs")
    if scene and not (scene.anchor or settings.anchor or (survey and survey.layers.grid == scene.grid)):
        raise RadiomapError(f"{settings.buildings} does not say where on Earth it lies; give --anchor")
    if anchor and scene and scene.anchor:
        apart_m = np.hypot(*anchor.to_local(scene.anchor.latitude, scene.anchor.longitude))
        if apart_m > SAME_PLACE_M:
            raise RadiomapError(f"{settings.buildings} has another anchor than the map; make both with the same one")
    return anchor


def _home(anchor: Anchor, home: Anchor | None, area: Area | None, survey: SavedSurvey | None) -> tuple[np.ndarray, str]:
    if home:
        return anchor.to_local(home.latitude, home.longitude), "--home"
    if area and area.home_m:
        return np.array(area.home_m), "the area file"
    if survey and survey.site:
        return np.array(survey.site.home_m), "the last flight"
    if survey:
        samples = survey.samples
        flown_m = samples.position_m[(samples.source != INITIAL) & np.isfinite(samples.position_m[:, :2]).all(1)]
        if survey.layers.area is not None and not area:
            flown_m = flown_m[shapely.intersects_xy(survey.layers.area.buffer(-INSIDE_M), flown_m[:, :2])]
            if len(flown_m):
                return flown_m[0, :2], "the first sample inside the map's area"
        if len(flown_m):
            return flown_m[0, :2], "the first sample"
    raise RadiomapError("nothing says where the flight begins; give --home LATITUDE LONGITUDE")


def _fence(
    area: Area | None,
    survey: SavedSurvey | None,
    settings: PlanSettings,
    anchor: Anchor,
    home_m: np.ndarray,
    say: Callable[[str], None],
) -> Area | None:
    flown = survey.layers.area if survey else None
    whose = "the last flight's" if survey and survey.site else "the map's area"
    if settings.size_m:
        role = f"fence: a square of {settings.size_m:g} m around home"
        role += ", in place of the last flight's fence and no-fly zones" if flown else ""
        area = Area(translate(Area.around(settings.size_m).polygon, *home_m), anchor, roles=(role,))
    elif not area and flown:
        area = Area(flown, anchor, roles=(f"fence: {whose}, with its no-fly zones",))
    none = "fence: none, so the flight stays over the map and the way to it; give no-fly zones with --area"
    for line in area.roles if area else [none]:
        say(line)
    return area


def _roofs(
    survey: SavedSurvey | None,
    scene: Truth | None,
    settings: PlanSettings,
    altitudes_m: np.ndarray,
    say: Callable[[str], None],
) -> tuple[Grid, np.ndarray] | None:
    """A grid, and the lowest height at which each of its cells may be crossed. None where no buildings are known."""
    site = survey.site if survey else None
    if scene:
        if scene.height_m is None:
            raise RadiomapError(f"{settings.buildings} has no height_m; give a map from `radiomap trace`")
        say(f"buildings: from {settings.buildings}, cleared by {settings.clearance_m:g} m")
        return scene.grid, scene.height_m + settings.clearance_m
    if site and site.height_m is not None:
        clearance_m = max(site.clearance_m, settings.clearance_m)
        say(f"buildings: the last flight's, cleared by {clearance_m:g} m")
        return site.grid, site.height_m + clearance_m
    if site and (site.obstacles.any() or site.settings.get("buildings")):
        if altitudes_m[0] < round(site.altitude_m, 2):
            raise RadiomapError(f"the survey's buildings were cleared for {site.altitude_m:g} m; do not plan lower")
        say(f"buildings: those that the last flight avoided at {site.altitude_m:g} m")
        return site.grid, np.where(site.obstacles, np.inf, -np.inf)
    say("buildings: none known; check that the altitude clears them, the trees and the terrain")
    return None


def _volume(
    survey: SavedSurvey | None,
    roofs: tuple[Grid, np.ndarray] | None,
    polygon: BaseGeometry | None,
    home_m: np.ndarray,
    altitudes_m: np.ndarray,
    settings: PlanSettings,
    unsettled: Unsettled | None,
) -> Volume:
    mapped, margin_m, roofs_m = survey.layers.grid if survey else None, settings.margin_m, None
    if roofs:  # beyond their grid nobody knows where the buildings are
        grid, roofs_m = roofs
        if settings.resolution_m not in (None, grid.resolution_m):
            raise RadiomapError("the buildings fix the cell size; remove --resolution-m")
    else:
        if polygon is None:
            assert mapped
            polygon, margin_m = _map_and_way_there(mapped, home_m), 0.0
            if unsettled and not polygon.covers(unsettled.outline()):
                polygon = (polygon | unsettled.outline()).convex_hull
        low, high = np.reshape(polygon.bounds, (2, 2))
        resolution_m = settings.resolution_m or max(FIRST_RESOLUTION_M, float((high - low).max()) / FIRST_CELLS)
        if mapped:  # keep the map's cells where they are
            resolution_m = settings.resolution_m or mapped.resolution_m
            low = mapped.origin_m + np.floor((low - mapped.origin_m) / resolution_m + 1e-9) * resolution_m
        grid = Grid.covering((low[0], low[1], high[0], high[1]), resolution_m)
    most_transmitters(grid, altitudes_m)  # refuses too many altitudes before each gets an airspace
    return Volume(grid, altitudes_m, roofs_m, polygon, margin_m)


def _map_and_way_there(grid: Grid, home_m: np.ndarray) -> BaseGeometry:
    mapped = shapely.box(*grid.bounds_m)
    way = shapely.shortest_line(shapely.Point(home_m), mapped)
    if way.length > MAX_CORRIDOR_M:
        raise RadiomapError(f"home is {way.length:,.0f} m from the map; give a --home within {MAX_CORRIDOR_M:,.0f} m")
    return mapped | way.buffer(2 * grid.resolution_m) if way.length else mapped


def _heading_deg(survey: SavedSurvey | None, settings: PlanSettings, say: Callable[[str], None]) -> float:
    """The antenna's pattern turns with the vehicle, so a steady heading of earlier flights is kept."""
    heading_deg, source = settings.heading_deg, "--heading-deg"
    if heading_deg is None:
        flown_deg = survey.samples.heading_deg[survey.samples.source == FLIGHT] if survey else np.empty(0)
        turns = np.exp(1j * np.radians(flown_deg[np.isfinite(flown_deg)]))
        steady = len(turns) and abs(turns.mean()) >= STEADY_HEADING
        heading_deg, source = (np.angle(turns.mean(), deg=True), "the samples") if steady else (0, "the default")
    heading_deg = round(float(heading_deg), 1) % 360
    say(f"heading: {heading_deg:g} degrees throughout, from {source}")
    return heading_deg
