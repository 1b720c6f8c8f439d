"""Buildings from GeoJSON footprints, as OpenStreetMap tags them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.documents import TO_GEOJSON, blaming, open_document
from radiomap_core.files.drawings.shapes import Shape, geojson_shapes
from radiomap_core.files.drawings.zones import degrees
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

LEVEL_M = 3.0
FOOT_M = 0.3048
NEIGHBOUR_M = 25.0  # across a street
MAST_M = 2.0  # the radius of a point or a line that has a height
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?) *(m|met(?:re|er)s?|ft|feet|'(?: *\d+\")?)?")


def read_footprints(path: Path, anchor: Anchor, grid: Grid) -> tuple[np.ndarray, str]:
    """The [iy, ix] height of the tallest building that touches each cell, and an account of what was assumed."""
    with blaming(path):
        document = open_document(path)
        if document.format != "geojson":
            raise RadiomapError(f"it is no GeoJSON, GeoTIFF or traced map; {TO_GEOJSON.format('FILE')}")
        shapes = geojson_shapes({key: value for key, value in document.content.items() if key != "crs"})
        tagged = [(shape, _height_m(shape)) for shape in shapes if shape.kind != "nothing"]
        tagged = [(shape, height_m) for shape, height_m in tagged if _is_outline(shape) or height_m > 0]
        outlines = _placed([_geometry(shape) for shape, _ in tagged], document.content, anchor)
        heights_m = np.array([height_m for _, height_m in tagged])
        here = shapely.intersects(outlines, shapely.box(*grid.bounds_m))
        if not here.any():
            raise RadiomapError(
                f"none of its {len(outlines):,} footprints lies in the area; check that it is this site's"
            )
        guessed = here & np.isnan(heights_m)
        heights_m[guessed] = _tallest_neighbours_m(outlines[guessed], outlines, heights_m)
    account = f"{here.sum():,} footprints"
    if guessed.any():
        account += f", of which {guessed.sum():,} have no height and are taken to be as tall as their tallest neighbour"
    return _on_grid(outlines[here], heights_m[here], grid), account


def _height_m(shape: Shape) -> float:
    """NaN where it has none that can be read. Of several values, as in `3;5`, the greatest counts."""
    for keys, unit_m in ((("height", "height_m", "building:height"), 1.0), (("building:levels", "levels"), LEVEL_M)):
        found = [_LENGTH.fullmatch(part.strip()) for part in str(shape.get(*keys)).lower().split(";")]
        heights_m = [
            float(match[1].replace(",", ".")) * (unit_m if (match[2] or "m")[0] == "m" else FOOT_M)
            for match in found
            if match
        ]
        if max(heights_m, default=0) > 0:
            return max(heights_m)
    return np.nan


def _is_outline(shape: Shape) -> bool:
    points = shape.coordinates
    return shape.kind == "polygon" or (shape.kind == "linestring" and len(points) > 3 and points[0] == points[-1])


def _geometry(shape: Shape) -> shapely.Geometry:
    if shape.kind == "point":
        return shapely.Point(shape.coordinates[:2])
    rings = shape.coordinates if shape.kind == "polygon" else [shape.coordinates]
    outline, *holes = ([point[:2] for point in ring] for ring in rings)
    return shapely.Polygon(outline, holes) if _is_outline(shape) else shapely.LineString(outline)


def _placed(geometries: list[shapely.Geometry], document: Mapping[str, Any], anchor: Anchor) -> np.ndarray:
    """In metres from the anchor. A file in another projection than degrees names it in its `crs`."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    def to_local(points: np.ndarray) -> np.ndarray:
        if not document.get("crs"):
            return anchor.to_local(*degrees(points[:, ::-1]).T)
        name = document["crs"]["properties"]["name"]
        try:
            return np.column_stack(
                Transformer.from_crs(name, anchor.crs, always_xy=True).transform(
                    points[:, 0], points[:, 1], errcheck=True
                )
            )
        except ProjError as error:
            raise RadiomapError(f"its coordinates cannot be read as {name!r}; export it as EPSG:4326") from error

    placed = shapely.transform(np.array(geometries, object), to_local)
    thin = shapely.area(placed) == 0
    placed[thin] = shapely.buffer(shapely.convex_hull(placed[thin]), MAST_M)
    return np.asarray(shapely.make_valid(placed))


def _tallest_neighbours_m(untagged: np.ndarray, outlines: np.ndarray, heights_m: np.ndarray) -> np.ndarray:
    """Neighbours are those with a height within NEIGHBOUR_M beyond the nearest one."""
    tagged = np.isfinite(heights_m)
    if not tagged.any():
        raise RadiomapError("no footprint has a `height` or `building:levels`; add them, or give a surface model")
    tree = shapely.STRtree(outlines[tagged])
    nearest_m = tree.query_nearest(untagged, return_distance=True, all_matches=False)[1]
    whose, neighbour = tree.query(untagged, "dwithin", nearest_m + NEIGHBOUR_M)
    tallest_m = np.zeros(len(untagged))
    np.maximum.at(tallest_m, whose, heights_m[tagged][neighbour])
    return tallest_m


def _on_grid(outlines: np.ndarray, heights_m: np.ndarray, grid: Grid) -> np.ndarray:
    tallest_m = np.zeros(grid.shape)
    half_m = grid.resolution_m / 2
    shapely.prepare(outlines)
    for outline, height_m in zip(outlines, heights_m, strict=True):
        (south, west), (north, east) = grid.cells_at(np.reshape(outline.bounds, (2, 2)))
        cells = np.mgrid[south : north + 1, west : east + 1].reshape(2, -1).T
        centres_m = grid.centres_m(cells)
        iy, ix = cells[shapely.intersects(outline, shapely.box(*(centres_m - half_m).T, *(centres_m + half_m).T))].T
        tallest_m[iy, ix] = np.maximum(tallest_m[iy, ix], height_m)
    return tallest_m
