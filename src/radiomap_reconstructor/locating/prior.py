"""Where a transmitter may stand before any reading: probably on the site, but perhaps a hundred sites away."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.grid import Grid

# The chance of standing within so many times the site's own rectangle. Between two of these, all places are alike.
SIZES = np.array([0, 1, 1.5, 3, 10, 30, 100])
CHANCES = np.array([0, 0.7, 0.86, 0.93, 0.975, 0.993, 1])
LEAST_HALF_M = 100.0  # a small map says little about how near its transmitters are
NARROWEST = 0.3  # of the longer side: a corridor's transmitters stand beside it


@dataclass(frozen=True)
class PlacePrior:
    centre_m: np.ndarray  # (2,)
    half_m: np.ndarray  # (2,) half of each side

    @classmethod
    def around(cls, grid: Grid) -> "PlacePrior":
        low_m, high_m = np.reshape(grid.bounds_m, (2, 2))
        half_m = (high_m - low_m) / 2
        return cls(low_m + half_m, np.maximum(half_m, max(LEAST_HALF_M, NARROWEST * half_m.max())))

    def places_m(self, square: np.ndarray) -> np.ndarray:
        """The places of (n, 2) points of the square from -1 to 1, in which equal areas are equally likely."""
        out = np.maximum(np.abs(square).max(1, keepdims=True), 1e-9)
        size = np.sqrt(np.interp(out**2, CHANCES, SIZES**2))
        return self.centre_m + self.half_m * square / out * size

    def density(self, places_m: np.ndarray) -> np.ndarray:
        """Per square metre, at (..., 2) places."""
        size = np.abs((places_m - self.centre_m) / self.half_m).max(-1)
        by_ring = np.r_[np.diff(CHANCES) / np.diff(SIZES**2), 0]
        return by_ring[np.searchsorted(SIZES[1:], size)] / (4 * self.half_m.prod())
