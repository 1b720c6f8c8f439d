"""Where a training map is measured, and what a receiver does to the readings."""

import numpy as np
from scipy.signal import lfilter

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.training.fields import Shape, log_uniform

CELL_M = 4.0
LINGERING = 0.15  # share of tracks
ALOFT = 0.6  # share of surveys that know their altitude


def measure(truth_db: np.ndarray, rough: bool, timed: bool, rng: np.random.Generator) -> Observations:
    """A random survey of one layer. A `rough` receiver fades and drifts, and a `timed` one has a clock."""
    scatter, track = _survey(truth_db, rough, rng)
    cells = np.vstack([scatter, track])
    rows = np.arange(len(cells)) if rough or timed else np.sort(np.unique(cells, axis=0, return_index=True)[1])
    cells = cells[rows]
    grid = Grid((truth_db.shape[0], truth_db.shape[1]), CELL_M)
    readings = truth_db[tuple(cells.T)] + (rough_noise(cells, rng) if rough else _white_noise(len(cells), rng))
    if rough and rng.random() < 0.2:
        readings = readings.round()
    time_s = np.where(timed & (rows >= len(scatter)), rows * log_uniform(rng, 0.3, 2), np.nan)
    z_m = np.full(len(rows), log_uniform(rng, 25, 110) * (rng.random() < ALOFT))
    samples = Samples(time_s, np.c_[grid.centres_m(cells), z_m], readings, np.full(len(rows), FLIGHT))
    return Observations.of_samples(samples, grid, z_m[:1])


def _survey(truth_db: np.ndarray, rough: bool, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The (iy, ix) of the scattered readings, and of those along a track, in order."""
    shape = (truth_db.shape[0], truth_db.shape[1])
    size = truth_db.size
    shares = [0.08, 0.27, 0.05, 0.55, 0.05] if rough else [0.22, 0.38, 0.31, 0.06, 0.03]
    kind = rng.choice(["scatter", "track", "both", "lanes", "start"], p=shares)
    density = 0.02 * (2 ** rng.normal(0, 0.5) if rng.random() < 0.7 else log_uniform(rng, 0.1, 10))
    scatter = rng.integers(0, shape, (max(1, round(density * size)), 2))
    if kind == "scatter":
        return scatter, scatter[:0]
    if kind == "lanes":
        return scatter[:0], _lanes(shape, rng)
    if kind == "start":
        return scatter[:0], _track(truth_db, round(log_uniform(rng, 5, 0.04 * size)), rng)
    track = _track(truth_db, round(size * rng.triangular(0.02, 0.13, 0.2)), rng)
    return scatter[:0] if kind == "track" else scatter, track


def _track(truth_db: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
    """A flight between random waypoints. Some favour strong signal or linger in a few places, as planners do."""
    style = rng.choice(["stairs", "straight", "corners"], p=[0.55, 0.25, 0.2])
    reach = rng.choice([1, 1, 3])  # the next waypoint is the nearest of this many
    odds = 10 ** (rng.choice([0, 0, 0, 0, 0.1]) * (truth_db - truth_db.max()).ravel().astype(float))
    goals = np.column_stack(np.unravel_index(rng.choice(odds.size, 1200, p=odds / odds.sum()), truth_db.shape))
    if rng.random() < LINGERING:
        centres = np.repeat(goals, rng.integers(1, 20 * reach, len(goals)), axis=0)[: len(goals)]
        around = rng.normal(0, log_uniform(rng, 2, 10), goals.shape).round().astype(int)
        goals = np.clip(centres + around, 0, np.array(truth_db.shape) - 1)
    legs = [goals[:1] if rng.random() < 0.6 else np.zeros((1, 2), int)]
    flown = 0
    for options in goals.reshape(-1, reach, 2)[1:]:
        here = legs[-1][-1]
        change = min(options - here, key=lambda move: np.abs(move).sum())
        if not change.any():
            continue
        if style == "straight":
            legs.append(np.linspace(here, here + change, np.abs(change).max() + 1)[1:].round().astype(int))
        else:
            moves = np.repeat(np.diag(np.sign(change)), np.abs(change), axis=0)
            legs.append(here + (rng.permutation(moves) if style == "stairs" else moves).cumsum(0))
        flown += len(legs[-1])
        if flown >= steps:
            break
    return np.vstack(legs)[: steps + 1]


def _lanes(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """A lawnmower flight: whole and wide, or tight with most of its stretches missing."""
    rows, columns = shape
    whole = rng.random() < 0.35
    spacing = rng.uniform(4, 16) if whole else rng.uniform(1, 3)
    slant = rng.choice([0, 0, rng.normal(0, 0.15)])
    wobble = rng.choice([0, 0.4])
    lanes = []
    for number, row in enumerate(np.arange(rng.uniform(0, spacing), rows, spacing)):
        ix = np.arange(columns)[:: 1 if number % 2 else -1]
        iy = row + slant * (ix - columns / 2) + wobble * np.sin(ix / rng.uniform(3, 15) + rng.uniform(0, 7))
        lanes.append(np.c_[np.clip(iy, 0, rows - 1).astype(int), ix])
    cells = np.vstack(lanes)
    if whole:
        return cells
    stretch = (np.arange(len(cells)) / (columns * log_uniform(rng, 0.3, 2))).astype(int)
    kept = rng.permutation(stretch[-1] + 1)[: max(2, round((stretch[-1] + 1) * rng.uniform(0.1, 0.4)))]
    return cells[np.isin(stretch, kept)]


def _white_noise(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(0, 0 if rng.random() < 0.45 else min(2 ** rng.normal(0, 0.8), 4), n)


def drift(n: int, readings: float, rng: np.random.Generator) -> np.ndarray:
    """An error of unit variance that lasts for about this many readings."""
    memory = np.exp(-1 / readings)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(n))


def rough_noise(cells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Skewed fading, drift and a gain that depends on the heading, along (n, 2) cells."""
    n = len(cells)
    fading = rng.standard_normal(n) if rng.random() < 0.5 else np.log(rng.gamma(log_uniform(rng, 1, 6), size=n))
    noise = log_uniform(rng, 0.5, 4.5) * (fading - fading.mean()) / (fading.std() + 1e-9)
    if rng.random() < 0.7:  # interference, gain control and the vehicle's tilt change slowly
        noise += log_uniform(rng, 0.3, 4) * drift(n, log_uniform(rng, 1.5, 80), rng)
    if rng.random() < 0.3:  # the airframe shades the antenna on some headings
        heading = np.diff(cells, axis=0, prepend=cells[:1]).clip(-1, 1)
        noise += heading @ rng.normal(0, 0.8, 2)
    return noise
