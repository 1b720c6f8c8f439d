"""A smaller reimplementation of the DRUE estimator (Shrestha, Romero and Chepuri, 2023)."""

from typing import Any

import numpy as np

from radiomap_reconstructor.methods.result import Job, Result, layer_by_layer, scatter_db
from radiomap_reconstructor.networks.scaling import sample_level
from radiomap_reconstructor.observations import Observations

STD_PER_MEAN_ERROR = (np.pi / 2) ** 0.5  # of a normal distribution


def drue_input(observed_db: np.ndarray, level_db: float, scale_db: float) -> np.ndarray:
    """The standardised measurements and their mask."""
    return np.stack([np.nan_to_num((observed_db - level_db) / scale_db), np.isfinite(observed_db)])


def log_error(output: Any) -> Any:
    """The logarithm of the absolute error over the survey's scale, from the second autoencoder's output."""
    return output.clip(None, 4) - 1


def reconstruct_drue(observations: Observations, job: Job) -> Result:
    """For each layer, one autoencoder makes the map; a second sees that map too and predicts its absolute error."""
    return layer_by_layer(observations, job, _one_layer)


def _one_layer(observations: Observations, job: Job) -> Result:
    observed_db = observations.padded().mean(observations.level_db)[0]
    level_db, scale_db = sample_level(observed_db)
    features = drue_input(observed_db, level_db, scale_db)[None]
    estimate = job.networks["map"](features)
    error = np.exp(log_error(job.networks["error"](np.concatenate([features, estimate], 1))))
    rss_dbm = level_db + scale_db * estimate[0].astype(float)
    return Result(rss_dbm, STD_PER_MEAN_ERROR * scale_db * error[0], scatter_db(rss_dbm, observations)).crop(
        observations.shape
    )
