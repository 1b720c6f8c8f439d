"""The order in which a method's networks are trained, and on what. Each learns with those before it fixed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.networks.channels import FLAT, SITE, Prior
from radiomap_reconstructor.training import examples, losses
from radiomap_reconstructor.training.errors import Loss
from radiomap_reconstructor.training.flow_loss import flow_loss
from radiomap_reconstructor.training.hunts.examples import picture_example
from radiomap_reconstructor.training.library import Library

MAPS = False
SITES = True


@dataclass(frozen=True)
class Stage:
    networks: tuple[str, ...]
    example: examples.Example
    loss: Loss
    parts: int = 1  # of the run's steps
    turns: tuple[bool, ...] = (MAPS,)  # what its batches are of, in turn
    # An example that costs more to make than to learn from is used again, in another view, this many batches on.
    # With more uses the networks learn the examples by heart.
    reuse_after: tuple[int, ...] = (0,)
    surveys: float = 0.0  # per map of `--batch`, if an example's size is not its map's. A batch then mixes the turns.
    pace: float = 1.0  # times the learning rate

    def turns_in(self, library: Library) -> list[bool]:
        """Those that the library has data for; none, if it has none for the first."""
        held = {SITES: bool(library.sites), MAPS: library.has_maps}
        return [turn for turn in self.turns if held[turn]] if held[self.turns[0]] else []


def _flow(prior: Prior, parts: int, data: bool, reuse_after: tuple[int, ...]) -> Stage:
    example = partial(examples.flow_example, prior=prior)
    return Stage((prior.network,), example, partial(flow_loss, prior=prior), parts, (data,), reuse_after)


STAGES = {
    "flow": (
        Stage(
            ("locator",),
            examples.locator_example,
            losses.locator_loss,
            parts=3,
            turns=(SITES,) * 7 + (MAPS,),
            reuse_after=(0, 13),
            surveys=3,
            pace=2,
        ),
        Stage(("rays",), examples.ray_example, losses.ray_loss, parts=6, turns=(SITES,), surveys=1.25, pace=2),
        # A site's examples cost more to make than a map's, so they are used more often.
        _flow(SITE, parts=8, data=SITES, reuse_after=(0, 11, 23, 37, 53, 71)),
        _flow(FLAT, parts=10, data=MAPS, reuse_after=(0, 13, 37)),
    ),
    "locating": (Stage(("picture",), picture_example, losses.picture_loss, turns=(SITES,), surveys=3),),
    "paper": (Stage(("velocity",), examples.paper_example, losses.paper_loss),),
    "drue": (Stage(("map", "error"), examples.drue_example, losses.drue_loss),),
}


def schedule(method: str, wanted: Sequence[str], library: Library, steps: int) -> list[tuple[Stage, range]]:
    """The stages of the wanted networks, or of all that the library has data for, and the steps of each."""
    known = [name for stage in STAGES[method] for name in stage.networks]
    if unknown := [name for name in wanted if name not in known]:
        raise RadiomapError(f"{method} has no network {unknown[0]}; choose from {', '.join(known)}")
    stages = [stage for stage in STAGES[method] if set(stage.networks) & set(wanted or known)]
    starved = [stage for stage in stages if not stage.turns_in(library)]
    if starved and (wanted or starved == stages):
        data = "sites; trace some with" if starved[0].turns[0] == SITES else "maps of one altitude; trace some without"
        raise RadiomapError(f"{starved[0].networks[0] if wanted else method} learns from {data} --layer-m")
    stages = [stage for stage in stages if stage not in starved]
    parts = np.cumsum([0] + [stage.parts for stage in stages])
    ends = (-(-steps * parts // parts[-1])).tolist()
    return [(stage, range(first, end)) for stage, first, end in zip(stages, ends, ends[1:], strict=False)]
