"""The posterior of a transmitter's place: a prior over the ground, times a learned likelihood of the readings."""

import numpy as np
from scipy.special import softmax

from radiomap_core.grid import Grid
from radiomap_core.location import Location
from radiomap_reconstructor.locating.network import log_likelihood
from radiomap_reconstructor.locating.picture import OFFSETS, Picture
from radiomap_reconstructor.locating.prior import PlacePrior

TRUST = 1.3  # the power of the likelihood, at which about nine regions in ten hold on held-out examples
DRAWS = 1000


def locate(position_m: np.ndarray, level_db: np.ndarray, grid: Grid, floor_db: float | None = None) -> Location:
    """From any number of readings at (n, 3) positions. A height may be NaN, and so is a level that was not heard."""
    prior = PlacePrior.around(grid)
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, (DRAWS, 2))
    if not len(level_db):
        return Location.of_draws(prior.places_m(2 * jitter), grid, heard=0)
    picture = Picture.of(position_m, level_db, floor_db)
    chance = prior.density(picture.places_m()) * picture.areas_m2 * softmax(TRUST * log_likelihood(picture))
    drawn = np.searchsorted(chance.cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS * chance.sum())
    draws_m = picture.places_m(OFFSETS.reshape(-1, 2)[drawn] + jitter)
    return Location.of_draws(draws_m, grid, int(np.isfinite(level_db).sum()))
