"""Examples: the picture of a flight, the true place, and the odds of each pixel if the levels are ignored.

Tracks that pass near the transmitter teach the most, but the network must not learn that a transmitter stands wherever
a drone circles. So a track depends on the true place only through a focus, which is drawn around that place by a known
density. That density is part of the odds, and what is left to learn is the likelihood of the levels alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from radiomap_core.files.truth import Truth
from radiomap_reconstructor.locating.picture import OFFSETS, Picture
from radiomap_reconstructor.locating.prior import PlacePrior
from radiomap_reconstructor.methods.flow.binning import bin_sums
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.views import orient
from radiomap_reconstructor.training.examples import Batch
from radiomap_reconstructor.training.fields import Shape, log_uniform
from radiomap_reconstructor.training.hunts.flights import Field, received_db, track_m
from radiomap_reconstructor.training.hunts.scenes import Scene
from radiomap_reconstructor.training.library import Library, SiteTransmitter

TRACED_REACH = 1.25  # traced transmitters stand within this many sides of their site
LEAST_SIDE_HEIGHTS = 4.0  # a narrower site shows too little of a pattern
ASTRAY = 0.3  # the share of foci that lie anywhere on the site
SEVERAL = 0.05  # the share of invented examples in which other transmitters share the channel
TRACED = 0.5  # share of flights
ROUGH = 0.7  # share of invented ones that seek a beacon in the open with a rough receiver
TURNED = 0.5  # share of flights whose site is not square to the picture


class Hunt(NamedTuple):
    picture: Picture
    offset: np.ndarray  # (2,) of the true place, as in `Picture.offsets`
    log_odds: np.ndarray  # [row, column]


def picture_example(library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator) -> Batch:
    """In a random view. The spot is the true place, shared among its nearest pixels."""
    hunt = draw_hunt(library, rng)
    spot = bin_sums(hunt.offset[::-1, None] - OFFSETS.min(), np.ones((1, 1)), hunt.log_odds.shape)
    images = {"features": hunt.picture.channels, "spot": spot, "log_odds": hunt.log_odds[None]}
    view = int(rng.integers(8))
    return {name: orient(image, view)[None] for name, image in images.items()}


def draw_hunt(library: Library, rng: np.random.Generator) -> Hunt:
    traced = library.sites[rng.integers(len(library.sites))]
    wide = max(traced.grid.shape) * traced.grid.resolution_m >= LEAST_SIDE_HEIGHTS * traced.altitudes_m[0]
    return _traced_hunt(traced, rng) if wide and rng.random() < TRACED else invented_hunt(rng)


def invented_hunt(rng: np.random.Generator) -> Hunt:
    rough = rng.random() < ROUGH
    height_m = log_uniform(rng, 15, 130) if rough or rng.random() < 0.93 else 1.5
    reach_m = max(height_m, 30) * (3.0 if rough else 4.5) * 2 ** rng.normal(0, 0.8)
    half_m = reach_m * np.array([1, min(log_uniform(rng, 0.2, 20), 1)])
    prior = PlacePrior(np.zeros(2), np.maximum(half_m, 0.5 * half_m.max()))
    count = int(rng.integers(2, 7)) if rng.random() < SEVERAL else 1
    places_m = prior.places_m(rng.uniform(-1, 1, (count, 2)))
    scenes = [Scene(place_m, height_m, rng, beacon=rough) for place_m in places_m]

    def field(position_m: np.ndarray) -> np.ndarray:
        return 10 * np.log10(np.sum([10 ** (scene.levels_db(position_m) / 10) for scene in scenes], 0))

    heights_m = height_m * (np.linspace(1, rng.uniform(1.1, 3), 4) if rng.random() < 0.25 else np.ones(1))
    return _flown(field, places_m[0], half_m, heights_m, prior.density, rng, rough)


def _traced_hunt(traced: SiteTransmitter, rng: np.random.Generator) -> Hunt:
    """The site is enlarged or shrunk, which changes no angle."""
    truth = Truth(traced.grid, traced.rss_dbm[None], ("",), traced.altitudes_m)
    low_m, high_m = np.reshape(truth.grid.bounds_m, (2, 2))
    centre_m = (low_m + high_m) / 2
    scale = 2 ** rng.uniform(-0.7, 0.4)
    half_m = scale * (high_m - centre_m)

    def field(position_m: np.ndarray) -> np.ndarray:
        return truth.levels_at(position_m / scale + (*centre_m, 0))[0]

    prior = PlacePrior(np.zeros(2), TRACED_REACH * half_m)
    altitudes_m = truth.altitudes_m
    heights_m = altitudes_m if rng.random() < 0.2 else altitudes_m[[int(rng.random() ** 1.5 * len(altitudes_m))]]
    place_m = scale * (traced.place_m[:2] - centre_m)
    return _flown(field, place_m, 0.999 * half_m, scale * heights_m, prior.density, rng)


def _flown(
    field: Field, place_m: np.ndarray, half_m: np.ndarray, heights_m: np.ndarray,
    density: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator, rough: bool = False,
) -> Hunt:  # fmt: skip
    """`density` is that from which the true place was drawn, in any unit."""
    reach_m = max(heights_m[0], 20) * log_uniform(rng, 0.3, 1)
    focus_m = place_m + reach_m * rng.normal(0, 1, 2) / abs(rng.normal())  # Cauchy's distribution
    if rng.random() < ASTRAY:
        focus_m = rng.uniform(-half_m, half_m)
    position_m, focused = track_m(half_m, heights_m, focus_m, field, rng)
    level_db = received_db(field(position_m), position_m, place_m, rng, rough)
    position_m[:, :2] += rng.normal(0, rng.uniform(0, 2), (len(position_m), 2))
    if rng.random() < 0.03:
        position_m[:, 2] = np.nan
    heard = np.isfinite(level_db)
    logged = heard if heard.any() and rng.random() < 0.15 else slice(None)
    angle = rng.uniform(0, np.pi / 2) * (rng.random() < TURNED)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    position_m[:, :2] = position_m[:, :2] @ turn
    picture = Picture.of(position_m[logged], level_db[logged], None)

    places_m = picture.places_m() @ turn.T
    areas_m2 = picture.areas_m2
    odds = density(places_m) * areas_m2
    if focused:
        near = reach_m / (2 * np.pi) * (np.square(places_m - focus_m).sum(-1) + areas_m2 / 6 + reach_m**2) ** -1.5
        odds *= (1 - ASTRAY) * near + ASTRAY * (np.abs(focus_m) <= half_m).all() / (4 * half_m.prod())
    return Hunt(picture, picture.offsets(place_m @ turn), np.log(odds / odds.max() + 1e-12))
