"""The files that --terrain names: ground heights, in one raster or in tiles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.raster import open_heights
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import Terrain, cells_under
from radiomap_core.grid import Grid

STEPS_PER_M = 32
STEP_TO_ZERO_M = 100.0  # zeros beside ground this high are where a file was padded, and no sea

Place = tuple[float, float, float]


def read_terrain(paths: Sequence[str], anchor: Anchor, grid: Grid, needed: BaseGeometry | None = None) -> Terrain:
    """The ground under the grid. Refuses a model with no data under part of `needed`, which is by default all of it."""
    grid = replace(grid, terrain=None)
    centres_m = grid.centres_m()
    z_m, peak_m = (each.reshape(grid.shape) for each in _sample(paths, anchor, centres_m, grid.resolution_m))
    zeros, patches = ndimage.label(z_m == 0)
    if patches:
        beside_high = ndimage.maximum_filter(np.nan_to_num(z_m), 3) > STEP_TO_ZERO_M + grid.resolution_m
        shore = ndimage.binary_dilation(zeros > 0, np.ones((3, 3)))
        if (shore & beside_high).any():
            z_m[shore] = np.nan
    void = np.isnan(z_m)
    wanted = cells_under(grid, needed)
    refuse_gaps(paths, anchor, centres_m[wanted], void[wanted], "the area")
    nearest = ndimage.distance_transform_edt(void, return_distances=False, return_indices=True)
    # In steps that site.json holds exactly, so that every node agrees on which cells are free.
    z_m, peak_m = np.round(np.array([z_m[tuple(nearest)], np.where(void, np.inf, peak_m)]) * STEPS_PER_M) / STEPS_PER_M
    return Terrain(grid, z_m, peak_m)


def ground_at(paths: Sequence[str], anchor: Anchor, xy_m: np.ndarray, what: str) -> np.ndarray:
    """The model's (n,) heights at (n, 2) places. Refuses where it has none under `what` they are."""
    z_m = _sample(paths, anchor, xy_m, 0.0)[0]
    refuse_gaps(paths, anchor, xy_m, np.isnan(z_m), what)
    return z_m


def above_edge(
    places_m: Mapping[str, Place], paths: Sequence[str], anchor: Anchor | None, grid: Grid
) -> dict[str, Place]:
    """Transmitters' heights above their own ground, as heights above the grid's, which holds its edge beyond it."""
    places = dict(places_m)
    for name, (x_m, y_m, z_m) in places_m.items():
        xy_m = np.array([[x_m, y_m]])
        if paths and anchor and grid.terrain and not grid.contains(xy_m).all():
            own_m = ground_at(paths, anchor, xy_m, f"the transmitter {listing([name])}")
            places[name] = (x_m, y_m, z_m + (own_m - grid.terrain.at(xy_m)).item())
    return places


def refuse_gaps(paths: Sequence[str], anchor: Anchor, xy_m: np.ndarray, void: np.ndarray, what: str) -> None:
    """Refuse rasters that have no data at the (n, 2) places which are `void`."""
    if not void.any():
        return
    names = listing(Path(path).name for path in paths)
    latitude, longitude = anchor.to_geographic(xy_m[void][void.sum() // 2])
    place = f"{latitude:.5f} {longitude:.5f}"
    if void.all():
        raise RadiomapError(
            f"{names} has no data under {what}, at {place}; check that it is a model of this place, and its projection"
        )
    raise RadiomapError(
        f"{names} has no data under {max(void.mean(), 0.001):.1%} of {what}, such as at {place}; give a model or tiles "
        "that cover it, fill the gaps with `gdal_fillnodata`, or leave that ground out"
    )


def _sample(paths: Sequence[str], anchor: Anchor, xy_m: np.ndarray, cell_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Where tiles overlap, the first that has data counts."""
    xy_m = xy_m.reshape(-1, 2)
    z_m, peak_m = np.full((2, len(xy_m)), np.nan)
    for path in paths:
        void = np.isnan(z_m)
        with open_heights(Path(path), anchor, "--terrain") as raster:
            z_m[void], peak_m[void] = raster.sample(xy_m[void], cell_m)
    return z_m, peak_m
