"""`--objective coverage`: find the edge of coverage."""

import numpy as np
from scipy.special import ndtr

from radiomap_core.layers import Layers
from uncertainty_planner.objectives.base import TAIL, Objective, audible, deviation_db


class CoverageObjective(Objective):
    """The chance that a transmitter reaches `threshold_db`, times the chance that none does."""

    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        assert self.settings.threshold_db is not None
        below = ndtr((self.settings.threshold_db - layers.rss_dbm) / (TAIL * deviation_db(layers)))
        below = np.where(audible(layers), below, 1)
        return (1 - below) * below.prod(0)
