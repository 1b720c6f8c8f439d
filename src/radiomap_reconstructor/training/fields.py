"""True maps for training. Powers add, so any number of maps can be composed from single traced transmitters."""

import numpy as np
from scipy import fft, ndimage

from radiomap_reconstructor.networks.views import orient
from radiomap_reconstructor.training.library import SIDE, Library

Shape = tuple[int, int]
ONE_WINDOW = 0.6  # share of city maps whose transmitters all come from one window, and so see the same buildings


def city(library: Library, shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """One to ten traced transmitters, above a receiver's floor."""
    zoom = 1.0 if rng.random() < 0.92 else rng.uniform(1.2, 3)
    size = np.ceil(np.array(shape) / zoom).astype(int)
    transmitters = int(rng.integers(5, 11) if rng.random() < 0.8 else rng.integers(1, 5))
    if rng.random() < ONE_WINDOW:
        layers = library.from_one_window(transmitters, rng)
        powers = _crop(np.stack([layer.power for layer in layers]), size, layers[0].source, rng)
    else:
        share_inside = max(size.prod() / SIDE**2, 0.3)
        powers = np.stack(
            [
                _crop(layer.power, size, layer.source if rng.random() < share_inside else None, rng)
                for layer in library.from_similar_windows(transmitters, rng)
            ]
        )
    gains = 10 ** (rng.normal(0, rng.choice([0.0, 0.0, 0.0, 4.0]), len(powers)) / 10)
    level_db = 10 * np.log10(np.tensordot(gains, powers, 1) + 1e-20)
    level_db = np.maximum(level_db, level_db.max() - (40 if rng.random() < 0.7 else rng.uniform(25, 55)))
    return level_db if zoom == 1 else ndimage.zoom(level_db, np.divide(shape, size), order=1, mode="nearest")


def _crop(power: np.ndarray, size: np.ndarray, holding: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    """A random part in a random view, which holds the given cell if there is one."""
    view = int(rng.integers(8))
    size = size[::-1] if view & 4 else size
    low, high = np.zeros(2, int), power.shape[-2:] - size
    if holding is not None:
        low, high = np.maximum(low, holding - size + 1), np.minimum(high, holding)
    iy, ix = rng.integers(low, high + 1)
    return orient(power[..., iy : iy + size[0], ix : ix + size[1]], view)


def open_field(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Free-space sources in or beyond the area, with a beam, an overhead null and a ground reflection."""
    iy, ix = np.indices(shape)
    power = np.zeros(shape)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        y, x = (0.5 + rng.normal(0, rng.choice([0.3, 0.6, 2.0]), 2)) * shape
        height = log_uniform(rng, 3, 30)
        ground = np.hypot(iy - y, ix - x)
        distance = np.hypot(ground, height)
        facing = np.cos(np.arctan2(iy - y, ix - x) - rng.uniform(0, 2 * np.pi)) * ground / distance
        level_db = -10 * rng.uniform(1.8, 3.5) * np.log10(distance) + rng.choice([0, rng.uniform(2, 12)]) * facing
        if rng.random() < 0.4:
            level_db += 10 * np.log10((ground / distance) ** 2 + log_uniform(rng, 0.02, 0.5))
        if rng.random() < 0.3:
            phase = rng.uniform(3, 25) * height / distance + rng.uniform(0, 2 * np.pi)
            level_db += 20 * np.log10(np.abs(1 + rng.uniform(0.1, 0.6) * np.exp(1j * phase)))
        power += 10 ** (level_db / 10)
    return 10 * np.log10(power)


def shadowing(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """What the scenes leave out: vegetation and clutter as random fields, and standing waves."""
    level_db = log_uniform(rng, 0.5, 5) * _random_field(shape, log_uniform(rng, 3, 40), rng)
    if rng.random() < 0.6:
        waves = [_random_field(shape, log_uniform(rng, 0.5, 4), rng) for _ in range(2)]
        direct = log_uniform(rng, 1.5, 12)
        level_db += 10 * np.log10(((direct + waves[0]) ** 2 + waves[1] ** 2) / direct**2 + 1e-2)
    return level_db


def _random_field(shape: Shape, length: float, rng: np.random.Generator) -> np.ndarray:
    """A Matern field of unit variance and random order, often stretched along a random direction."""
    rows, columns = shape[0] + 32, shape[1] + 32
    fy = fft.fftfreq(rows)[:, None]
    fx = fft.rfftfreq(columns)
    angle = rng.uniform(0, np.pi)
    stretch = rng.choice([1, rng.uniform(1, 2)])
    along = fy * np.sin(angle) + fx * np.cos(angle)
    across = fy * np.cos(angle) - fx * np.sin(angle)
    frequency_2 = (along * stretch) ** 2 + (across / stretch) ** 2
    gain = (1 + (2 * np.pi * length) ** 2 * frequency_2) ** -rng.uniform(0.7, 1.3)
    field = fft.irfft2(fft.rfft2(rng.standard_normal((rows, columns))) * gain, (rows, columns))
    return (field / field.std())[: shape[0], : shape[1]]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
