"""map.tif, for GIS tools."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from radiomap.view.presentation import Presentation
from radiomap_core.files.atomic import replacing
from radiomap_core.geo.geodesy import Anchor

Band = tuple[str, str, np.ndarray]  # description, unit, and [iy, ix] values


def write_geotiff(path: Path, survey: Presentation, anchor: Anchor) -> None:
    """The map's own cells in its own projection, so that no value is resampled."""
    from rasterio import Affine, MemoryFile

    grid = survey.layers.grid
    descriptions, units, values = zip(*_bands(survey), strict=True)
    west, _, _, north = grid.bounds_m
    transform = Affine(grid.resolution_m, 0, west, 0, -grid.resolution_m, north)
    layout = {"count": len(values), "height": grid.shape[0], "width": grid.shape[1], "dtype": "float32"}
    storage = {"compress": "deflate", "zlevel": 1, "interleave": "band", "blockysize": min(grid.shape[0], 256)}
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs=anchor.crs, transform=transform, nodata=np.nan, **layout, **storage
        ) as tif:
            tif.descriptions = descriptions
            tif.units = units
            tif.write(np.array([band[::-1] for band in values], np.float32))  # an image's first row is its northernmost
        with replacing(path) as file:
            file.write(memory.getbuffer())


def _bands(survey: Presentation) -> Iterator[Band]:
    """The layer of map.npz under plain names, the link at each altitude, and where there are more, every layer."""
    layers = survey.layers
    best = survey.layers.best_server
    unit = survey.signal.unit

    def layer(at: tuple[int, ...], label: str) -> Iterator[Band]:
        unheard = False if layers.unheard is None else layers.unheard[at]
        yield f"rss_dbm{label}", unit, np.where(unheard, np.nan, layers.rss_dbm[at])
        yield f"std_db{label}", "dB", layers.std_db[at]
        yield f"count{label}", "readings", layers.count[at]

    yield from layer(survey.main_layer or layers.main_layer, "")
    for index, altitude in enumerate(survey.altitude_names):
        yield f"surveyed, {altitude}", "", survey.check.surveyed[index]
        if survey.chance is not None:
            yield f"coverage_probability, {altitude}", "", survey.chance[index]
        if len(survey.names) > 1:
            heard = best.transmitter[index] >= 0
            margin_db = best.margin_db[index]
            yield f"best_server, {altitude}", "", np.where(heard, best.transmitter[index], np.nan)
            yield f"best_rss_dbm, {altitude}", unit, np.where(heard, best.rss_dbm[index], np.nan)
            yield f"margin_db, {altitude}", "dB", np.where(np.isfinite(margin_db), margin_db, np.nan)
    if layers.sinr:
        for index, altitude in enumerate(survey.altitude_names):
            yield f"sinr_db, {altitude}", "dB", layers.sinr.mean_db[index]
            yield f"sinr_std_db, {altitude}", "dB", layers.sinr.std_db[index]
    if layers.rss_dbm.shape[:2] == (1, 1):
        return
    for at in np.ndindex(layers.rss_dbm.shape[:2]):
        yield from layer(at, f", {survey.altitude_names[at[1]]}, transmitter {at[0]}: {survey.names[at[0]]}")
