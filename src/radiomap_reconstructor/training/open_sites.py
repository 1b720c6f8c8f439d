"""A mast in open country, which the traced cities lack: the antenna's lobes and a ground reflection decide the map."""

import numpy as np

from radiomap_core.covariance import ray_coordinates
from radiomap_core.grid import Grid
from radiomap_reconstructor.training.fields import log_uniform
from radiomap_reconstructor.training.library import SITE_SIDE, SiteTransmitter


def open_site(rng: np.random.Generator) -> SiteTransmitter:
    """The mast can stand far outside the area, and above the lowest altitudes."""
    grid = Grid((SITE_SIDE, SITE_SIDE), log_uniform(rng, 2, 16))
    altitudes_m = (log_uniform(rng, 15, 70) + log_uniform(rng, 8, 25) * np.arange(4)).round()
    x, y = ((0.5 + rng.normal(0, rng.choice([0.3, 0.5, 1.5]), 2)) * SITE_SIDE * grid.resolution_m).tolist()
    mast_m = log_uniform(rng, 2, 50)
    azimuth, elevation, log_range = ray_coordinates(grid.positions_m(altitudes_m), (x, y, mast_m))
    level_db = -rng.uniform(15, 28) * log_range / np.log(10) + _gain_db(azimuth, elevation, rng)
    if rng.random() < 0.3:
        phase = log_uniform(rng, 8, 60) * np.sin(elevation) + rng.uniform(0, 2 * np.pi)
        level_db += 20 * np.log10(np.abs(1 + rng.uniform(0.1, 0.5) * np.exp(1j * phase)))
    level_db += rng.uniform(-85, -55) - np.median(level_db)
    return SiteTransmitter(grid, altitudes_m, level_db, np.zeros(grid.shape), np.array([x, y, mast_m]))


def _gain_db(azimuth: np.ndarray, elevation: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A tilted column of 1 to 10 dipoles, often a sector, whose nulls are partly filled in."""
    elements = max(int(rng.integers(-6, 11)), 1)
    tilt = rng.uniform(0, 0.2)
    step = rng.uniform(0.5, 0.9) * (np.sin(elevation) + np.sin(tilt))
    power = (np.cos(elevation) * np.sinc(elements * step) / np.sinc(step)) ** 2
    ahead = np.cos(azimuth - rng.uniform(0, 2 * np.pi)) * np.cos(elevation)
    return 10 * np.log10(power + log_uniform(rng, 0.005, 0.3)) + rng.choice([0, rng.uniform(2, 12)]) * ahead
