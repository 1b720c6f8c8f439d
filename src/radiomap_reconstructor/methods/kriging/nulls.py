"""Kriging that keeps narrow, deep nulls local.

One covariance serves the whole area, so a few readings 30 dB down, as above a tall roof, would make it take the
receiver's noise for signal everywhere, and would ring far into the gaps between legs.
"""

import numpy as np
from scipy import ndimage

BLOCK_CELLS = 4
REGION_BLOCKS = 5  # a cell's surroundings are a square of blocks
MIN_DEPTH_DB = 2.0
DEPTH_PER_MEDIAN = 6.0  # four deviations, if readings scatter normally around their surroundings
REACH_CELLS = 4.0


def nulls_db(observed_db: np.ndarray) -> np.ndarray:
    """Zero or less in every cell: how far readings lie below a floor under their surroundings, fading with distance."""
    measured = np.isfinite(observed_db)
    distance, nearest = ndimage.distance_transform_edt(~measured, return_indices=True)
    blocks_db = observed_db[tuple(nearest[:, ::BLOCK_CELLS, ::BLOCK_CELLS])]
    regions_db = ndimage.median_filter(blocks_db, REGION_BLOCKS, mode="nearest")
    around_db = ndimage.map_coordinates(regions_db, np.divide(measured.nonzero(), BLOCK_CELLS), order=1, mode="nearest")
    above_db = observed_db[measured] - around_db
    depth_db = np.zeros(measured.shape)
    depth_db[measured] = np.minimum(above_db + max(MIN_DEPTH_DB, DEPTH_PER_MEDIAN * np.median(np.abs(above_db))), 0)
    if not depth_db.any():
        return depth_db
    spread_db = ndimage.gaussian_filter(depth_db[tuple(nearest)] * np.exp(-((distance / REACH_CELLS) ** 2) / 2), 1)
    return np.where(measured, depth_db, spread_db)
