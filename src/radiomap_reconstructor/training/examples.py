"""What each method's networks are shown and should answer. Arrays are [map, channel, iy, ix]."""

from collections.abc import Callable

import numpy as np

from radiomap_reconstructor.methods.drue import drue_input
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.networks.channels import BELOW_FLOOR_DB
from radiomap_reconstructor.networks.scaling import sample_level
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.training.fields import Shape, city, open_field, shadowing
from radiomap_reconstructor.training.flights import measure
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.site_flights import survey_site

Batch = dict[str, np.ndarray]
Example = Callable[[Library, Shape, np.random.Generator], Batch]

FIT_SHARE = 0.65  # of the passes that a reconstruction fits its covariance on, to save time
TIMED = 0.3  # share of surveys of summed maps whose readings have times


def map_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    """For the flow: one layer of summed transmitters."""
    rough = rng.random() < (0.06 if min(shape) > 64 else 0.65)
    truth_db = open_field(shape, rng) if rough and rng.random() < 0.6 else city(library, shape, rng)
    if rough:
        truth_db = truth_db + shadowing(shape, rng)
    passes = measure(truth_db, rough, rng.random() < TIMED, rng)
    return _flow_example(passes, truth_db[None], np.ones(passes.shape, bool), summed=True, smooth=not rough)


def site_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    """For the flow: each altitude of one transmitter."""
    survey = survey_site(library, rng)
    return _flow_example(survey.passes, survey.truth_db, survey.flyable, summed=False, smooth=False)


def _flow_example(passes: Observations, truth_db: np.ndarray, scored: np.ndarray, summed: bool, smooth: bool) -> Batch:
    given, floor_db = Conditioning(passes, fit_share=FIT_SHARE), -1e3 if passes.floor_db is None else passes.floor_db
    target_db, planes = np.maximum(truth_db, floor_db - BELOW_FLOOR_DB), len(truth_db)
    error_db = np.where(passes.below, np.nan, given.readings_db - passes.at(target_db))
    maps = {
        "miss_db": target_db - given.kriged_db,
        "room_db": np.maximum(floor_db - target_db, 0),  # how far the answer may rise and still be under the floor
        "scored": scored,
        "below_peak_db": target_db - target_db.max(),
        "noise_db": passes.mean(error_db),  # NaN where nothing was heard
    }
    numbers = {"scale_db": given.scale_db, "summed": summed, "smooth": smooth}
    return {
        "features": np.stack([given.features(plane) for plane in range(planes)]),
        **{name: values[:, None] for name, values in maps.items()},
        **{name: np.full((planes, 1, 1, 1), value) for name, value in numbers.items()},
    }


def paper_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    """A map, normalised as it would be from a few of its samples."""
    truth_db = city(library, shape, rng)
    level_db, scale_db = sample_level(rng.choice(truth_db.ravel(), 100))
    return {"truth": ((truth_db - level_db) / scale_db)[None, None]}


def drue_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    truth_db = city(library, shape, rng)
    passes = measure(truth_db, False, False, rng)
    observed_db = passes.mean(passes.level_db)[0]
    level_db, scale_db = sample_level(observed_db)
    return {
        "features": drue_input(observed_db, level_db, scale_db)[None],
        "truth": ((truth_db - level_db) / scale_db)[None, None],
        "scale_db": np.full((1, 1, 1, 1), scale_db),
    }


EXAMPLES: dict[str, Example] = {"flow": map_example, "paper": paper_example, "drue": drue_example}
