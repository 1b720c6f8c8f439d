"""Bringing any grid and any level offset to what the networks take."""

import numpy as np

from radiomap_reconstructor.networks.architectures import STRIDE
from radiomap_reconstructor.networks.channels import MIN_SCALE_DB

MIN_SIDE = 48  # of the smallest training map


def sample_level(observed_db: np.ndarray) -> tuple[float, float]:
    """The offset and the scale, in dB, that standardise the measured cells."""
    return float(np.nanmean(observed_db)), float(np.hypot(np.nanstd(observed_db), MIN_SCALE_DB))


def padding(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """Cells to add to the north and the east."""
    return [(0, max(-side % STRIDE, MIN_SIDE - side)) for side in shape]
