"""True maps for training. Powers add, so any number of maps can be composed from single traced transmitters."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft, ndimage

from radiomap_core.errors import RadiomapError
from radiomap_core.mapfile import MapFile
from radiomap_reconstructor.conditioning import orient

Shape = tuple[int, int]
SIDE = 128  # of the largest training map
SIMILAR = 0.12  # transmitters are mixed across sites whose altitudes rank within this share of each other


@dataclass(frozen=True)
class Layer:
    """One transmitter's power, scaled so that sites, bands and cell sizes can be mixed."""

    power: np.ndarray
    source: np.ndarray  # (iy, ix) of the transmitter
    altitude: float  # cells


def load_layers(paths: list[Path]) -> list[Layer]:
    """The transmitters of traced maps, by rising altitude. A map without layers counts as one transmitter."""
    layers = []
    for path in paths:
        file = MapFile(path)
        grid = file.grid
        if min(grid.shape) < SIDE:
            raise RadiomapError(f"{path} has {grid.shape} cells; training needs maps traced with --cells {SIDE} or more")
        if "layers_dbm" in file.arrays:
            sources = grid.cells_at(file.numbers("transmitters_m")[:, :2])
            levels_db = file.numbers("layers_dbm", (len(sources), *grid.shape))
            levels_db += 20 * np.log10(file.numbers("frequency_ghz", ()) * grid.resolution_m)
        else:
            levels_db = file.layer("rss_dbm")[None]
            sources = np.array([np.unravel_index(levels_db.argmax(), grid.shape)])
            levels_db -= levels_db.max() + 18  # a usual peak on the common scale
        altitude = (file.altitude_m or 50.0) / grid.resolution_m
        powers = (10 ** (levels_db / 10)).astype(np.float32)
        layers += [Layer(power, source, altitude) for power, source in zip(powers, sources, strict=True)]
    return sorted(layers, key=lambda layer: layer.altitude)


def city(layers: list[Layer], shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """One to ten traced transmitters, each cropped and mirrored on its own, above a receiver's floor."""
    zoom = 1.0 if rng.random() < 0.88 else rng.uniform(1.2, 3)
    window = np.ceil(np.array(shape) / zoom).astype(int)
    transmitters = rng.integers(5, 11) if rng.random() < 0.65 else rng.integers(1, 5)
    share_inside = max(rng.choice([1.0, 1.0, 0.7]) * window.prod() / SIDE**2, 0.3)
    spread_db = rng.choice([0.0, 0.0, 4.0])
    ranks = rng.random() + rng.uniform(-SIMILAR, SIMILAR, transmitters)
    power = np.zeros(window, np.float32)
    for rank in 1 - np.abs(1 - np.abs(ranks)):
        layer = layers[min(int(rank * len(layers)), len(layers) - 1)]
        power += _crop(layer, window, rng.random() < share_inside, rng) * 10 ** (rng.normal(0, spread_db) / 10)
    level_db = 10 * np.log10(power + 1e-20)
    level_db = np.maximum(level_db, level_db.max() - (40 if rng.random() < 0.7 else rng.uniform(25, 55)))
    return level_db if zoom == 1 else ndimage.zoom(level_db, np.divide(shape, window), order=1, mode="nearest")


def _crop(layer: Layer, window: np.ndarray, inside: bool, rng: np.random.Generator) -> np.ndarray:
    view = int(rng.integers(8))
    size = window[::-1] if view & 4 else window
    low, high = np.zeros(2, int), layer.power.shape - size
    if inside:
        low, high = np.maximum(low, layer.source - size + 1), np.minimum(high, layer.source)
    iy, ix = rng.integers(low, high + 1)
    return orient(layer.power[iy : iy + size[0], ix : ix + size[1]], view)


def open_field(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Free-space sources in or beyond the area, with a beam, an overhead null and a ground reflection."""
    iy, ix = np.indices(shape)
    power = np.zeros(shape)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        y, x = (0.5 + rng.normal(0, rng.choice([0.3, 0.6, 2.0]), 2)) * shape
        height, ground = log_uniform(rng, 3, 30), np.hypot(iy - y, ix - x)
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
    fy, fx = fft.fftfreq(rows)[:, None], fft.rfftfreq(columns)
    angle, stretch = rng.uniform(0, np.pi), rng.choice([1, rng.uniform(1, 2)])
    along, across = fy * np.sin(angle) + fx * np.cos(angle), fy * np.cos(angle) - fx * np.sin(angle)
    frequency_2 = (along * stretch) ** 2 + (across / stretch) ** 2
    gain = (1 + (2 * np.pi * length) ** 2 * frequency_2) ** -rng.uniform(0.7, 1.3)
    field = fft.irfft2(fft.rfft2(rng.standard_normal((rows, columns))) * gain, (rows, columns))
    return (field / field.std())[: shape[0], : shape[1]]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
