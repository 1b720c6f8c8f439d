"""`--objective power`: get the peaks right, as the paper's NMSE asks."""

import numpy as np

from radiomap_core.layers import Layers
from uncertainty_planner.objectives.base import Objective, deviation_db

NEPER_PER_DB = np.log(10) / 10
MAX_STD_DB = 5.0  # beyond this a log-normal's variance is all tail


class PowerObjective(Objective):
    """The variance of a log-normal power, over the transmitter's summed squared power."""

    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        level_db = layers.rss_dbm - layers.rss_dbm.max((1, 2, 3), keepdims=True)
        squared_power = np.exp(NEPER_PER_DB * level_db) ** 2
        spread = NEPER_PER_DB**2 * np.minimum(deviation_db(layers) ** 2, MAX_STD_DB**2)
        variance = squared_power * np.exp(spread) * np.expm1(spread)
        return variance / squared_power.sum((1, 2, 3), keepdims=True)
