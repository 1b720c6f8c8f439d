"""The shape of each cell's distribution, by a network that sees one cell at a time, and what lies around it."""

import numpy as np
from scipy import ndimage

from radiomap_core.tails import SHAPE, pack_tails
from radiomap_reconstructor.methods.flow.conditioning import Channels, Conditioning, stacked
from radiomap_reconstructor.networks.channels import TAILS_INPUTS, TAILS_SIDES, USUAL_TAILS
from radiomap_reconstructor.networks.runtime import Network


def tails_input(conditioning: Conditioning, mean_db: np.ndarray, std_db: np.ndarray, known: Channels) -> np.ndarray:
    """[channel, iy, ix] of one plane, from the source network's answer and what it was shown."""
    observations = conditioning.observations
    mean_db = mean_db.astype(np.float32)
    log_std = np.log(std_db / 3, dtype=np.float32)
    weakest_db, usual_db, strong_db = np.quantile(conditioning.readings_db, (0.005, 0.5, 0.95))
    steps_db = np.abs(np.diff(observations.level_db[np.argsort(observations.time_s, kind="stable")], append=usual_db))
    channels = known | {
        "std": log_std,
        "towards_weakest": np.arcsinh((weakest_db - mean_db) / std_db) / 2,
        "under_strong": np.arcsinh((strong_db - mean_db) / 10) - 1,
        "deepest": np.log1p(usual_db - weakest_db) - 2.5,
        "steepest": np.log1p(np.quantile(steps_db, 0.99)) - 2.5,
        "unheard_share": 2 * np.sqrt(observations.below.mean()),
    }
    if observations.floor_db is not None:
        channels["floored"] = 1.0
        channels["floor_score"] = np.arcsinh((observations.floor_db - mean_db) / std_db) / 2
        channels["over_floor"] = np.clip((mean_db - observations.floor_db) / 15, -1, 4)
    for side in TAILS_SIDES:
        channels[f"lowest_{side}"] = np.arcsinh((mean_db - ndimage.minimum_filter(mean_db, side)) / std_db) - 1
        channels[f"highest_{side}"] = np.arcsinh((ndimage.maximum_filter(mean_db, side) - mean_db) / std_db) - 1
        channels[f"bump_{side}"] = np.arcsinh(20 / side * (mean_db - ndimage.uniform_filter(mean_db, side)) / std_db)
        channels[f"std_{side}"] = np.arcsinh(40 / side * (ndimage.uniform_filter(log_std, side) - log_std))
    return stacked(channels, TAILS_INPUTS, mean_db.shape)


def predict_tails(features: np.ndarray, network: Network) -> np.ndarray:
    """[iy, ix, component, 3], as `radiomap_core.tails` describes them."""
    outputs = np.moveaxis(network(features[None])[0], 0, -1)
    return pack_tails(outputs.reshape(*features.shape[1:], *SHAPE) + np.array(USUAL_TAILS, np.float32))
