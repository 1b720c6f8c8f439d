"""Holes: connected stretches of surveyed ground that are more likely uncovered than covered."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.grid import Grid
from radiomap_core.layers import Layers

MAX_HOLES = 1000
SHARE_OF_BLAME = 0.2  # of the greater cause, from which the lesser is named too
SIDE_BY_SIDE = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])  # not across altitudes


@dataclass(frozen=True)
class Patch:
    """Cells of one altitude that share sides."""

    altitude: int  # index into `Layers.altitudes_m`
    area_m2: float
    middle_m: tuple[float, float]  # the centre of the cell that is furthest from its edge
    cells: np.ndarray  # a mask, within its own bounding box
    corner: tuple[int, int]  # the (iy, ix) of that box

    def outline(self, grid: Grid) -> BaseGeometry:
        """The edges of its cells, in metres."""
        rows, edges = np.nonzero(np.diff(self.cells, axis=1, prepend=False, append=False))
        runs = shapely.box(edges[::2], rows[::2], edges[1::2], rows[::2] + 1)
        shape = shapely.union_all(runs).simplify(0)
        return shapely.transform(shape, lambda xy: (xy + self.corner[::-1]) * grid.resolution_m + grid.origin_m)


@dataclass(frozen=True)
class Hole(Patch):
    weakest_db: float | None  # of the best server; None where nothing was heard in all of it
    unheard_share: float
    chance: float  # of coverage, on average
    cause: str  # "level", "SINR", or "level and SINR"
    lowest_sinr_db: float | None


def find_patches(grid: Grid, mask: np.ndarray, most: int) -> tuple[list[Patch], list[int]]:
    """The largest patches of an [altitude, iy, ix] mask, largest first, and how many each altitude has."""
    labels, _ = ndimage.label(mask, SIDE_BY_SIDE)
    sizes = np.bincount(labels.ravel())[1:]
    boxes = ndimage.find_objects(labels)
    patches = []
    for index in np.argsort(-sizes, kind="stable")[:most]:
        altitude, rows, columns = boxes[index]
        cells = labels[altitude.start, rows, columns] == index + 1
        corner = (rows.start, columns.start)
        depth = ndimage.distance_transform_edt(np.pad(cells, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        x_m, y_m = grid.centres_m(deepest[len(deepest) // 2] + corner).tolist()
        patches.append(Patch(altitude.start, float(sizes[index] * grid.resolution_m**2), (x_m, y_m), cells, corner))
    return patches, np.bincount(np.array([box[0].start for box in boxes], int), minlength=len(mask)).tolist()


def find_holes(layers: Layers, threshold_db: float, surveyed: np.ndarray) -> tuple[list[Hole], list[int]]:
    """The MAX_HOLES largest holes among the [altitude, iy, ix] cells, and how many each altitude has."""
    level = layers.level_probability(threshold_db)
    sinr = layers.sinr_probability()
    best = layers.best_server
    patches, counts = find_patches(layers.grid, surveyed & (level * sinr < 0.5), MAX_HOLES)
    holes = []
    for patch in patches:
        at = (patch.altitude, *(np.argwhere(patch.cells) + patch.corner).T)
        heard = best.transmitter[at] >= 0
        lowest_sinr_db = float(np.fmin.reduce(layers.sinr.mean_db[at])) if layers.sinr else np.nan
        holes.append(
            Hole(
                **vars(patch),
                weakest_db=float(best.rss_dbm[at][heard].min()) if heard.any() else None,
                unheard_share=float(1 - heard.mean()),
                chance=float((level[at] * sinr[at]).mean()),
                cause=cause(level[at], sinr[at]),
                lowest_sinr_db=lowest_sinr_db if np.isfinite(lowest_sinr_db) else None,
            )
        )
    return holes, counts


def cause(level: np.ndarray, sinr: np.ndarray) -> str:
    """Which of the two is to blame for some cells, given the chance in each that it suffices."""
    blame = {"level": float((1 - level).sum()), "SINR": float((1 - sinr).sum())}
    return " and ".join(name for name, own in blame.items() if own >= SHARE_OF_BLAME * max(blame.values()))
