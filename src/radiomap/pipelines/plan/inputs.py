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
from radiomap.pipelines.plan.ground import Ground, check_level, fixed_grid, read_ground, volume_over
from radiomap.pipelines.plan.known import known_layers
from radiomap.pipelines.plan.unsettled import Unsettled, open_folder
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.areas import read_outline
from radiomap_core.files.buildings import traced_buildings
from radiomap_core.files.truth import Truth
from radiomap_core.geo.area import MAX_CORRIDOR_M, Area, Zone
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, most_transmitters
from radiomap_core.samples import FLIGHT, INITIAL
from radiomap_core.settings import LayerSettings
from radiomap_core.settings.area import USUAL_CEILING_M
from uncertainty_planner.settings import PlannerSettings

FIRST_RESOLUTION_M, FIRST_CELLS = 4.0, 256  # a first flight's cells: no finer than this, and no more along a side
CELLS_ACROSS_CORRIDOR = 3
STEADY_HEADING = 0.9  # the length of the headings' mean unit vector: within about 25 degrees
SAME_PLACE_M, INSIDE_M = 0.05, 10.0


@dataclass(frozen=True)
class PlanInputs:
    layers: Layers  # on the volume's grid and altitudes
    volume: Volume
    anchor: Anchor
    start_m: np.ndarray  # (3,): above home, where the climb ends; like all of the volume, above its surface
    heading_deg: float
    geofence: tuple[Zone, ...]  # for the autopilot; the volume lies within it
    ground: Ground
    ceiling_m: float | None  # above the ground
    line: shapely.LineString | None  # the middle of a corridor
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
    if survey and planner.objective == "source":
        planner.check_hunt(survey.layers.transmitter_names)
        survey = survey.located()
        unsettled = None
    scene = traced_buildings(settings.buildings)
    if not survey and not (settings.outline_files or settings.size_m):
        raise RadiomapError(
            f"there is no map{f' in {folder}' if folder else ''}; give the folder of a survey or of "
            "`radiomap reconstruct`, or plan a first flight with --area or --corridor, or --size-m and --home"
        )
    say(f"map: {os.path.normpath(survey.folder)}" if survey else "map: none yet, so this is a first flight")

    home = Anchor(*settings.home) if settings.home else None
    anchor = _anchor(survey, scene, settings)
    area = read_outline(settings, anchor, home) if settings.outline_files else None
    check_level(survey, scene, area, settings)
    anchor = area.anchor if area else anchor or home
    if anchor is None:
        raise RadiomapError("--size-m is a square around home; give --home LATITUDE LONGITUDE")
    home_m, source = _home(anchor, home, area, survey)
    if settings.terrain and not (home or (area and area.home_m) or (survey and survey.site)):
        raise RadiomapError("over terrain every height counts from the take-off, so it cannot be guessed; give --home")
    latitude, longitude = anchor.to_geographic(home_m)
    say(f"home: {latitude:.7f} {longitude:.7f}, from {source}")
    area = _fence(area, survey, settings, anchor, home_m, say)
    outside = RadiomapError(f"home, from {source}, is outside the area or on a blocked cell; give another with --home")
    if area and not area.polygon.covers(shapely.Point(home_m)):
        raise outside
    geofence, polygon = fit_geofence(area, anchor, home_m, say) if area else ((), None)

    route_m = unsettled.altitudes_m if unsettled else ()
    ceiling_m = settings.ceiling_m or (USUAL_CEILING_M if settings.terrain else None)
    altitudes_m = choose_altitudes(survey, settings, layer_settings.layer_m, ceiling_m, say, route_m)
    grid, polygon, margin_m = _grid(survey, scene, polygon, home_m, settings, unsettled)
    most_transmitters(grid, altitudes_m)  # refuses too many altitudes before each gets an airspace
    ground = read_ground(survey, scene, settings, anchor, grid, polygon, altitudes_m[0], say)
    volume = volume_over(ground, polygon, altitudes_m, home_m, margin_m, ceiling_m, say)
    starts_m = (np.r_[home_m, z_m] for z_m in altitudes_m)
    if (start_m := next((start for start in starts_m if volume.allows(start, keep_margin=False)), None)) is None:
        raise outside
    layers = known_layers(survey, layer_settings, anchor, volume)
    layers = unsettled.focus(layers) if unsettled else layers
    heading_deg = _heading_deg(survey, settings, say)
    line = area.line if area else None
    return PlanInputs(layers, volume, anchor, start_m, heading_deg, geofence, ground, ceiling_m, line, unsettled)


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


def _grid(
    survey: SavedSurvey | None,
    scene: Truth | None,
    polygon: BaseGeometry | None,
    home_m: np.ndarray,
    settings: PlanSettings,
    unsettled: Unsettled | None,
) -> tuple[Grid, BaseGeometry | None, float]:
    """The cells to plan on, the ground that the flight stays over, and the margin that it keeps."""
    margin_m = settings.margin_m
    if grid := fixed_grid(survey, scene, settings):
        return grid, polygon, margin_m
    mapped = survey.layers.grid if survey else None
    if polygon is None:
        assert mapped
        polygon = _map_and_way_there(mapped, home_m)
        if unsettled and not polygon.covers(unsettled.outline()):
            polygon = (polygon | unsettled.outline()).convex_hull
        if settings.terrain or settings.buildings:  # the margin is kept from these, and the map's edge is no fence
            polygon = polygon.buffer(margin_m, join_style="mitre")
        else:
            margin_m = 0.0
    low, high = np.reshape(polygon.bounds, (2, 2))
    resolution_m = settings.resolution_m or _first_resolution_m(high - low, settings)
    if mapped:  # keep the map's cells where they are
        resolution_m = settings.resolution_m or mapped.resolution_m
        low = mapped.origin_m + np.floor((low - mapped.origin_m) / resolution_m + 1e-9) * resolution_m
    return Grid.covering((low[0], low[1], high[0], high[1]), resolution_m), polygon, margin_m


def _first_resolution_m(sides_m: np.ndarray, settings: PlanSettings) -> float:
    resolution_m = max(FIRST_RESOLUTION_M, float(sides_m.max()) / FIRST_CELLS)
    if settings.width_m:
        return min(resolution_m, max(settings.width_m - 2 * settings.margin_m, 1) / CELLS_ACROSS_CORRIDOR)
    return resolution_m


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
