"""The file that --buildings names: footprints, a raster of heights, or a traced map."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.footprints import read_footprints
from radiomap_core.files.raster import is_raster, open_heights
from radiomap_core.files.terrain import refuse_gaps
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import Terrain, cells_under
from radiomap_core.grid import Grid

OPEN_GROUND = 5  # percent of a site that is taken to have nothing on it
SAME_GROUND_M = 5.0
UNKNOWN_M = 1000.0


@dataclass(frozen=True)
class Buildings:
    height_m: np.ndarray  # [iy, ix]: the tallest that touches each cell, above the ground; infinite where unknown
    account: str  # what was read and what was assumed, for the pilot

    @property
    def finite_m(self) -> np.ndarray:
        """The heights as files store them: an unknown one is above any flight."""
        return np.minimum(self.height_m, UNKNOWN_M)


def is_traced(path: str) -> bool:
    """Whether the file is a map or a site with `height_m`, on a grid of its own. No file is none."""
    if path and not Path(path).is_file():
        raise RadiomapError(f"there is no file {path}; check the path after --buildings")
    return bool(path) and (zipfile.is_zipfile(path) or path.lower().endswith(".npz"))


def traced_buildings(path: str) -> Truth | None:
    """That map or site. None for no file, and for one that `read_buildings` reads."""
    if not is_traced(path):
        return None
    scene = load_truth(Path(path))
    if scene.height_m is None:
        raise RadiomapError(f"{path} has no height_m; give a map from `radiomap trace`")
    return scene


def buildings_on(grid: Grid, anchor: Anchor | None, scene: Truth) -> np.ndarray:
    """[iy, ix]: a traced map's heights at the cells' centres, and 0 beyond it. Two anchors join the frames."""
    assert scene.height_m is not None
    xy_m = grid.centres_m().reshape(-1, 2)
    if anchor and scene.anchor:
        xy_m = scene.anchor.to_local(*anchor.to_geographic(xy_m).T)
    if not (inside := scene.grid.contains(xy_m)).any():
        raise RadiomapError("the traced map after --buildings lies beside this one; give one of the same site")
    return np.where(inside, scene.height_m[tuple(scene.grid.cells_at(xy_m).T)], 0.0).reshape(grid.shape)


def read_buildings(
    path: str, anchor: Anchor, grid: Grid, terrain: Terrain | None, needed: BaseGeometry | None = None
) -> Buildings:
    """Footprints or a raster, on the grid. Refuses a raster with no data under part of `needed`, by default all."""
    if not is_raster(Path(path)):
        return Buildings(*read_footprints(Path(path), anchor, grid))
    centres_m = grid.centres_m()
    with open_heights(Path(path), anchor, "--buildings") as raster:
        sampled_m = raster.sample(centres_m.reshape(-1, 2), grid.resolution_m, void_m=0.0)
    z_m, peak_m = (each.reshape(grid.shape) for each in sampled_m)
    wanted = cells_under(grid, needed)
    refuse_gaps([path], anchor, centres_m[wanted], np.isnan(z_m[wanted]), "the area")

    from_ground = abs(np.percentile(z_m[wanted], OPEN_GROUND)) <= SAME_GROUND_M
    from_sea = terrain and abs(np.percentile((z_m - terrain.z_m)[wanted], OPEN_GROUND)) <= SAME_GROUND_M
    if terrain and from_sea and not (from_ground and _is_above_ground(z_m[wanted], terrain.z_m[wanted])):
        account = "heights above the sea, less the terrain's"
        peak_m = peak_m - np.where(terrain.known, terrain.peak_m, np.nan)
    elif from_ground:
        account = "heights above the ground"
    else:
        remedy = "give both in one datum" if terrain else "if they are above the sea, give --terrain too"
        agrees = ", and do not meet the terrain's" if terrain else ""
        raise RadiomapError(f"the heights of {path} nowhere come down to 0 m{agrees}; {remedy}")
    return Buildings(np.where(np.isnan(peak_m), np.inf, np.maximum(peak_m, 0)), account)


def _is_above_ground(z_m: np.ndarray, ground_m: np.ndarray) -> bool:
    """By the sea both readings fit. A surface model is then the one that lies on the ground more often than on zero."""
    return bool(np.mean(np.abs(z_m) < 1) >= np.mean(np.abs(z_m - ground_m) < 1))
