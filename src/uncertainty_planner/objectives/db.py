"""`--objective db`: map weak and strong areas alike."""

import numpy as np
from scipy.special import ndtr

from radiomap_core.layers import Layers
from uncertainty_planner.objectives.base import TAIL, Objective, deviation_db


class DbObjective(Objective):
    """The variance in dB, weighted so that the mean of the transmitters' root mean square errors falls."""

    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        std_db = deviation_db(layers)
        variance = std_db**2 * counted
        if layers.floor_db is not None:  # under the floor, no level needs to be known
            variance *= ndtr((layers.rss_dbm - layers.floor_db) / (TAIL * std_db))
        return variance / (np.sqrt(variance.sum((1, 2, 3), keepdims=True)) + 1e-12)
