"""Ground that is known by a formula, and rasters of it as surveyors publish them."""

import numpy as np
import pytest
from pyproj import Transformer
from support.drawings import HOME

UTM = "EPSG:32632"


def hill(x_m, y_m):
    """Above the sea: a hill of 70 m to the east of HOME, and a hollow of 50 m to the north."""
    rise_m = 70 * np.exp(-((x_m - 150) ** 2 + y_m**2) / 80**2)
    return 400 + rise_m - 50 * np.exp(-(x_m**2 + (y_m - 160) ** 2) / 70**2)


def write_raster(path, heights=hill, crs=UTM, pixel=3.0, box=(-300, -300, 400, 400), unit=None, nodata=-9999, at=HOME):
    """`heights` takes metres east and north of `at`. `pixel` is in the projection's unit."""
    rasterio = pytest.importorskip("rasterio")
    to_file = Transformer.from_crs(at.crs, crs, always_xy=True)
    west, south, east, north = to_file.transform_bounds(*box)
    centres = np.meshgrid(np.arange(west, east, pixel) + pixel / 2, np.arange(north, south, -pixel) - pixel / 2)
    cells = heights(*to_file.transform(*centres, direction="INVERSE"))
    transform = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    with rasterio.open(path, "w", "GTiff", *cells.shape[::-1], 1, crs, transform, "float32", nodata) as file:
        file.write(np.nan_to_num(cells, nan=nodata or 0), 1)
        if unit:
            file.units = (unit,)
    return str(path)


def finely(corners_m, step_m=1.0):
    """(n, 3) points along a polyline."""
    along_m = np.r_[0, np.linalg.norm(np.diff(corners_m, axis=0), axis=1).cumsum()]
    return np.column_stack([np.interp(np.arange(0, along_m[-1], step_m), along_m, axis) for axis in corners_m.T])
