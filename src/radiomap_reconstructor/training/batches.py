"""Batches as a function of the seed and the step alone, so that a resumed run repeats an unbroken one."""

from functools import lru_cache

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.networks.views import orient
from radiomap_reconstructor.training.examples import EXAMPLES, Batch, site_example
from radiomap_reconstructor.training.library import SITE_SIDE, Library

SHAPES = [(128, 128), (96, 96), (96, 128), (64, 64), (48, 48), (48, 80)]
SHAPE_SHARES = [0.5, 0.22, 0.1, 0.1, 0.05, 0.03]
SITE_TURNS = (False, True)  # which of the flow's batches are of sites
# Kriging a batch costs several times as much as learning from it, so each is used again, in another view, this many
# batches on. With more uses the networks learn the examples by heart.
REUSE_AFTER = (0, 13, 37)


class Batches:
    def __init__(self, method: str, library: Library, batch_maps: int, seed: tuple[int, ...]) -> None:
        """`batch_maps` counts maps of 128 x 128 cells: a batch of smaller maps holds more."""
        self._example, self._library, self._cells, self._seed = EXAMPLES[method], library, batch_maps * 128**2, seed
        self._lags = REUSE_AFTER if method == "flow" else (0,)
        self._sites = method == "flow" and bool(library.sites)
        if not (self._sites or library.has_maps):
            raise RadiomapError(f"{method} learns from maps of one altitude; trace some without --layer-m")
        self._cached = lru_cache(2 * max(self._lags))(self.fresh)

    def fresh(self, index: int) -> Batch:
        """Arrays of [map, channel, iy, ix]."""
        rng = np.random.default_rng([*self._seed, index])
        example, shape = self._example, SHAPES[rng.choice(len(SHAPES), p=SHAPE_SHARES)]
        if self._sites and (SITE_TURNS[index % len(SITE_TURNS)] or not self._library.has_maps):
            example, shape = site_example, (SITE_SIDE, SITE_SIDE)
        maps = min(round(self._cells / (shape[0] * shape[1])), 3 * self._cells // 128**2)
        parts: list[Batch] = []
        while sum(len(next(iter(part.values()))) for part in parts) < maps:
            parts.append(example(self._library, shape, rng))
        return {key: np.concatenate([part[key] for part in parts], dtype=np.float32)[:maps] for key in parts[0]}

    def at(self, step: int) -> Batch:
        index, use = divmod(step, len(self._lags))
        source = abs(index - self._lags[use])
        view = int(np.random.default_rng([*self._seed, source, 1]).permutation(8)[use])
        # Each use begins with other maps, since the velocity network learns from only the first few.
        batch = self._cached(source)
        return {key: np.roll(orient(a, view), -use * len(a) // len(self._lags), 0) for key, a in batch.items()}
