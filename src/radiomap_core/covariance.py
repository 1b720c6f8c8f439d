"""How one transmitter's level varies from place to place, and how its readings err.

The reconstructor fits it, and the planner values a flight by it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from radiomap_core.geo.terrain import Surface

NEAREST_M = 3.0  # added in quadrature to a transmitter's distance, so that its logarithm is finite


@dataclass(frozen=True)
class Covariance:
    """A sum of a broad term, a fine one and, where the transmitter's position is known, one along its rays.

    Each term is a deviation in dB and its correlation lengths. The defaults are those of a usual site.
    """

    broad_db: float = 6.0
    broad_m: float = 90.0
    broad_height_m: float = 60.0
    roughness: float = 0.15  # of the broad term: 1 is Matern 1/2, and 0 is Matern 3/2
    fine_db: float = 2.5
    fine_m: float = 25.0
    fine_height_m: float = 15.0
    source_m: tuple[float, float, float] | None = None  # the transmitter
    source_std_m: float = 0.0  # how far off it may be, if the readings placed it; zero if it was given
    source_nats: float = 0.0  # how much better the readings fit with it, per 400 of them
    exponent: float = 2.0  # of the path loss from it, which is the mean
    ray_db: float = 5.0
    ray_azimuth_rad: float = 0.5
    ray_elevation_rad: float = 0.25
    ray_log_range: float = 3.0
    noise_db: float = 2.5  # of one reading, independent of the next
    drift_db: float = 1.5  # an error that readings share for about drift_s
    drift_s: float = 20.0
    offset_db: float = 0.0  # an error that a whole flight shares

    def between(self, a_m: np.ndarray, b_m: np.ndarray) -> np.ndarray:
        """The (n, m) covariance in dB squared of the true levels at (n, 3) and (m, 3) positions."""
        across_m = cdist(a_m[:, :2], b_m[:, :2])
        up_m = np.abs(a_m[:, 2, None] - b_m[:, 2])
        total = self.broad_db**2 * matern(across_m / self.broad_m, self.roughness)
        if up_m.any():
            total *= matern(up_m / self.broad_height_m)
        if self.fine_db:
            total += self.fine_db**2 * np.exp(-across_m / self.fine_m) * matern(up_m / self.fine_height_m)
        if self.source_m is not None:
            azimuth, elevation, log_range = ray_offsets(*(ray_coordinates(p, self.source_m) for p in (a_m, b_m)))
            along = azimuth / self.ray_azimuth_rad + elevation / self.ray_elevation_rad + log_range / self.ray_log_range
            total += self.ray_db**2 * np.exp(-along)
        return total


def matern(r: np.ndarray, roughness: float = 0.0) -> np.ndarray:
    """(1 + (1 - roughness) r) exp(-r), at distances in correlation lengths."""
    return (1 + (1 - roughness) * r) * np.exp(-r)


def ray_coordinates(
    position_m: np.ndarray, source_m: tuple[float, float, float], ground: Surface | None = None
) -> np.ndarray:
    """Azimuth, elevation and the logarithm of the range of (..., 3) positions, as (3, ...).

    Rays are straight in true space, so heights that count from a `ground` are lifted by it.
    """
    east, north, up = np.moveaxis(position_m - source_m, -1, 0)
    if ground:
        up = up + ground.at(position_m) - ground.at(source_m)
    level_m = np.hypot(east, north)
    return np.stack([np.arctan2(north, east), np.arctan2(up, level_m), np.log(level_m**2 + up**2 + NEAREST_M**2) / 2])


def ray_offsets(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """How far (3, ..., n) and (3, ..., m) ray coordinates lie apart, as (3, ..., n, m). Azimuth goes the short way."""
    offsets = np.abs(a[..., :, None] - b[..., None, :])
    np.minimum(offsets[0], 2 * np.pi - offsets[0], out=offsets[0])
    return offsets
