"""Bringing any level offset to what the baselines' networks take."""

import numpy as np

from radiomap_reconstructor.networks.channels import MIN_SCALE_DB


def sample_level(observed_db: np.ndarray) -> tuple[float, float]:
    """The offset and the scale, in dB, that standardise the measured cells."""
    return float(np.nanmean(observed_db)), float(np.hypot(np.nanstd(observed_db), MIN_SCALE_DB))
