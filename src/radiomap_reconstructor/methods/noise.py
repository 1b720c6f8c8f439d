"""Gaussian fields that are correlated as a map's errors are. The flow starts from them, and baselines draw by them."""

import numpy as np
from scipy import fft

LENGTH_CELLS = 3.0  # of the spectrum
SLOPE = 0.8  # likewise
HEIGHT_M = 30.0
MARGIN_CELLS = 16  # keeps opposite edges apart


def unit_noise(fields: int, planes_m: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """[field, plane, iy, ix], with a variance of one."""
    padded = [fft.next_fast_len(side + MARGIN_CELLS, real=True) for side in shape]
    frequency_2 = fft.fftfreq(padded[0])[:, None] ** 2 + fft.rfftfreq(padded[1]) ** 2
    gain = (1 + (2 * np.pi * LENGTH_CELLS) ** 2 * frequency_2) ** -SLOPE
    gain = (gain / np.sqrt(fft.irfft2(gain**2, padded)[0, 0])).astype(np.float32)
    noise = np.empty((fields, len(planes_m), *shape), np.float32)
    for plane, kept in enumerate(np.exp(-np.diff(planes_m, prepend=-np.inf) / HEIGHT_M).tolist()):
        fresh = fft.irfft2(fft.rfft2(rng.standard_normal((fields, *padded), np.float32)) * gain, padded)
        noise[:, plane] = (1 - kept**2) ** 0.5 * fresh[:, : shape[0], : shape[1]]
        if plane:
            noise[:, plane] += kept * noise[:, plane - 1]
    return noise
