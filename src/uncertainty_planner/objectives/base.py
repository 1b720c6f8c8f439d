"""The interface of every objective. Arrays are [transmitter, altitude, iy, ix]; `free` is [altitude, iy, ix]."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import ndimage

from radiomap_core.layers import Layers
from uncertainty_planner.request import ACCURATE_ENOUGH
from uncertainty_planner.settings import PlannerSettings

TAIL = 1.5  # errors have heavier tails than a normal distribution, and the tails hold the misclassified cells
# Readings along one short track can agree by chance, so the error is trusted once this share of cells is near one.
SEEN_SHARE = 0.8
SEEN_RADIUS = 0.15  # of the area's side


class Objective(ABC):
    """Says where readings are wanted, and when there are enough. A subclass writes `loss`."""

    def __init__(self, settings: PlannerSettings) -> None:
        self.settings = settings

    @abstractmethod
    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        """What readings in each cell could remove, in any unit. The layers hold at least one reading.

        Only the cells that are `counted` matter.
        """

    def counted(self, layers: Layers, free: np.ndarray) -> np.ndarray:
        """The cells that may have a loss. By default, the free ones in which the transmitter can be heard."""
        return free & audible(layers)

    def stop_reason(self, layers: Layers, free: np.ndarray) -> str:
        """Why the survey of the free cells may end, or nothing. By default, that is `stop_error_db`."""
        sampled = layers.count[:, free.any((1, 2))].any((0, 1))
        if not sampled.any() or not layers.expected_error_db(~free) < self.settings.stop_error_db:
            return ""
        ground = free.any(0)
        gap = ndimage.distance_transform_edt(~sampled)[ground]
        seen_share = np.mean(gap <= SEEN_RADIUS * np.sqrt(ground.sum()))
        return ACCURATE_ENOUGH if seen_share >= SEEN_SHARE else ""

    def shares(self, layers: Layers, free: np.ndarray) -> np.ndarray:
        """The loss as planners see it: it sums to one, or is zero where nothing is left to learn."""
        counted = self.counted(layers, free)
        # Before the first reading the levels are a guess, and every objective wants to look everywhere.
        loss = self.loss(layers, counted) if layers.count.any() else deviation_db(layers) ** 2
        loss = np.where(counted, loss, 0)
        return loss / (loss.sum() or 1)


def audible(layers: Layers) -> np.ndarray:
    """False where a transmitter is marked as unheard."""
    return np.ones(layers.std_db.shape, bool) if layers.unheard is None else ~layers.unheard


def deviation_db(layers: Layers) -> np.ndarray:
    """`std_db`, safe to divide by."""
    return np.maximum(layers.std_db.astype(float), 1e-6)
