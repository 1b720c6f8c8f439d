"""The order in which a method's networks are trained, and on what. Each learns with those before it fixed."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.networks.architectures import SITE_NETWORKS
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

    def learns_from(self, library: Library) -> bool:
        if library.sites and SITE in self.turns:
            return True
        return library.has_maps and self.networks[0] not in SITE_NETWORKS


def _velocity(name: str, parts: int, turns: tuple[bool, ...]) -> Stage:
    example = partial(examples.velocity_example, placed=name == "velocity_placed")
    loss = partial(losses.velocity_loss, name=name)
    return Stage((name,), example, loss, parts, turns, reuse_after=(0, 3, 7, 13, 19, 29, 37, 47), pace=2)


STAGES = {
    "flow": (
        Stage(
            ("locator",),
            examples.locator_example,
            losses.locator_loss,
            parts=6,
            turns=(SITE,) * 7 + (MAP,),
            reuse_after=(0, 13),
            surveys=3,
            pace=2,
        ),
        Stage(("rays",), examples.ray_example, losses.ray_loss, parts=14, turns=(SITE,), surveys=1.25, pace=2),
        Stage(
            ("source",),
            examples.source_example,
            losses.source_loss,
            parts=32,
            turns=(MAP, SITE, MAP),
            reuse_after=(0, 13, 37),
        ),
        _velocity("velocity", parts=3, turns=(MAP, SITE)),
        _velocity("velocity_placed", parts=9, turns=(SITE,)),
    ),
    "paper": (Stage(("velocity",), examples.paper_example, losses.paper_loss),),
    "drue": (Stage(("map", "error"), examples.drue_example, losses.drue_loss),),
}


def schedule(method: str, library: Library, steps: int) -> list[tuple[Stage, range]]:
    """The stages that the library has data for, and the steps of each."""
    stages = [stage for stage in STAGES[method] if stage.learns_from(library)]
    if not stages:
        raise RadiomapError(f"{method} learns from maps of one altitude; trace some without --layer-m")
    parts = np.cumsum([0] + [stage.parts for stage in stages])
    ends = (-(-steps * parts // parts[-1])).tolist()
    return [(stage, range(first, end)) for stage, first, end in zip(stages, ends, ends[1:], strict=False)]
