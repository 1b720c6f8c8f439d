"""Heights from a GeoTIFF or an SRTM tile in any projection. Only the windows around the places are read."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.smooth import by_polynomial

TIFF_MARKS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
WINDOW_PIXELS = 2**22
CACHE_MB = 64
ON_EARTH_M = (-450.0, 9000.0)  # any other value stands for no data, whether or not the file says so
METRES_PER = {r"m|met(re|er)s?": 1.0, r"ft|foot|feet|us.*(ft|foot|feet)|ftus": 0.3048, "cm": 0.01}


def is_raster(path: Path) -> bool:
    """Whether the file is a TIFF, or is named as an SRTM tile."""
    with path.open("rb") as file:
        return file.read(4) in TIFF_MARKS or path.suffix.lower() == ".hgt"


@contextmanager
def open_heights(path: Path, anchor: Anchor, flag: str) -> Iterator["HeightRaster"]:
    """Whatever is wrong with the file, now or on reading, is a RadiomapError."""
    if not path.is_file():
        raise RadiomapError(f"there is no file {path}; check the path after {flag}")
    if not is_raster(path):
        raise RadiomapError(
            f"{path} is no GeoTIFF and no SRTM .hgt tile; unpack it, or convert it with `gdal_translate FILE new.tif`"
        )
    try:
        import rasterio
    except ImportError as error:
        raise RadiomapError(f"a raster after {flag} needs `pip install rasterio`") from error
    is_tile = path.suffix.lower() == ".hgt"
    try:
        with rasterio.Env(GDAL_CACHEMAX=CACHE_MB * 2**20), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Other formats can point to other files and hosts.
            with rasterio.open(path.resolve(), driver="SRTMHGT" if is_tile else "GTiff") as dataset:
                yield HeightRaster(dataset, path, anchor)
    except (OSError, rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError) as error:
        remedy = "a tile must keep its name, such as N47E008.hgt" if is_tile else "download or export it again"
        raise RadiomapError(f"{path} is damaged or cut short; {remedy}") from error


class HeightRaster:
    """One band of heights, asked in metres east and north of an anchor."""

    def __init__(self, dataset: Any, path: Path, anchor: Anchor) -> None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        if dataset.count > 2:
            raise RadiomapError(f"{path} has {dataset.count} bands, so it is a picture; give a raster of heights")
        unplaced = RadiomapError(f"{path} does not say where it lies; give it its projection, for instance in QGIS")
        if dataset.crs is None or dataset.transform.is_identity:
            raise unplaced
        try:
            self._to_file = Transformer.from_crs(anchor.crs, dataset.crs.to_wkt(), always_xy=True)
        except ProjError as error:
            raise unplaced from error
        self._dataset = dataset
        self._metres_per_unit = _metres_per_unit(dataset, path)

    def sample(self, xy_m: np.ndarray, cell_m: float, void_m: float = np.nan) -> tuple[np.ndarray, np.ndarray]:
        """At (n, 2) places: the bilinear height, and that of the highest pixel under a cell around each.

        Both are NaN off the raster, and where a pixel under the cell has no data. `void_m` is the height of such
        pixels in a file that marks them with zero.
        """
        pixels = self._pixels(xy_m)
        heights_m = np.full((2, len(xy_m)), np.nan)
        waiting = [np.flatnonzero(((pixels >= 0) & (pixels <= self._dataset.shape)).all(1))]
        while waiting:
            if not len(rows := waiting.pop()):
                continue
            sides = self._pixels(xy_m[rows[0]] + cell_m * np.eye(2)) - pixels[rows[0]]
            half = np.abs(sides).sum(0) / 2
            spread = np.ptp(pixels[rows], axis=0)
            if len(rows) > 1 and (spread + 2 * half).prod() > WINDOW_PIXELS:
                waiting += np.array_split(rows[pixels[rows, spread.argmax()].argsort(kind="stable")], 2)
            else:
                heights_m[:, rows] = self._in_one_window(pixels[rows], half, void_m)
        return heights_m[0], heights_m[1]

    def _pixels(self, xy_m: np.ndarray) -> np.ndarray:
        """(n, 2) rows and columns, with pixels' corners at whole numbers."""

        def exact(at_m: np.ndarray) -> np.ndarray:
            to_pixel = np.reshape(~self._dataset.transform, (3, 3))[1::-1]
            with np.errstate(invalid="ignore"):
                return to_pixel[:, :2] @ np.array(self._to_file.transform(*at_m)) + to_pixel[:, 2:]

        return by_polynomial(exact, np.ascontiguousarray(xy_m.T), 1e-3).T

    def _in_one_window(self, pixels: np.ndarray, half: np.ndarray, void_m: float) -> np.ndarray:
        first = np.maximum(pixels.min(0) - half - 1, 0).astype(int)
        last = np.minimum(pixels.max(0) + half + 2, self._dataset.shape).astype(int)
        window_m = self._read(first, last, void_m)
        at = (pixels - first - 0.5).T
        nearest_m = ndimage.map_coordinates(window_m, at, order=0, mode="nearest")
        smooth_m = ndimage.map_coordinates(window_m, at, float, order=1, mode="nearest")
        smooth_m = np.where(np.isnan(smooth_m), nearest_m, smooth_m)

        # Up to three windows of whole pixels along each axis cover a cell, wherever it lies among them.
        reach = half.astype(int)
        highest_m = ndimage.maximum_filter(np.nan_to_num(window_m, nan=np.inf), 2 * reach + 1, mode="nearest")
        peak_m = smooth_m
        for side in product((-1, 0, 1), repeat=2):
            shifted = at + (side * (half - reach))[:, None]
            peak_m = np.maximum(peak_m, ndimage.map_coordinates(highest_m, shifted, order=0, mode="nearest"))
        return np.where(np.isfinite(peak_m), [smooth_m, peak_m], np.nan)

    def _read(self, first: np.ndarray, last: np.ndarray, void_m: float) -> np.ndarray:
        dataset = self._dataset
        window = tuple(zip(first.tolist(), last.tolist(), strict=True))
        values = dataset.read(1, window=window, masked=True, out_dtype="float32")
        values = values.filled(void_m if dataset.nodata == 0 else np.nan)
        values[np.abs(values) > 1e9] = np.nan
        heights_m = (values * dataset.scales[0] + dataset.offsets[0]) * self._metres_per_unit
        heights_m[(heights_m < ON_EARTH_M[0]) | (heights_m > ON_EARTH_M[1])] = np.nan
        return np.asarray(heights_m)


def _metres_per_unit(dataset: Any, path: Path) -> float:
    """Feet that are read as metres would send a flight into a valley's floor, so a doubt is refused."""
    from pyproj import CRS

    axes = CRS(dataset.crs.to_wkt()).axis_info
    unit = (dataset.units[0] or "").strip().lower()
    if not unit and len(axes) > 2:
        return float(axes[2].unit_conversion_factor)
    if not unit and "foot" not in axes[0].unit_name.lower():
        return 1.0
    for pattern, metres in METRES_PER.items():
        if re.fullmatch(pattern, unit):
            return metres
    stated = f"are in {unit!r}" if unit else "have no unit, and its projection is in feet"
    raise RadiomapError(f"the heights of {path} {stated}; state it with `gdal_edit -units ft FILE`, or `-units m`")
