"""What a mission is planned on: the map so far, the fence, home and the altitude, each from the best source."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files.areas import read_area
from radiomap_core.files.folder import MAP, SAMPLES
from radiomap_core.files.map import load_map
from radiomap_core.files.sample_log import read_samples
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.area import MAX_CORRIDOR_M, Area
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.samples import INITIAL
from radiomap_core.settings.plan import PlanSettings
from radiomap_core.site import SITE_FILE, Site, read_site

DEFAULT_ALTITUDE_M = 30.0
LOWEST_ALTITUDE_M = 5.0  # a map from lower down was walked or driven
FIRST_RESOLUTION_M, FIRST_CELLS = 4.0, 256  # a first flight's cells: no finer than this, and no more along a side


@dataclass(frozen=True)
class PlanInputs:
    estimate: Estimate  # on the airspace's grid
    airspace: Airspace
    anchor: Anchor
    home_m: np.ndarray
    altitude_m: float
    area: Area | None  # None where nobody has drawn a fence


def gather_inputs(folder: Path | None, settings: PlanSettings, say: Callable[[str], None]) -> PlanInputs:
    """Says each choice that the pilot should check."""
    known = load_map(folder / MAP) if folder and (folder / MAP).exists() else None
    site = read_site(folder) if folder and known and (folder / SITE_FILE).exists() else None
    if not known and not (settings.area or settings.size_m):
        raise RadiomapError(
            f"there is no map{f' in {folder}' if folder else ''}; give the folder of a survey or of "
            "`radiomap reconstruct`, or plan a first flight with --area FILE, or --size-m and --home"
        )
    say(f"map: {folder}" if known else "map: none yet, so this is a first flight")

    home = Anchor(*settings.home) if settings.home else None
    anchor = _anchor(known, settings)
    area = read_area(Path(settings.area), anchor, home) if settings.area else None
    anchor = area.anchor if area else anchor or home
    if anchor is None:
        raise RadiomapError("--size-m is a square around home; give --home LATITUDE LONGITUDE")
    home_m, source = _home(anchor, home, area, site, folder if known else None)
    latitude, longitude = anchor.to_geographic(home_m)
    say(f"home: {latitude:.7f} {longitude:.7f}, from {source}")
    if settings.size_m:
        area = Area(translate(Area.around(settings.size_m).polygon, *home_m), anchor)
    elif not area and site and site.fence:
        area = Area(site.fence, anchor)
    if not area:
        say("fence: none, so the flight stays over the map and the way to it; give no-fly zones with --area")

    altitude_m = _altitude(known, site, settings, say)
    airspace = _airspace(known, site, area, home_m, settings)
    if not airspace.allows(home_m, keep_margin=False):
        raise RadiomapError(f"home, from {source}, is outside the area or on a blocked cell; give another with --home")
    return PlanInputs(_on_grid(known, airspace.grid), airspace, anchor, home_m, altitude_m, area)


def _anchor(known: Estimate | None, settings: PlanSettings) -> Anchor | None:
    if known and known.anchor and settings.anchor:
        raise RadiomapError("the map already has its place on Earth; remove --anchor")
    if known and not (known.anchor or settings.anchor):
        raise RadiomapError(
            "the map is in local metres, and a mission needs latitude and longitude; "
            "say where x = y = 0 is with --anchor LATITUDE LONGITUDE"
        )
    return Anchor(*settings.anchor) if settings.anchor else known.anchor if known else None


def _home(
    anchor: Anchor, home: Anchor | None, area: Area | None, site: Site | None, folder: Path | None
) -> tuple[np.ndarray, str]:
    if home:
        return anchor.to_local(home.latitude, home.longitude), "--home"
    if area and area.home_m:
        return np.array(area.home_m), "the area file"
    if site:
        return np.array(site.home_m), "the last flight"
    if folder and (folder / SAMPLES).exists():
        samples = read_samples(folder / SAMPLES)
        flown_m = samples.position_m[(samples.source != INITIAL) & np.isfinite(samples.position_m[:, :2]).all(1)]
        if len(flown_m):
            return flown_m[0, :2], "the first sample"
    raise RadiomapError("nothing says where the flight begins; give --home LATITUDE LONGITUDE")


def _altitude(known: Estimate | None, site: Site | None, settings: PlanSettings, say: Callable[[str], None]) -> float:
    mapped_m = site.altitude_m if site else known.altitude_m if known else None
    if settings.altitude_m is None and mapped_m is not None and mapped_m < LOWEST_ALTITUDE_M:
        raise RadiomapError(f"the map was measured {mapped_m:.0f} m up, too low to fly unasked; give --altitude-m")
    altitude_m = round(settings.altitude_m or mapped_m or DEFAULT_ALTITUDE_M, 2)
    if site and site.obstacles.any() and altitude_m < round(site.altitude_m, 2):
        raise RadiomapError(f"the survey's buildings were cleared for {site.altitude_m:g} m; do not plan lower")
    source = "--altitude-m" if settings.altitude_m else "the map" if mapped_m else "the default; check it"
    say(f"altitude: {altitude_m:g} m above take-off, from {source}")
    return altitude_m


def _airspace(
    known: Estimate | None, site: Site | None, area: Area | None, home_m: np.ndarray, settings: PlanSettings
) -> Airspace:
    if site and site.obstacles.any():  # beyond the site's grid nobody knows where the buildings are
        if settings.resolution not in (None, site.grid.resolution_m):
            raise RadiomapError("the survey's buildings fix the cell size; remove --resolution")
        return Airspace(site.grid, area.polygon if area else None, site.obstacles, settings.margin_m)
    if area:
        polygon, margin_m = area.polygon, settings.margin_m
    else:
        assert known
        polygon, margin_m = _map_and_way_there(known.grid, home_m), 0.0
    low, high = np.reshape(polygon.bounds, (2, 2))
    resolution_m = settings.resolution or max(FIRST_RESOLUTION_M, float((high - low).max()) / FIRST_CELLS)
    if known:  # keep the map's cells where they are
        resolution_m = settings.resolution or known.grid.resolution_m
        low = known.grid.origin_m + np.floor((low - known.grid.origin_m) / resolution_m + 1e-9) * resolution_m
    return Airspace(Grid.covering((low[0], low[1], high[0], high[1]), resolution_m), polygon, None, margin_m)


def _map_and_way_there(grid: Grid, home_m: np.ndarray) -> BaseGeometry:
    mapped = shapely.box(*grid.bounds_m)
    way = shapely.shortest_line(shapely.Point(home_m), mapped)
    if way.length > MAX_CORRIDOR_M:
        raise RadiomapError(f"home is {way.length:,.0f} m from the map; give a --home within {MAX_CORRIDOR_M:,.0f} m")
    return mapped | way.buffer(2 * grid.resolution_m) if way.length else mapped


def _on_grid(known: Estimate | None, grid: Grid) -> Estimate:
    """Ground that the map does not cover is more uncertain than any cell of it, by the spread of its levels."""
    count = np.zeros(grid.shape, np.int64)
    if known is None:
        return Estimate(grid, np.zeros(grid.shape), np.ones(grid.shape), 0.0, count)
    centres_m = grid.centres_m()
    mapped, nearest = known.grid.contains(centres_m), tuple(np.moveaxis(known.grid.cells_at(centres_m), -1, 0))
    if not mapped.any():
        raise RadiomapError("the area does not overlap the map; check --area, or leave out DIR for a first flight")
    unknown_db = math.hypot(known.std_db.max(), known.rss_dbm.std())
    measured_m = known.grid.centres_m(np.argwhere(known.count > 0))
    count[tuple(grid.cells_at(measured_m[grid.contains(measured_m)]).T)] = 1
    std_db = np.where(mapped, known.std_db[nearest], unknown_db)
    return replace(known, grid=grid, rss_dbm=known.rss_dbm[nearest], std_db=std_db, count=count)
