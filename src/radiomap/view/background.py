"""The user's GeoTIFF, cut to the map's surroundings and turned into a picture for the viewer."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

MARGIN = 0.3  # of the map's longer side, all around it
MERCATOR_LIMIT_DEG = 84.0  # nearer to a pole the viewer draws in the map's own metres, as web/frame.js does
REMEDY = "give --background a GeoTIFF of the site"


@dataclass(frozen=True)
class Background:
    webp: bytes
    corners: list[list[float]]  # south-west and north-east as Leaflet takes them: degrees, or north and east of origin


def check_tiles(tiles: str, anchor: Anchor | None) -> None:
    """Refuse a tile server that the viewer could not show behind a map with this anchor."""
    if tiles and not anchor:
        raise RadiomapError("--tiles needs a map with a latitude and longitude; give --anchor")
    if tiles and anchor and abs(anchor.latitude) >= MERCATOR_LIMIT_DEG:
        raise RadiomapError(f"--tiles end at {MERCATOR_LIMIT_DEG:g}° of latitude; give --background a GeoTIFF")


@contextmanager
def open_geotiff(path: Path) -> Iterator[Any]:
    """The file as rasterio's dataset. Whatever is wrong with it, now or on reading, is a RadiomapError."""
    if not path.is_file():
        raise RadiomapError(f"there is no file {path}; {REMEDY}")
    try:
        import rasterio
    except ImportError as error:
        raise RadiomapError("--background needs `pip install rasterio`") from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            image = rasterio.open(path.resolve(), driver="GTiff")  # other formats can point to other files and hosts
        with image:
            if image.transform.is_identity:
                raise RadiomapError(f"{path.name} does not say where it lies; georeference it, for instance in QGIS")
            yield image
    except (OSError, rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError) as error:
        raise RadiomapError(f"{path.name} is no GeoTIFF, or is damaged; {REMEDY}") from error


def read_background(path: Path, grid: Grid, anchor: Anchor | None, pixels: int, most_bytes: int) -> Background:
    """The part around the grid, `pixels` along its longer side. A file with no projection is in the map's metres."""
    margin_m = MARGIN * max(grid.shape) * grid.resolution_m
    box_m = np.reshape(grid.bounds_m, (2, 2)) + np.array([[-margin_m], [margin_m]])
    local = (anchor or Anchor(0, 0)).crs
    if anchor and abs(anchor.latitude) < MERCATOR_LIMIT_DEG:
        from pyproj import Proj

        crs = f"+proj=webmerc +lon_0={anchor.longitude:.12f} +datum=WGS84"
        corners = anchor.to_geographic(box_m)
        box = np.column_stack(Proj(crs)(corners[:, 1], corners[:, 0]))
        corners[:, 1] = anchor.longitude + (corners[:, 1] - anchor.longitude + 180) % 360 - 180
    else:
        crs = local
        box = box_m
        corners = (box_m - grid.origin_m)[:, ::-1]
    with open_geotiff(path) as image:
        on_earth = image.crs and (image.crs.is_geographic or image.crs.is_projected)
        if on_earth and not anchor:
            raise RadiomapError(f"{path.name} cannot be placed, as the map has no latitude and longitude")
        rgba = _warp(image, image.crs if on_earth else local, crs, box, pixels)
    if not rgba[..., 3].any():
        raise RadiomapError(f"{path.name} shows another place than the map; {REMEDY}")
    picture = Image.fromarray(rgba)
    while True:
        picture.save(file := io.BytesIO(), "webp", quality=70, method=2)
        if file.tell() <= most_bytes:
            return Background(file.getvalue(), corners.tolist())
        picture = picture.resize((max(1, picture.width * 3 // 4), max(1, picture.height * 3 // 4)))


def _warp(image: Any, image_crs: Any, crs: str, box: np.ndarray, pixels: int) -> np.ndarray:
    """(rows, columns, 4) bytes of the image within `box`, which is two corners in `crs`."""
    from rasterio import Affine
    from rasterio.enums import ColorInterp, Resampling
    from rasterio.vrt import WarpedVRT

    size = box[1] - box[0]
    width, height = np.maximum(1, np.round(pixels * size / size.max())).astype(int).tolist()
    transform = Affine(size[0] / width, 0, box[0, 0], 0, -size[1] / height, box[1, 1])
    roles = list(image.colorinterp)
    indexed = roles[0] == ColorInterp.palette
    has_alpha = ColorInterp.alpha in roles
    bands = [1, 2, 3] if len(roles) - has_alpha >= 3 else [1]
    if {ColorInterp.red, ColorInterp.green, ColorInterp.blue} <= set(roles):
        bands = [roles.index(role) + 1 for role in (ColorInterp.red, ColorInterp.green, ColorInterp.blue)]
    layout = {"crs": crs, "transform": transform, "width": width, "height": height, "add_alpha": not has_alpha}
    resampling = Resampling.nearest if indexed else Resampling.bilinear
    with WarpedVRT(image, src_crs=image_crs, resampling=resampling, **layout) as warped:
        values = warped.read(bands)
        alpha = warped.read(roles.index(ColorInterp.alpha) + 1 if has_alpha else warped.count)
    opaque = (alpha > 0) & np.isfinite(values).all(0)
    if indexed:
        table = image.colormap(1)
        values = np.array([table.get(index, (0, 0, 0))[:3] for index in range(max(table) + 1)], np.uint8).T[
            :, values[0]
        ]
    elif values.dtype != np.uint8 and opaque.any():
        low, high = np.percentile(values[:, opaque], [1, 99])
        values = np.interp(np.nan_to_num(values), (low, max(high, low + 1e-9)), (0, 255))
    return np.dstack([*np.broadcast_to(values, (3, height, width)), 255 * opaque]).astype(np.uint8)
