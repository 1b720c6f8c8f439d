"""The order in which a method's networks are trained, and on what. Each learns with those before it fixed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.training import examples, losses
from radiomap_reconstructor.training.library import Library

MAP, SITE = False, True


@dataclass(frozen=True)
class Stage:
    networks: tuple[str, ...]
    example: examples.Example
    loss: losses.Loss
    parts: int = 1  # of the run's steps
    turns: tuple[bool, ...] = (MAP,)  # what its batches are of, in turn
    # An example that costs more to make than to learn from is used again, in another view, this many batches on.
    # With more uses the networks learn the examples by heart.
    reuse_after: tuple[int, ...] = (0,)
    surveys: float = 0.0  # per map of `--batch`, if an example's size is not its map's. A batch then mixes the turns.
    pace: float = 1.0  # times the learning rate
    needs: str = ""  # the network without which it has no examples

    def turns_in(self, library: Library) -> list[bool]:
        """Those that the library has data for; none, if it has none for the first."""
        held = {SITE: bool(library.sites), MAP: library.has_maps}
        return [turn for turn in self.turns if held[turn]] if held[self.turns[0]] else []


def _prior(prior: channels.Prior, loss: losses.Loss, turn: bool, parts: tuple[int, int]) -> tuple[Stage, Stage]:
    """The stages of a source network and its velocity network. A site's examples cost more, so they serve longer."""
    source, velocity = (partial(make, prior=prior) for make in (examples.source_example, examples.velocity_example))
    lags, pace = ((0, 11, 23, 37), 2) if turn == SITE else ((0, 13, 37), 1)
    velocity_loss, velocity_lags = partial(losses.velocity_loss, name=prior.velocity), (0, 3, 7, 13, 19, 29, 37, 47)
    return (
        Stage((prior.source,), source, loss, parts[0], (turn,), lags, pace=pace),
        Stage((prior.velocity,), velocity, velocity_loss, parts[1], (turn,), velocity_lags, pace=2, needs=prior.source),
    )


STAGES = {
    "flow": (
        Stage(
            ("locator",),
            examples.locator_example,
            losses.locator_loss,
            parts=3,
            turns=(SITE,) * 7 + (MAP,),
            reuse_after=(0, 13),
            surveys=3,
            pace=2,
        ),
        Stage(("rays",), examples.ray_example, losses.ray_loss, parts=6, turns=(SITE,), surveys=1.25, pace=2),
        *_prior(channels.SITE, losses.site_source_loss, SITE, parts=(2, 3)),
        *_prior(channels.FLAT, losses.flat_source_loss, MAP, parts=(10, 1)),
    ),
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
        data = "sites; trace some with" if starved[0].turns[0] == SITE else "maps of one altitude; trace some without"
        raise RadiomapError(f"{starved[0].networks[0] if wanted else method} learns from {data} --layer-m")
    stages = [stage for stage in stages if stage not in starved]
    parts = np.cumsum([0] + [stage.parts for stage in stages])
    ends = (-(-steps * parts // parts[-1])).tolist()
    return [(stage, range(first, end)) for stage, first, end in zip(stages, ends, ends[1:], strict=False)]
