"""Where a training site is flown, at several altitudes, and how its receiver errs."""

import numpy as np
from scipy import ndimage

from radiomap_core.grid import Grid
from radiomap_reconstructor.training.fields import log_uniform
from radiomap_reconstructor.training.flights import drift
from radiomap_reconstructor.training.library import SITE_SIDE

CUT_SHORT = 0.15  # share of tracks


def uneven_m(altitudes_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As many altitudes, with repeats. Mostly the low ones are favoured: the rays to all the others pass them."""
    odds = rng.uniform(0.3, 1.1) ** np.arange(len(altitudes_m))
    return np.sort(rng.choice(altitudes_m, len(altitudes_m), p=odds / odds.sum()))


def track_m(grid: Grid, altitudes_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(n, 3) positions of the readings, about one a cell, shared evenly among the ascending altitudes."""
    sides = 14 * 2 ** np.clip(rng.normal(0, 0.4), -1.5, 1)  # the track's length, in sides of the area
    layers = len(altitudes_m)
    corners = _lanes(sides, layers, rng) if rng.random() < 0.45 else _tour(sides, layers, rng)
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0) * (1, 1, 0.15), axis=1).cumsum()]
    step = (1 if rng.random() < 0.7 else log_uniform(rng, 0.4, 2)) / SITE_SIDE
    places = np.arange(0, along[-1], step)
    if rng.random() < CUT_SHORT:
        places = places[: max(3, round(len(places) * rng.random()))]
    x, y, layer = (np.interp(places, along, axis) for axis in corners.T)
    xy_m = grid.origin_m + np.clip(np.c_[x, y], 0.001, 0.999) * SITE_SIDE * grid.resolution_m
    return np.c_[xy_m, np.interp(layer, np.arange(layers), altitudes_m)]


def _lanes(sides: float, layers: int, rng: np.random.Generator) -> np.ndarray:
    """The corners of a stack of lawnmowers, as shares of the side and the layer's number."""
    lanes = max(round(sides * 0.9), 2)
    inset = rng.uniform(0, 0.1)
    stagger = rng.choice([0, rng.uniform(0.1, 0.25)], p=[0.25, 0.75])
    crossed = rng.random() < 0.15
    skipped = rng.integers(layers) if layers > 2 and rng.random() < 0.15 else -1
    corners = []
    ends = [inset, 1 - inset]
    for layer, own in enumerate(np.array_split(np.arange(lanes), layers)):
        for lane in np.arange(len(own) * (layer != skipped))[:: (-1) ** layer]:
            y = (lane + 0.5 - (-1) ** layer * stagger) / len(own)
            corners += [(y, x, layer) if crossed and layer % 2 else (x, y, layer) for x in ends]
            ends.reverse()
    return np.array(corners, float)


def _tour(sides: float, layers: int, rng: np.random.Generator) -> np.ndarray:
    """The same for a rounded tour through spread-out waypoints, which climbs and sinks on its way."""
    tour: list[complex] = []
    for _ in range(laps := int(rng.integers(1, layers + 1))):
        across = max(round(sides / laps), 2)
        left = (np.argwhere(np.ones((across, across))) + rng.random((across**2, 2))) / across @ (1, 1j)
        for _ in range(len(left)):
            nearest = np.abs(left - (tour[-1] if tour else 0)).argmin()
            tour.append(left[nearest])
            left[nearest] = np.inf
    xy = np.c_[np.real(tour), np.imag(tour)]
    share = np.linspace(0, 1, len(xy))
    if rng.random() < 0.5:
        layer = (layers - 1) * (0.5 - 0.6 * np.cos(share * np.pi * rng.uniform(1, 12)))
    else:
        layer = np.floor(share * layers) + rng.normal(0, 0.4, len(xy)) * rng.integers(2)
    corners = np.repeat(np.c_[xy, np.clip(layer, 0, layers - 1)], 6, axis=0)
    return ndimage.gaussian_filter1d(corners, 2.5, axis=0, mode="nearest")


def errors_db(n: int, rng: np.random.Generator) -> np.ndarray:
    """White noise and drift for n readings in a row."""
    noise_db = rng.uniform(1.5, 3.5) if rng.random() < 0.7 else rng.uniform(0, 5)
    drift_db = rng.uniform(0.5, 3) * (rng.random() < 0.75)
    return rng.normal(0, noise_db, n) + drift_db * drift(n, log_uniform(rng, 8, 50), rng)


def stretches(n: int, rng: np.random.Generator) -> np.ndarray:
    """Which readings a log with long gaps keeps."""
    stretch = np.arange(n) // rng.integers(10, 60)
    return np.isin(stretch, rng.permutation(stretch[-1] + 1)[: 1 + round(stretch[-1] * rng.uniform(0.2, 0.6))])
