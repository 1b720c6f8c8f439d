"""What every method is given, and what it returns."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from radiomap_core.covariance import Covariance
from radiomap_core.estimate import PriorCheck
from radiomap_core.scoring import rms
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """What a method needs beside the readings."""

    settings: ReconstructorSettings
    networks: Networks
    rng: np.random.Generator
    draws: int  # whole maps that are wanted of a method that draws them
    spare_core: Executor | None = None

    def beside(self, work: Callable[[], T]) -> Callable[[], T]:
        """Begin the work on another core, if there is one. Calling the result gives the work's."""
        return self.spare_core.submit(work).result if self.spare_core else work


@dataclass(frozen=True)
class Result:
    """One transmitter. Arrays are [plane, iy, ix]."""

    rss_dbm: np.ndarray
    std_db: np.ndarray
    noise_db: float
    covariance: Covariance | None = None
    check: PriorCheck | None = None
    draws_dbm: np.ndarray | None = None  # [draw, plane, iy, ix]
    tails: np.ndarray | None = None  # see `radiomap_core.tails`

    def crop(self, shape: tuple[int, ...]) -> "Result":
        """Without the padding to the north and the east."""
        window = np.s_[..., : shape[-2], : shape[-1]]
        draws_dbm = None if self.draws_dbm is None else self.draws_dbm[window]
        tails = None if self.tails is None else self.tails[:, : shape[-2], : shape[-1]]
        return replace(self, rss_dbm=self.rss_dbm[window], std_db=self.std_db[window], draws_dbm=draws_dbm, tails=tails)


Method = Callable[[Observations, Job], Result]


def layer_by_layer(observations: Observations, job: Job, method: Method) -> Result:
    """Run a method of one layer on each plane. The fit and the check are those of the plane with the most readings."""
    parts = [method(observations.layer(plane), job) for plane in range(len(observations.planes_m))]
    draws = [part.draws_dbm for part in parts if part.draws_dbm is not None]
    tails = [part.tails for part in parts if part.tails is not None]
    return replace(
        parts[np.bincount(observations.plane).argmax()],
        rss_dbm=np.concatenate([part.rss_dbm for part in parts]),
        std_db=np.concatenate([part.std_db for part in parts]),
        draws_dbm=np.concatenate(draws, 1) if draws else None,
        tails=np.concatenate(tails) if tails else None,
    )


def scatter_db(rss_dbm: np.ndarray, observations: Observations) -> float:
    """The root mean square of the observations around a [plane, iy, ix] map."""
    return rms(observations.level_db - observations.at(rss_dbm))
