"""Where the readings say that a transmitter stands."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from radiomap_core.grid import Grid

HELD = 0.9  # the share of the posterior inside a radius or a bearing's spread
KEPT_DRAWS = 100
LEAST_RADIUS_M = 5.0  # the readings' own positions are no better
PEAK_M = 15.0  # about the width of a peak of the posterior
OUTSIDE = 0.6  # a transmitter has a bearing once it is this likely to stand off the map
WIDEST_SPREAD_DEG = 75.0
LEAST_SPAN_M = 200.0  # a region this wide is a place on any map


@dataclass(frozen=True)
class Bearing:
    """The direction of a transmitter that is probably off the map."""

    from_m: tuple[float, float]
    bearing_deg: float  # clockwise from north
    spread90_deg: float  # to either side


@dataclass(frozen=True)
class Location:
    """A posterior over the ground. The true place is within `radius90_m` of (`x_m`, `y_m`) nine times in ten."""

    x_m: float
    y_m: float
    radius90_m: float
    draws_m: tuple[tuple[float, float], ...]  # equally likely places
    heard: int  # readings with a level
    bearing: Bearing | None = None

    @classmethod
    def of_draws(cls, draws_m: np.ndarray, grid: Grid, heard: int) -> "Location":
        """From (n, 2) equally likely places. An even choice among their rows must be as good as all of them."""
        place_m = _likeliest(draws_m)
        radius_m = np.hypot(np.quantile(np.hypot(*(draws_m - place_m).T), HELD), LEAST_RADIUS_M)
        kept_m = draws_m[((np.arange(KEPT_DRAWS) + 0.5) * len(draws_m) / KEPT_DRAWS).astype(int)]
        x_m, y_m = place_m.round(1).tolist()
        kept = tuple((x, y) for x, y in kept_m.round(1).tolist())
        return cls(x_m, y_m, round(float(radius_m), 1), kept, heard, _bearing(draws_m, grid) if heard else None)

    def is_a_place(self, grid: Grid) -> bool:
        """Whether the region is narrower than the map. A wider one marks no spot that is worth a visit."""
        return self.heard > 0 and 2 * self.radius90_m < _span_m(grid)

    def outline_m(self, grid: Grid) -> np.ndarray:
        """The (n, 2) closed line to draw: a circle round a place, or else the wedge of a bearing, or else none."""
        if self.is_a_place(grid):
            return _arc_m((self.x_m, self.y_m), self.radius90_m, 0, 180)
        if not (bearing := self.bearing):
            return np.empty((0, 2))
        arc_m = _arc_m(bearing.from_m, _span_m(grid), bearing.bearing_deg, bearing.spread90_deg)
        return np.vstack([bearing.from_m, arc_m, bearing.from_m])


def _span_m(grid: Grid) -> float:
    return max(max(grid.shape) * grid.resolution_m, LEAST_SPAN_M)


def _arc_m(centre_m: tuple[float, float], radius_m: float, bearing_deg: float, spread_deg: float) -> np.ndarray:
    angles = np.radians(bearing_deg + spread_deg * np.linspace(-1, 1, 37))
    return centre_m + radius_m * np.column_stack([np.sin(angles), np.cos(angles)])


def _likeliest(draws_m: np.ndarray) -> np.ndarray:
    """The place with the least mean of log(distance + PEAK_M) to (n, 2) draws. It lies on a peak, not between two."""
    tried_m = draws_m[::5]
    place_m = tried_m[np.log(cdist(tried_m, draws_m) + PEAK_M).sum(1).argmin()]
    for _ in range(20):
        away_m = np.hypot(*(draws_m - place_m).T) + 1
        place_m = np.average(draws_m, 0, 1 / (away_m * (away_m + PEAK_M)))
    return place_m


def _bearing(draws_m: np.ndarray, grid: Grid) -> Bearing | None:
    if grid.contains(draws_m).mean() > 1 - OUTSIDE:
        return None
    x_m, y_m = np.reshape(grid.bounds_m, (2, 2)).mean(0).round(1).tolist()
    directions = np.exp(1j * np.arctan2(draws_m[:, 0] - x_m, draws_m[:, 1] - y_m))
    mean = directions.mean()
    spread_deg = float(np.quantile(np.abs(np.angle(directions * mean.conjugate(), deg=True)), HELD))
    if spread_deg > WIDEST_SPREAD_DEG:
        return None
    return Bearing((x_m, y_m), round(float(np.angle(mean, deg=True)), 1) % 360, round(spread_deg, 1))
