"""The terrain and the buildings that the settings name, on a survey's grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.buildings import is_traced, read_buildings
from radiomap_core.files.terrain import read_terrain
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.settings.area import GroundSettings


@dataclass(frozen=True)
class SiteGround:
    grid: Grid  # with its terrain
    height_m: np.ndarray | None  # [iy, ix]: of the buildings
    account: list[str]  # what was read and what was assumed


def read_site_ground(
    settings: GroundSettings,
    anchor: Anchor | None,
    grid: Grid,
    height_m: np.ndarray | None = None,
    needed: BaseGeometry | None = None,
) -> SiteGround:
    """A model replaces the grid's own terrain, and buildings stand beside those of `height_m`.

    Both must cover `needed`, by default the whole grid. A traced map of buildings is left to the caller.
    """
    buildings = "" if is_traced(settings.buildings) else settings.buildings
    if not (settings.terrain or buildings):
        return SiteGround(grid, height_m, [])
    if anchor is None:
        raise RadiomapError(
            "terrain and buildings lie on Earth, and this site is in local metres; give anchor (--anchor)"
        )
    account = []
    if settings.terrain:
        grid = read_terrain(settings.terrain, anchor, grid, needed).draped
        account.append(f"terrain: layers follow the ground of {listing(Path(path).name for path in settings.terrain)}")
    if buildings:
        found = read_buildings(buildings, anchor, grid, grid.terrain, needed)
        height_m = found.finite_m if height_m is None else np.maximum(height_m, found.finite_m)
        account.append(f"buildings: from {Path(buildings).name}: {found.account}")
    return SiteGround(grid, height_m, account)
