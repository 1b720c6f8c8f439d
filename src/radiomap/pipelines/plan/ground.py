"""The space that a mission may use: over the terrain, and round or over the buildings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.buildings import read_buildings
from radiomap_core.files.terrain import ground_at, read_terrain
from radiomap_core.files.text import listing
from radiomap_core.files.truth import Truth
from radiomap_core.geo.airspace import widen
from radiomap_core.geo.area import Area
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import HEADROOM_M, Surface, Terrain, cells_under, terrain_of
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.settings.area import USUAL_CEILING_M

RISES_M = (10.0, 15.0, 25.0, 40.0, np.inf)  # over the highest altitude, tried in turn
WIDEST_GAP_M = 50.0  # from any ground of the area to where the flight can go
GAP_AFTER_RISING_M = 15.0  # a flight that rises anyway also passes over what would cost it long detours


@dataclass(frozen=True)
class Ground:
    """Arrays are [iy, ix] on the terrain's grid."""

    terrain: Terrain
    room_m: np.ndarray | None  # above the ground: a cell's building and the clearance; None where nothing is known
    clearance_m: float
    files: list[str]  # of the terrain; none where level ground is assumed
    anchor: Anchor

    def at(self, xy_m: np.ndarray) -> float:
        """The model's own height at a take-off, from which that flight's heights count."""
        return float(ground_at(self.files, self.anchor, xy_m[None], "home")[0]) if self.files else 0.0


def fixed_grid(survey: SavedSurvey | None, scene: Truth | None, settings: PlanSettings) -> Grid | None:
    """That of buildings which come on a grid of their own. Beyond it nobody knows where they are."""
    site = survey.site if survey and not settings.buildings else None
    avoided = site and (site.height_m is not None or site.obstacles.any() or site.settings.get("buildings"))
    grid = scene.grid if scene else site.grid if site and avoided else None
    if survey and not (grid or settings.buildings) and survey.layers.height_m is not None:
        grid = survey.layers.grid
    grid = grid and replace(grid, terrain=None)
    if grid and settings.resolution_m not in (None, grid.resolution_m):
        raise RadiomapError("the buildings fix the cell size; remove --resolution-m")
    return grid


def check_level(survey: SavedSurvey | None, scene: Truth | None, area: Area | None, settings: PlanSettings) -> None:
    """Refuse to plan without terrain where something shows that the ground is not level."""
    if settings.terrain:
        return
    if area:
        settings.check_level(area.relief_m, listing(Path(path).name for path in settings.outline_files))
    if survey:
        settings.check_level(survey.relief_m, f"the survey in {survey.folder}")
    if scene:
        settings.check_level(terrain_of(scene.grid).relief_m, settings.buildings)


def read_ground(
    survey: SavedSurvey | None,
    scene: Truth | None,
    settings: PlanSettings,
    anchor: Anchor,
    grid: Grid,
    polygon: BaseGeometry | None,
    lowest_m: float,
    say: Callable[[str], None],
) -> Ground:
    """From the flags, and else from the last flight."""
    terrain = read_terrain(settings.terrain, anchor, grid, polygon) if settings.terrain else None
    if terrain:
        names = listing(Path(path).name for path in settings.terrain)
        z_m = terrain.z_m[cells_under(grid, polygon)]
        say(
            f"terrain: {z_m.min():.0f} to {z_m.max():.0f} m in {names}. "
            "Heights count from that model's own value at home, so its datum does not matter"
        )
    else:
        say("terrain: none, so level ground is assumed; give --terrain where it is not")

    site = survey.site if survey else None
    clearance_m = settings.clearance_m
    room_m: np.ndarray | None
    if scene and scene.height_m is not None:
        room_m = scene.height_m + clearance_m
        say(f"buildings: from {settings.buildings}, cleared by {clearance_m:g} m")
    elif settings.buildings:
        buildings = read_buildings(settings.buildings, anchor, grid, terrain, polygon)
        room_m = buildings.height_m + clearance_m
        say(f"buildings: from {settings.buildings}, cleared by {clearance_m:g} m: {buildings.account}")
    elif site and site.height_m is not None:
        clearance_m = max(site.clearance_m, clearance_m)
        room_m = site.height_m + clearance_m
        say(f"buildings: the last flight's, cleared by {clearance_m:g} m")
    elif survey and survey.layers.height_m is not None:
        room_m = survey.layers.height_m + clearance_m
        say(f"buildings: the map's, cleared by {clearance_m:g} m")
    elif site and fixed_grid(survey, None, settings):
        if lowest_m < round(site.altitude_m, 2):
            raise RadiomapError(f"the survey's buildings were cleared for {site.altitude_m:g} m; do not plan lower")
        room_m = np.where(site.obstacles, np.inf, clearance_m if terrain else -np.inf)
        say(f"buildings: those that the last flight avoided at {site.altitude_m:g} m")
    else:
        room_m = np.full(grid.shape, clearance_m) if terrain else None
        say("buildings: none known; check that the altitude clears them, the trees and any wires")
    return Ground(terrain or Terrain.level(grid), room_m, clearance_m, settings.terrain, anchor)


