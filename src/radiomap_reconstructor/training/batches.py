"""Batches as a function of the seed and the step alone, so that a resumed run repeats an unbroken one."""

from functools import lru_cache

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.views import orient
from radiomap_reconstructor.training.examples import Batch
from radiomap_reconstructor.training.fields import Shape
from radiomap_reconstructor.training.library import SIDE, SITE_SIDE, Library
from radiomap_reconstructor.training.stages import MAPS, Stage

SHAPES = [(128, 128), (96, 96), (96, 128), (64, 64), (48, 48), (48, 80)]
SHAPE_SHARES = [0.5, 0.22, 0.1, 0.1, 0.05, 0.03]
MOST_TRIES = 500  # to draw a survey that suits a network


class Batches:
    def __init__(
        self, stage: Stage, library: Library, networks: Networks, batch_maps: int, seed: tuple[int, ...]
    ) -> None:
        """`batch_maps` counts maps of 128 x 128 cells: a batch of smaller maps holds more."""
        self._stage = stage
        self._library = library
        self._networks = networks
        self._maps = batch_maps
        self._seed = seed
        self._turns = stage.turns_in(library)
        self._cached = lru_cache(2 * max(stage.reuse_after))(self.fresh)

    def fresh(self, index: int) -> Batch:
        """Arrays of [map, channel, iy, ix]."""
        rng = np.random.default_rng([*self._seed, index])
        parts = []
        if self._stage.surveys:
            maps = round(self._stage.surveys * self._maps)
            parts = [self._example(self._shape(index * maps + number, rng), rng) for number in range(maps)]
        else:
            shape = self._shape(index, rng)
            maps = min(round(self._maps * SIDE**2 / np.prod(shape or (SITE_SIDE, SITE_SIDE))), 3 * self._maps)
            while sum(len(next(iter(part.values()))) for part in parts) < maps:
                parts.append(self._example(shape, rng))
        return {key: np.concatenate([part[key] for part in parts], dtype=np.float32)[:maps] for key in parts[0]}

    def at(self, step: int) -> Batch:
        lags = self._stage.reuse_after
        if len(lags) == 1:
            return self.fresh(step)
        index, use = divmod(step, len(lags))
        source = abs(index - lags[use])
        view = int(np.random.default_rng([*self._seed, source, 1]).permutation(8)[use % 8])
        return {key: orient(array, view).copy() for key, array in self._cached(source).items()}

    def _shape(self, turn: int, rng: np.random.Generator) -> Shape | None:
        return SHAPES[rng.choice(len(SHAPES), p=SHAPE_SHARES)] if self._turns[turn % len(self._turns)] == MAPS else None

    def _example(self, shape: Shape | None, rng: np.random.Generator) -> Batch:
        for _ in range(MOST_TRIES):
            if example := self._stage.example(self._library, shape, self._networks, rng):
                return example
        raise RadiomapError(
            f"no survey of these files suits the {self._stage.networks[0]} network; trace sites in the air"
        )
