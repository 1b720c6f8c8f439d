"""Batches as a function of the seed and the step alone, so that a resumed run repeats an unbroken one."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from radiomap_reconstructor.methods.drue import drue_input
from radiomap_reconstructor.methods.kriging.nulls import NullAwareKriging
from radiomap_reconstructor.networks.channels import condition, orient
from radiomap_reconstructor.networks.scaling import sample_level
from radiomap_reconstructor.training.fields import Shape, city, open_field, shadowing
from radiomap_reconstructor.training.flights import measure
from radiomap_reconstructor.training.library import Library

Batch = dict[str, np.ndarray]  # each (maps, channels, rows, columns)
Example = Callable[[Library, Shape, np.random.Generator], Batch]

SHAPES = [(128, 128), (96, 96), (96, 128), (64, 64), (48, 48), (48, 80)]
SHAPE_SHARES = [0.5, 0.22, 0.1, 0.1, 0.05, 0.03]
# Kriging a batch costs as much as learning from it, so each is used again, in another view, this many batches on.
REUSE_AFTER = (0, 13, 37, 75)


def flow_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    rough = rng.random() < (0.06 if min(shape) > 64 else 0.65)
    truth_db = open_field(shape, rng) if rough and rng.random() < 0.6 else city(library, shape, rng)
    if rough:
        truth_db = truth_db + shadowing(shape, rng)
    observed_db = measure(truth_db, rough, rng)
    given = condition(observed_db, NullAwareKriging(observed_db, fit_cells=200))
    return {
        "features": given.features,
        "miss_db": (truth_db - given.kriged_db)[None],
        "below_peak_db": (truth_db - truth_db.max())[None],
        "noise_db": np.nan_to_num(observed_db - truth_db)[None],
        "scale_db": np.full((1, 1, 1), given.scale_db),
        "rough": np.full((1, 1, 1), rough),
    }


def paper_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    """A map, normalised as it would be from a few of its samples."""
    truth_db = city(library, shape, rng)
    level_db, scale_db = sample_level(rng.choice(truth_db.ravel(), 100))
    return {"truth": ((truth_db - level_db) / scale_db)[None]}


def drue_example(library: Library, shape: Shape, rng: np.random.Generator) -> Batch:
    truth_db = city(library, shape, rng)
    observed_db = measure(truth_db, False, rng)
    level_db, scale_db = sample_level(observed_db)
    return {
        "features": drue_input(observed_db, level_db, scale_db),
        "truth": ((truth_db - level_db) / scale_db)[None],
        "scale_db": np.full((1, 1, 1), scale_db),
    }


EXAMPLES: dict[str, Example] = {"flow": flow_example, "paper": paper_example, "drue": drue_example}


class Batches:
    def __init__(self, method: str, library: Library, batch_maps: int, seed: tuple[int, ...]) -> None:
        """`batch_maps` counts maps of 128 x 128 cells: a batch of smaller maps holds more."""
        self._example, self._library, self._cells, self._seed = EXAMPLES[method], library, batch_maps * 128**2, seed
        self._lags = REUSE_AFTER if method == "flow" else (0,)
        self._cached = lru_cache(2 * max(self._lags))(self.fresh)

    def fresh(self, index: int) -> Batch:
        rng = np.random.default_rng([*self._seed, index])
        shape = SHAPES[rng.choice(len(SHAPES), p=SHAPE_SHARES)]
        maps = min(round(self._cells / (shape[0] * shape[1])), 3 * self._cells // 128**2)
        examples = [self._example(self._library, shape, rng) for _ in range(maps)]
        return {key: np.stack([example[key] for example in examples]).astype(np.float32) for key in examples[0]}

    def at(self, step: int) -> Batch:
        index, use = divmod(step, len(self._lags))
        batch = self._cached(abs(index - self._lags[use]))
        view = int(np.random.default_rng([*self._seed, step, 1]).integers(8))
        return {key: orient(array, view).copy() for key, array in batch.items()}
