"""How far a simulated survey's layers are from the map that its receiver sampled."""

import numpy as np

from radiomap_core.files.truth import Truth
from radiomap_core.layers import Layers, altitude_weights
from radiomap_core.scoring import errors


def truth_errors(truth: Truth, layers: Layers) -> dict[str, float]:
    """The transmitters' mean `nmse` and `rmse_db` outside the buildings. Levels under the floor count as at it.

    The truth has the layers' grid, and every one of their transmitters.
    """
    true_db = truth.rss_dbm[[truth.transmitter_names.index(name) for name in layers.transmitter_names]]
    true_db = np.einsum("tayx,al->tlyx", true_db, altitude_weights(layers.altitudes_m, truth.altitudes_m))
    maps_db = np.maximum([true_db, layers.rss_dbm], -np.inf if layers.floor_db is None else layers.floor_db)
    outside = ~np.array([truth.blocked(0, z_m) for z_m in layers.altitudes_m])
    each = [errors(*pair) for pair in zip(*maps_db[:, :, outside], strict=True)]
    return {key: float(np.mean([row[key] for row in each])) for key in each[0]}
