"""How far a transmitter's own readings let it serve."""

import numpy as np

from radiomap_core.evidence.ground import distances_m, marked
from radiomap_core.evidence.scans import rows_by
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples

# Both count beyond halfway to the next scan that left the transmitter out.
MARGIN_CELLS = 2
MARGIN_STEPS = 1.5


def unlisted(layers: Layers, samples: Samples, spacing_m: float, reach_m: float) -> np.ndarray:
    """[transmitter, altitude, iy, ix]: where the nearest scans list only other transmitters.

    One whose place is known may serve a reach further, since its map follows the loss along its paths.
    """
    listed = np.isfinite(samples.rss_dbm) | (layers.floor_db is not None)
    if len(layers.transmitter_names) == 1 or not listed.any():
        return np.zeros(layers.rss_dbm.shape, bool)
    margins_m = np.full(len(layers.transmitter_names), _margin_m(layers, spacing_m, reach_m))
    if layers.transmitters_m is not None:
        margins_m[np.isfinite(layers.transmitters_m).all(1)] = reach_m
    return ~_nearest(layers, samples, listed, margins_m)


def logged_as_serving(layers: Layers, samples: Samples, spacing_m: float, reach_m: float) -> np.ndarray | None:
    """[transmitter, altitude, iy, ix]: where the nearest scans name it as the serving cell. None if none names one."""
    if not (serves := samples.link["serving"] == 1).any():
        return None
    margins_m = np.full(len(layers.transmitter_names), _margin_m(layers, spacing_m, reach_m))
    return _nearest(layers, samples, serves, margins_m, reach_m)


def _margin_m(layers: Layers, spacing_m: float, reach_m: float) -> float:
    return min(max(MARGIN_CELLS * layers.grid.resolution_m, MARGIN_STEPS * spacing_m), reach_m)


def _nearest(
    layers: Layers, samples: Samples, wanted: np.ndarray, margins_m: np.ndarray, most_m: float = np.inf
) -> np.ndarray:
    """Where a transmitter's wanted rows are no further than anyone's, but for its margin."""
    climbs_m = np.nan_to_num(np.abs(layers.altitudes_m[:, None] - layers.altitudes_m))

    def apart_m(rows: np.ndarray) -> np.ndarray:
        return distances_m(marked(layers, samples.position_m[rows]), layers.grid, climbs_m)

    anyone_m = np.minimum(apart_m(wanted), most_m)
    near = np.zeros(layers.rss_dbm.shape, bool)
    for rows in rows_by(samples.transmitter, wanted):
        transmitter = samples.transmitter[rows[0]]
        near[transmitter] = apart_m(rows) <= anyone_m + margins_m[transmitter]
    return near
