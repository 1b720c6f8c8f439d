"""Layers as point clouds: all of them on `layers`, and one on `estimate` for those who watch."""

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.layers import Layers
from radiomap_core.ros.conversions import from_cloud, nanoseconds, to_cloud
from radiomap_core.ros.messages import LayerInfo
from radiomap_core.site import Site
from radiomap_core.tails import SHAPE

CELL = np.dtype([(name, "<f4") for name in ("x", "y", "z", "rss_dbm", "variance_db2", "noise_db")] + [("count", "<u4")])
LAYER_CELL = np.dtype([("rss_dbm", "<f4"), ("variance_db2", "<f4"), ("count", "<u4"), ("unheard", "<u4")])
TAILED_CELL = np.dtype([*LAYER_CELL.descr, ("tails", "i1", SHAPE)], align=True)


def layers_to_cloud(layers: Layers, flight_id: str, mapped: int, header: Header) -> tuple[PointCloud2, LayerInfo]:
    """A cloud with a row per layer, in the order [transmitter, altitude, iy, ix], and what describes it."""
    cells = np.zeros(layers.rss_dbm.shape, LAYER_CELL if layers.tails is None else TAILED_CELL)
    cells["rss_dbm"] = layers.rss_dbm
    cells["variance_db2"] = layers.std_db**2
    cells["count"] = layers.count
    cells["unheard"] = 0 if layers.unheard is None else layers.unheard
    if layers.tails is not None:
        cells["tails"] = layers.tails
    info = LayerInfo(
        flight_id=flight_id,
        stamp_ns=nanoseconds(header),
        mapped=mapped,
        transmitter_names=layers.transmitter_names,
        altitudes_m=tuple(layers.altitudes_m.tolist()),
        noise_db=tuple(layers.noise_db.tolist()),
        covariances=layers.covariances,
        locations=layers.locations,
    )
    return to_cloud(cells.reshape(-1, layers.grid.size), header), info


def layers_from_cloud(cloud: PointCloud2, info: LayerInfo, site: Site) -> Layers:
    """The layers of a cloud and its description, on the site's grid."""
    tailed = any(field.name == "tails" for field in cloud.fields)
    cells = from_cloud(cloud, TAILED_CELL if tailed else LAYER_CELL)
    names = info.transmitter_names
    described = len(info.noise_db) == len(names) and {len(info.covariances), len(info.locations)} <= {0, len(names)}
    if not (described and cells.size and cells.shape == (len(names) * len(info.altitudes_m), site.grid.size)):
        raise RadiomapError("the layers do not fit their layer_info and the site's grid")
    cells = cells.reshape(len(names), len(info.altitudes_m), *site.grid.shape)
    return Layers(
        site.grid,
        names,
        np.array(info.altitudes_m),
        *_levels(cells),
        cells["count"].astype(np.int64),
        np.array(info.noise_db),
        site.anchor,
        floor_db=site.floor_db,
        unheard=cells["unheard"] > 0 if cells["unheard"].any() else None,
        transmitters_m=np.array([site.transmitters_m.get(name, (np.nan,) * 3) for name in names]),
        covariances=info.covariances,
        locations=info.locations,
        tails=cells["tails"] if tailed else None,
    )


def estimate_to_cloud(estimate: Estimate, header: Header) -> PointCloud2:
    """One layer as an organised cloud of CELLs."""
    cells = np.empty(estimate.grid.shape, CELL)
    cells["x"], cells["y"] = np.moveaxis(estimate.grid.centres_m(), -1, 0)
    cells["z"] = estimate.altitude_m or 0
    cells["rss_dbm"] = estimate.rss_dbm
    cells["variance_db2"] = estimate.std_db**2
    cells["noise_db"] = estimate.noise_db
    cells["count"] = estimate.count
    return to_cloud(cells, header)


def _levels(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rss_dbm = cells["rss_dbm"].astype(float)
    variance_db2 = cells["variance_db2"].astype(float)
    if not (np.isfinite(rss_dbm).all() and np.isfinite(variance_db2).all() and variance_db2.min() >= 0):
        raise RadiomapError("the estimate holds values that are not finite, or a negative variance")
    return rss_dbm, np.sqrt(variance_db2)
