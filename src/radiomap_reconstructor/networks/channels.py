"""What the flow's networks are shown, in training and in use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage

from radiomap_reconstructor.methods.kriging.solver import Kriging

MIN_SCALE_DB = 0.5
NOISE_FLOOR_DB = 0.05  # added in quadrature to the noise that is learnt, so that its logarithm is finite
STD_FLOOR_DB = 0.03
SOURCE_LENGTH = 6.0  # cells over which the flow's starting noise is correlated
MASK, KRIGING_STD = 2, 5  # channels of the features


@dataclass(frozen=True)
class Conditioning:
    features: np.ndarray  # (10, rows, columns), independent of the level's offset
    kriged_db: np.ndarray
    scale_db: float  # the unit of the features and of the network's correction


def condition(observed_db: np.ndarray, kriging: Kriging) -> Conditioning:
    measured = np.isfinite(observed_db)
    kriged_db = kriging.mean_db()
    scale_db = float(np.hypot(observed_db[measured].std(), MIN_SCALE_DB))
    kriged = ((kriged_db - kriging.level_db) / scale_db).astype(np.float32)
    distance = ndimage.distance_transform_edt(~measured).astype(np.float32)
    features = [
        np.clip(kriged, -8, 8),
        # Detail is shown apart and enlarged, since bf16 would round it away.
        np.arcsinh(20 * (kriged - ndimage.gaussian_filter(kriged, 1.5, mode="nearest", truncate=3))),
        2.0 * measured,
        np.arcsinh(6 * np.where(measured, observed_db - kriged_db, 0) / scale_db),
        np.log1p(distance) - 1.5,
        np.sqrt(np.maximum(1 - kriging.kernel.correlation(distance) ** 2, 0)),
        2 * np.exp((kriged_db - kriged_db.max()) * (np.log(10) / 10)),
        np.log(kriging.kernel.noise_db / scale_db + 0.03) / 1.5 + 1.2,
        np.log(scale_db / 4),
        np.log(kriging.kernel.roughness) / 3 + 0.7,
    ]
    return Conditioning(np.stack(np.broadcast_arrays(*features), dtype=np.float32), kriged_db, scale_db)


def correction_scale(doubt: Any) -> Any:
    """The factor on the network's correction: small near samples, where kriging can be only a little wrong."""
    return (doubt + 0.1) / 2


def log_spread(output: Any) -> Any:
    """The logarithm of a cell's deviation over the survey's scale, from the source network's second output."""
    return output.clip(-7, 4) - 1


def log_noise(output: Any) -> Any:
    """The same for the noise of a reading, from its third output."""
    return output.clip(-7, 4) - 2


def source_noise(fields: int, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Smooth random fields whose mean square is one in every cell, so that a few give a steady variance."""
    frequency_2 = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    gain = ((1 + (2 * np.pi * SOURCE_LENGTH) ** 2 * frequency_2) ** -0.85).astype(np.float32)
    noise = fft.irfft2(fft.rfft2(rng.standard_normal((fields, *shape), np.float32)) * gain, shape)
    return noise / np.sqrt(np.mean(noise**2, axis=0) + 1e-12)


def orient(maps: np.ndarray, view: int) -> np.ndarray:
    """One of the eight mirrorings and rotations of the last two axes."""
    maps = maps[..., :: -1 if view & 1 else 1, :: -1 if view & 2 else 1]
    return maps.swapaxes(-1, -2) if view & 4 else maps


def restore(maps: np.ndarray, view: int) -> np.ndarray:
    """Undo `orient`."""
    return orient(orient(maps, view & 4), view & 3)