def volume_over(
    ground: Ground,
    polygon: BaseGeometry | None,
    altitudes_m: np.ndarray,
    home_m: np.ndarray,
    margin_m: float,
    ceiling_m: float | None,
    say: Callable[[str], None],
) -> Volume:
    """The flight goes round what reaches its altitudes. It rises over that only if too much would be shut off."""
    terrain = ground.terrain
    room_m = ground.room_m
    if room_m is None:
        return Volume(terrain.grid, altitudes_m, None, polygon, margin_m)
    highest_m = float(altitudes_m[-1])
    wanted = cells_under(terrain.grid, polygon)

    def gap_m(surface: Surface) -> float:
        blocked = widen(terrain.roofs_m(surface, room_m, margin_m), terrain.grid, margin_m) > highest_m
        return _widest_gap_m(terrain.grid, wanted, blocked, home_m)

    surface = terrain.smoothed
    least_m = gap_m(surface)
    most_m = (ceiling_m or USUAL_CEILING_M) - HEADROOM_M - highest_m
    for rise_m in np.unique(np.minimum(RISES_M, most_m)) if most_m > 0 else ():
        if least_m <= (WIDEST_GAP_M if surface is terrain.smoothed else GAP_AFTER_RISING_M):
            break
        raised = terrain.raised(room_m, margin_m, highest_m, rise_m)
        if (raised_m := gap_m(raised)) < least_m - terrain.grid.resolution_m:
            surface = raised
            least_m = raised_m
    if (rise_m := (surface.z_m - terrain.smoothed.z_m)[wanted].max()) > 0:
        say(
            f"obstacles: going round them would leave too much unflown, so the flight rises by up to {rise_m:.0f} m "
            "to pass over; --ceiling-m limits that"
        )
    if WIDEST_GAP_M < least_m < np.inf:
        say(f"warning: buildings or steep ground keep the flight up to {least_m:.0f} m away from a part of the area")
    return Volume(terrain.grid, altitudes_m, terrain.roofs_m(surface, room_m, margin_m), polygon, margin_m, surface)


def _widest_gap_m(grid: Grid, wanted: np.ndarray, blocked: np.ndarray, home_m: np.ndarray) -> float:
    """From the [iy, ix] wanted cells that join home to the nearest of them that a flight can reach."""
    near = tuple(grid.cells_at(home_m + grid.resolution_m * np.mgrid[-1:2, -1:2].reshape(2, -1).T).T)
    reached = []
    for cells in (wanted, wanted & ~blocked):
        regions = ndimage.label(cells)[0]
        reached.append(cells & np.isin(regions, regions[near]))
    if not reached[1].any():
        return np.inf
    return float(ndimage.distance_transform_edt(~reached[1])[reached[0]].max() * grid.resolution_m)
