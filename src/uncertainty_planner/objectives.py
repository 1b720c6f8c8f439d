"""What is still to be learnt in each cell, by objective."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from radiomap_core.estimate import Estimate
from radiomap_core.layers import Layers, nearest_altitude
from radiomap_core.settings import PlannerSettings

NEPER_PER_DB = np.log(10) / 10
MAX_POWER_STD_DB = 5.0  # beyond this a log-normal's variance is all tail
TAIL = 1.5  # errors have heavier tails than a normal distribution, and the tails hold the misclassified cells


def expected_loss(estimate: Estimate, settings: PlannerSettings) -> np.ndarray:
    """Each cell's expected loss: squared error in dB or in power, or the chance of the wrong side of the threshold."""
    variance = np.maximum(ndimage.uniform_filter(estimate.std_db.astype(float) ** 2, settings.smooth_cells), 0)
    if settings.objective == "power":
        return _power_variance(estimate.rss_dbm - estimate.rss_dbm.max(), variance)
    if settings.objective == "coverage":
        assert settings.threshold_db is not None
        return ndtr(-np.abs(estimate.rss_dbm - settings.threshold_db) / (TAIL * np.sqrt(variance) + 1e-6))
    return variance


def layer_losses(layers: Layers, free: np.ndarray, settings: PlannerSettings) -> np.ndarray:
    """[transmitter, altitude, iy, ix]: each one's share of the loss over the [altitude, iy, ix] free cells.

    All zero where the objective sees nothing left to learn.
    """
    std_db = np.maximum(layers.std_db.astype(float), 1e-6)
    audible = np.ones(std_db.shape, bool) if layers.unheard is None else ~layers.unheard
    if settings.objective == "db" or not layers.count.any():
        loss = std_db**2 * free * audible
        if layers.floor_db is not None and layers.count.any():  # under the floor, no level needs to be known
            loss *= ndtr((layers.rss_dbm - layers.floor_db) / (TAIL * std_db))
        # What is to fall is the mean of the transmitters' root mean square errors.
        loss /= np.sqrt(loss.sum((1, 2, 3), keepdims=True)) + 1e-12
    elif settings.objective == "power":
        level_db = layers.rss_dbm - layers.rss_dbm.max((1, 2, 3), keepdims=True)
        energy = np.exp(2 * NEPER_PER_DB * level_db).sum((1, 2, 3), keepdims=True)  # as in each one's NMSE
        loss = _power_variance(level_db, std_db**2) / energy * free * audible
    else:
        assert settings.threshold_db is not None
        below = np.where(audible, ndtr((settings.threshold_db - layers.rss_dbm) / (TAIL * std_db)), 1)
        # A transmitter decides a cell only where no other covers it.
        loss = (1 - below) * below.prod(0) * free
    return loss / (loss.sum() or 1)


def _power_variance(level_db: np.ndarray, variance_db2: np.ndarray) -> np.ndarray:
    spread = NEPER_PER_DB**2 * np.minimum(variance_db2, MAX_POWER_STD_DB**2)
    return np.exp(NEPER_PER_DB * level_db) ** 2 * np.exp(spread) * np.expm1(spread)


def merged_estimate(layers: Layers, z_m: float) -> Estimate:
    """The layer nearest to a height, as one map: the best server's level, and the transmitters' mean variance."""
    altitude = int(nearest_altitude(z_m, layers.altitudes_m))
    if len(layers.transmitter_names) == 1:
        return layers.layer(0, altitude)
    std_db = np.sqrt(np.square(layers.std_db[:, altitude]).mean(0))
    rss_dbm = replace(layers, evidence=None).best_server.rss_dbm[altitude]  # as the planner's node receives them
    count = layers.count[:, altitude].max(0)
    return replace(layers.layer(0, altitude), rss_dbm=rss_dbm, std_db=std_db, count=count, unheard=None)
