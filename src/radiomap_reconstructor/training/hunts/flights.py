"""Tracks of every kind over a site, and what a real receiver makes of the levels along them."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_reconstructor.training.fields import log_uniform

MAX_READINGS = 1000
Field = Callable[[np.ndarray], np.ndarray]  # the true levels at (n, 3) positions


def track_m(
    half_m: np.ndarray, heights_m: np.ndarray, focus_m: np.ndarray, field: Field, rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """(n, 3) positions within `half_m` of the origin, and whether they depend on the focus.

    A hunt circles the focus, or else the best level that it has met.
    """
    kind = rng.random()
    if kind < 0.03:
        scattered = int(log_uniform(rng, 1, 600))
        return np.c_[rng.uniform(-half_m, half_m, (scattered, 2)), rng.choice(heights_m, scattered)], False
    if kind < 0.28:
        corners_m = _lanes(rng) * half_m
    else:
        corners_m = rng.uniform(-half_m, half_m, (int(rng.integers(2, 8)), 2))
        corners_m[0] = np.where(rng.random(2) < 0.5, np.sign(corners_m[0]) * half_m, corners_m[0])
    focused = kind > 0.35 and rng.random() < 0.75
    if kind > 0.35:
        if not focused:
            passed_m = _along(np.c_[corners_m, np.full(len(corners_m), heights_m[0])], 50)
            focus_m = passed_m[rng.normal(field(passed_m), 4).argmax(), :2]
        turns = int(rng.integers(3, 18))
        reach_m = max(heights_m[0], 20) * log_uniform(rng, 0.4, 1.3) * np.geomspace(rng.uniform(1, 2.5), 1, turns)
        around_m = focus_m.clip(-half_m, half_m) + reach_m[:, None] * rng.normal(0, 1, (turns, 2))
        corners_m = np.vstack([corners_m, around_m.clip(-half_m, half_m)])
    corners_m = np.c_[corners_m, np.sort(rng.choice(heights_m, len(corners_m)))]
    step_m = half_m.max() / 32 * 2 ** rng.normal(0, 0.35)
    length_m = np.linalg.norm(np.diff(corners_m, axis=0), axis=1).sum()
    points_m = _along(corners_m, int(np.clip(length_m / step_m, 2, MAX_READINGS)))
    points_m = ndimage.uniform_filter1d(points_m, int(rng.integers(1, 7)), axis=0, mode="nearest")
    if rng.random() < 0.18:
        points_m = points_m[: 1 + int(len(points_m) * rng.random() ** 1.5)]
    return points_m, focused


def _lanes(rng: np.random.Generator) -> np.ndarray:
    lanes = int(rng.integers(2, 16))
    across = np.repeat((np.arange(lanes) + rng.uniform(0.2, 0.8)) / lanes * 2 - 1, 2)
    corners = np.c_[np.resize([-1, 1, 1, -1], 2 * lanes) * rng.uniform(0.85, 1), across]
    return corners[:, :: rng.choice([-1, 1])] * rng.choice([-1, 1], 2)


def _along(corners_m: np.ndarray, count: int) -> np.ndarray:
    at_m = distances_along(corners_m)
    return points_at(np.linspace(0, at_m[-1], count), at_m, corners_m)


def received_db(
    level_db: np.ndarray, position_m: np.ndarray, place_m: np.ndarray, rng: np.random.Generator, rough: bool = False
) -> np.ndarray:
    """The levels with noise and drift, and sometimes with a turning airframe, bursts, a floor and lost readings.

    A `rough` receiver mostly has both of the first two, and its bursts can fill most of the flight.
    """
    faulty = 0.85 if rough else 0.12
    n = len(level_db)
    level_db = level_db + rng.normal(0, rng.uniform(1.5, 3.5) if rng.random() < 0.65 else rng.uniform(0, 6), n)
    level_db += rng.uniform(0, 3.5) * _slow(n, log_uniform(rng, 5, 60), rng)
    if n > 1 and rng.random() < faulty:
        heading = np.angle(np.gradient(position_m[:, :2] @ (1, 1j))) * (rng.random() < 0.8)
        aspect = np.angle((place_m - position_m[:, :2]) @ (1, 1j)) - heading
        lobes = np.arange(1, 4)[:, None]
        level_db += rng.uniform(1, 5) * (
            rng.normal(0, 1, 3) @ (np.cos(lobes * aspect + rng.uniform(0, 7, (3, 1))) / lobes)
        )
    if rng.random() < faulty:
        weak = (level_db.mean() - level_db) / (level_db.std() + 1)  # a receiver loses its lock sooner on a weak signal
        urge = _slow(n, log_uniform(rng, 0.5, 20), rng) + rng.uniform(0, 0.8) * weak
        depth_db = rng.uniform(10, 35) * (1 if rng.random() < 0.85 else -1)
        level_db -= (urge + 0.4 * rough > rng.uniform(0.1 if depth_db > 0 else 1.4, 2)) * rng.normal(
            depth_db, rng.uniform(0, 7), n
        )
    if rng.random() < (0.2 if rough else 0.6):
        floor_db = level_db.max() - rng.uniform(12, 60) if rng.random() < 0.95 else level_db.max() + rng.normal(0, 3)
        level_db[level_db < floor_db] = np.nan
    if rng.random() < 0.05:
        level_db[_slow(n, log_uniform(rng, 0.3, 20), rng) > rng.uniform(0, 2)] = np.nan
    return level_db


def _slow(n: int, lasting: float, rng: np.random.Generator) -> np.ndarray:
    """Noise of unit variance that is correlated over so many readings."""
    kept = np.exp(-1 / lasting)
    return signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(0, 1, n), zi=[kept * rng.normal()])[0]
