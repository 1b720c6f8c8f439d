"""A smaller reimplementation of the DRUE estimator (Shrestha, Romero and Chepuri, 2023)."""

import numpy as np

from radiomap_reconstructor.levels import sample_level
from radiomap_reconstructor.result import Result, scatter_db
from radiomap_reconstructor.runtime import Network

STD_PER_MEAN_ERROR = (np.pi / 2) ** 0.5  # of a normal distribution


def reconstruct_drue(observed_db: np.ndarray, networks: dict[str, Network]) -> Result:
    """One autoencoder makes the map; a second sees that map too and predicts its absolute error."""
    level_db, scale_db = sample_level(observed_db)
    shown = np.stack([np.nan_to_num((observed_db - level_db) / scale_db), np.isfinite(observed_db)])[None]
    estimate = networks["map"](shown)
    error = np.exp(np.minimum(networks["error"](np.concatenate([shown, estimate], 1)), 4) - 1)
    rss_dbm = level_db + scale_db * estimate[0, 0].astype(float)
    return Result(rss_dbm, STD_PER_MEAN_ERROR * scale_db * error[0, 0], scatter_db(rss_dbm, observed_db))
