"""Each network's inputs, and what it should answer. Arrays are [map, channel, iy, ix].

An example is made with the networks that were trained before its own, as a reconstruction uses them.
"""

from collections.abc import Callable

import numpy as np

from radiomap_reconstructor.methods.drue import drue_input
from radiomap_reconstructor.methods.flow.binning import bin_sums
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.locator import (
    HEIGHT_SHARES,
    PIXELS,
    Frame,
    can_locate,
    likely_places,
    locator_input,
)
from radiomap_reconstructor.methods.flow.rays import MARGIN, RayImage
from radiomap_reconstructor.networks.channels import BELOW_FLOOR_DB, SITE, Prior
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.scaling import sample_level
from radiomap_reconstructor.training.fields import Shape, city
from radiomap_reconstructor.training.flights import measure
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.surveys import Survey, draw_survey

Batch = dict[str, np.ndarray]
# The shape is that of a summed map, or None for a site. A survey that does not suit the network gives None.
Example = Callable[[Library, Shape | None, Networks, np.random.Generator], Batch | None]

FIT_SHARE = 0.65  # of the observations that a reconstruction fits its covariance on, to save time
RAY_CELLS = 3000  # of a survey, at which the ray network is scored
# Shares of sites; see `draw_survey`.
UNEVEN = 0.4
SHARED_BAND = 0.08


def locator_example(
    library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator
) -> Batch | None:
    """The spot is empty for a transmitter beyond the frame, and for a sum of several."""
    survey = draw_survey(library, shape, rng)
    if not can_locate(survey.observations):
        return None
    frame = Frame.around(survey.observations)
    spot = np.zeros((1, PIXELS, PIXELS))
    height = 0.0
    if survey.place_m is not None and frame.holds(places := frame.places(survey.place_m[None])):
        spot = bin_sums(places, np.ones((1, 1)), (PIXELS, PIXELS))
        height = np.clip(survey.place_m[2] / survey.observations.z_m.min(), *HEIGHT_SHARES)
    return {
        "features": locator_input(survey.observations, frame)[None],
        "spot": spot[None],
        **_numbers(1, height=height),
    }


def ray_example(library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator) -> Batch | None:
    """The image in a random view, and the truth at some cells, as [1, channel, 1, cell]."""
    survey = draw_survey(library, None, rng, uneven=rng.random() < UNEVEN)
    observations = survey.observations
    if observations.below.all() or not survey.scored.any() or (survey.misplaced and observations.source_m is not None):
        return None
    places = likely_places(observations, networks.get("locator") if observations.source_m is None else None, views=1)
    if not places:
        return None
    image = RayImage(observations, places[0].place_m, places[0].std_m)
    view = (rng.random(), bool(rng.integers(2)))
    cells = rng.choice(np.argwhere(survey.scored), RAY_CELLS)
    directions = image.directions(np.c_[observations.grid.centres_m(cells[:, 1:]), observations.planes_m[cells[:, 0]]])
    everywhere_db, floor_db = _target_db(survey)
    target_db = everywhere_db[tuple(cells.T)]
    points = {
        "places": directions.turned(*view) + np.array([[0], [MARGIN]]),
        "height": directions.height,
        "miss_db": target_db - directions.free_space_db,
        "room_db": np.maximum(floor_db - target_db, 0),  # how far an answer may rise, and still be under the floor
    }
    return {"features": image.features(*view)[None]} | {k: v.reshape(1, -1, 1, RAY_CELLS) for k, v in points.items()}


def flow_example(
    library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator, prior: Prior
) -> Batch:
    """Each altitude of a survey. The flat prior is asked only where there is no place, so its examples seek none."""
    survey = draw_survey(library, shape, rng, *(rng.random(2) < (UNEVEN, SHARED_BAND)))
    observations = survey.observations
    conditioning = Conditioning(observations, networks if prior is SITE else {}, fit_share=FIT_SHARE)
    target_db, floor_db = _target_db(survey)
    planes = len(survey.truth_db)
    error_db = np.where(observations.below, np.nan, conditioning.readings_db - observations.at(target_db))
    maps = {
        "miss_db": target_db - conditioning.kriged_db,
        "floor_db": floor_db - conditioning.kriged_db,
        "noise_db": observations.mean(error_db),  # NaN where nothing was heard
        "below_peak_db": target_db - target_db.max(),
        "scored": survey.scored,
    }
    return {
        "features": np.stack([conditioning.features(plane, prior.known) for plane in range(planes)]),
        **{name: values[:, None] for name, values in maps.items()},
        **_numbers(planes, scale_db=conditioning.scale_db, smooth=survey.smooth),
    }


def _target_db(survey: Survey) -> tuple[np.ndarray, float]:
    """The level to learn, and the floor."""
    floor_db = -1e3 if survey.observations.floor_db is None else survey.observations.floor_db
    return np.maximum(survey.truth_db, floor_db - BELOW_FLOOR_DB), floor_db


def _numbers(maps: int, **numbers: float) -> Batch:
    return {name: np.full((maps, 1, 1, 1), value) for name, value in numbers.items()}


def paper_example(library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator) -> Batch:
    """A map, normalised as it would be from a few of its samples."""
    assert shape is not None
    truth_db = city(library, shape, rng)
    level_db, scale_db = sample_level(rng.choice(truth_db.ravel(), 100))
    return {"truth": ((truth_db - level_db) / scale_db)[None, None]}


def drue_example(library: Library, shape: Shape | None, networks: Networks, rng: np.random.Generator) -> Batch:
    assert shape is not None
    truth_db = city(library, shape, rng)
    observations = measure(truth_db, False, False, rng)
    observed_db = observations.mean(observations.level_db)[0]
    level_db, scale_db = sample_level(observed_db)
    return {
        "features": drue_input(observed_db, level_db, scale_db)[None],
        "truth": ((truth_db - level_db) / scale_db)[None, None],
        **_numbers(1, scale_db=scale_db),
    }
