"""`--objective coverage`: find the edge of coverage."""

import numpy as np

from radiomap_core.layers import Layers
from radiomap_core.tails import chance_above
from uncertainty_planner.objectives.base import TAIL, Objective, audible, deviation_db


class CoverageObjective(Objective):
    """The chance that a transmitter reaches `threshold_db`, times the chance that none does."""

    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        assert self.settings.threshold_db is not None
        std_db = deviation_db(layers) * (TAIL if layers.tails is None else 1)
        below = 1 - chance_above(self.settings.threshold_db, layers.rss_dbm, std_db, layers.tails)
        below = np.where(audible(layers), below, 1)
        return (1 - below) * below.prod(0)
