"""Holes: connected stretches of surveyed ground that are more likely uncovered than covered."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.grid import Grid
from radiomap_core.layers import Layers

MAX_HOLES = 1000
SIDE_BY_SIDE = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])  # not across altitudes


@dataclass(frozen=True)
class Hole:
    altitude: int  # index into `Layers.altitudes_m`
    area_m2: float
    middle_m: tuple[float, float]  # the centre of the cell that is furthest from its edge
    weakest_db: float | None  # of the best server; None where nothing was heard in all of it
    unheard_share: float
    chance: float  # of coverage, on average
    cells: np.ndarray  # a mask of the hole, within its own bounding box
    corner: tuple[int, int]  # the (iy, ix) of that box

    def outline(self, grid: Grid) -> BaseGeometry:
        """The edges of its cells, in metres."""
        rows, edges = np.nonzero(np.diff(self.cells, axis=1, prepend=False, append=False))
        runs = shapely.box(edges[::2], rows[::2], edges[1::2], rows[::2] + 1)
        shape = shapely.union_all(runs).simplify(0)
        return shapely.transform(shape, lambda xy: (xy + self.corner[::-1]) * grid.resolution_m + grid.origin_m)


def find_holes(layers: Layers, chance: np.ndarray, surveyed: np.ndarray) -> tuple[list[Hole], list[int]]:
    """The MAX_HOLES largest holes, largest first, and how many each altitude has. Arrays are [altitude, iy, ix]."""
    labels, _ = ndimage.label(surveyed & (chance < 0.5), SIDE_BY_SIDE)
    sizes, boxes, best = np.bincount(labels.ravel())[1:], ndimage.find_objects(labels), layers.best_server
    holes = []
    for index in np.argsort(-sizes, kind="stable")[:MAX_HOLES]:
        at = (boxes[index][0].start, *boxes[index][1:])
        cells, corner = labels[at] == index + 1, (at[1].start, at[2].start)
        depth = ndimage.distance_transform_edt(np.pad(cells, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        x_m, y_m = layers.grid.centres_m(deepest[len(deepest) // 2] + corner)
        heard = cells & (best.transmitter[at] >= 0)
        holes.append(
            Hole(
                altitude=at[0],
                area_m2=float(sizes[index] * layers.grid.resolution_m**2),
                middle_m=(float(x_m), float(y_m)),
                weakest_db=float(best.rss_dbm[at][heard].min()) if heard.any() else None,
                unheard_share=float(1 - heard.sum() / sizes[index]),
                chance=float(chance[at][cells].mean()),
                cells=cells,
                corner=corner,
            )
        )
    return holes, np.bincount(np.array([box[0].start for box in boxes], int), minlength=len(chance)).tolist()
