"""map.tif, for GIS tools."""

from pathlib import Path

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.files.atomic import replacing
from radiomap_core.geo.geodesy import Anchor


def write_geotiff(path: Path, estimate: Estimate, anchor: Anchor) -> None:
    """The map's own cells in its own projection, so that no value is resampled."""
    from rasterio import Affine, MemoryFile

    grid = estimate.grid
    bands = np.array([estimate.rss_dbm, estimate.std_db, estimate.count], np.float32)
    west, _, _, north = grid.bounds_m
    transform = Affine(grid.resolution_m, 0, west, 0, -grid.resolution_m, north)
    layout = {"count": len(bands), "height": grid.shape[0], "width": grid.shape[1], "dtype": bands.dtype}
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", compress="deflate", crs=anchor.crs, transform=transform, **layout) as image:
            image.write(bands[:, ::-1])  # an image's first row is its northernmost
            image.descriptions = ("rss_dbm", "std_db", "count")
            image.units = ("dBm", "dB", "readings")
        with replacing(path) as file:
            file.write(memory.read())
