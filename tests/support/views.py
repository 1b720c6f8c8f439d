"""A small survey whose every value is known, for the tests of the pages and the exports."""

import numpy as np
from support.logs import HOME

from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples

GRID = Grid((40, 60), 5.0, (-100.0, -50.0))
MARKUP = "</script><script>alert(1)</script><img id=mark src=x>$\\x${{7*7}}&amp;"
NAMES = (MARKUP, "east")
ALTITUDES_M = (30.0, 90.0)
LTE = {"signal_kind": "lte_rsrp"}
HOLE = np.s_[0, 10:15, 5:13]  # [altitude, iy, ix]: 40 weak cells
SILENCE = np.s_[1, 30:33, 20:24]  # and 12 unheard
SURVEYED_CELLS = 40 * 43  # at each altitude: the 40 western columns are flown, and 16 m reaches three more


def centre_m(iy, ix):
    return np.stack([-97.5 + 5 * np.asarray(ix), -47.5 + 5 * np.asarray(iy)], -1)


def level_db(transmitter, altitude, iy, ix):
    """Outside the hole. The first falls to the east, and the second rises."""
    return np.where(transmitter == 0, -70 - ix / 2 - 6 * altitude, -100 + ix / 2 + iy / 10 - 3 * altitude)


def survey(home=HOME):
    """The layers and the samples."""
    indices = np.indices((2, 2, *GRID.shape))
    rss_dbm = level_db(*indices)
    unheard = np.zeros(indices.shape[1:], bool)
    rss_dbm[0][HOLE] = -125
    rss_dbm[1][HOLE] = -130
    unheard[(slice(None), *SILENCE)] = True

    altitude, iy, along, transmitter = np.indices((2, 40, 40, 2)).reshape(4, -1)
    at = (transmitter, altitude, iy, np.where(iy % 2, 39 - along, along))
    position_m = np.c_[centre_m(*at[2:]), np.take(ALTITUDES_M, altitude)]
    read_db = np.where(unheard[at], np.nan, rss_dbm[at])
    times_s = np.arange(len(iy)) // 2.0
    flight = np.full(len(iy), "flight")
    samples = Samples(times_s, position_m, read_db, flight, transmitter, transmitter_names=NAMES)
    layers = Layers(
        GRID,
        NAMES,
        np.array(ALTITUDES_M),
        rss_dbm,
        2.0 + indices[0] / 2,
        ((indices[3] < 40) & ~unheard).astype(int),
        np.ones(2),
        home and Anchor(*home),
        unheard=unheard,
        transmitters_m=np.array([[*centre_m(35, 4), 20], [np.nan] * 3]),
    )
    return layers, samples


def plain_layers(rss_dbm, std_db=1.0, count=1, altitudes_m=None, resolution_m=5.0, **rest):
    """Layers of [transmitter, altitude, iy, ix] levels, by default measured in every cell."""
    rss_dbm = np.asarray(rss_dbm, float)
    transmitters, altitudes, *shape = rss_dbm.shape
    return Layers(
        Grid(tuple(shape), resolution_m),
        tuple(f"pci{number}" for number in range(transmitters)),
        np.array(altitudes_m or 50.0 * np.arange(1, altitudes + 1)),
        rss_dbm,
        np.broadcast_to(std_db, rss_dbm.shape),
        np.broadcast_to(count, rss_dbm.shape),
        np.ones(transmitters),
        **rest,
    )


def write_geotiff(path, bands, crs, transform, **options):
    import rasterio

    layout = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    colours = options.pop("colours", None)
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, dtype=bands.dtype, **layout, **options
    ) as file:
        file.write(bands)
        if colours:
            file.write_colormap(1, colours)
    return path


def orthophoto(path, home=HOME):
    """A GeoTIFF in UTM that is blue, but for a red square of 20 m about the centre of cell (20, 30)."""
    from pyproj import Transformer
    from rasterio import Affine
    from support.logs import degrees

    crs = f"EPSG:{(32601 if home[0] > 0 else 32701) + int((home[1] + 180) // 6)}"
    east, north = Transformer.from_crs("EPSG:4326", crs).transform(*degrees([centre_m(20, 30)], home)[0])
    bands = np.zeros((3, 300, 300), np.uint8)
    bands[2] = 255
    bands[:, 145:155, 145:155] = [[[255]], [[0]], [[0]]]
    return write_geotiff(path, bands, crs, Affine(2, 0, east - 300, 0, -2, north + 300))
