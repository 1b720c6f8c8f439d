"""One transmitter's part of the layers, and the layers that such parts make."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from radiomap_core.covariance import Covariance
from radiomap_core.estimate import PriorCheck
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.location import Location
from radiomap_core.tails import SHAPE
from radiomap_reconstructor.methods.result import Result
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.unheard import unheard_cells


@dataclass(frozen=True)
class Part:
    """Arrays are [altitude, iy, ix], and mean what those of `Layers` do."""

    rss_dbm: np.ndarray
    std_db: np.ndarray
    tails: np.ndarray | None
    count: np.ndarray
    unheard: np.ndarray
    noise_db: float
    covariance: Covariance
    check: PriorCheck | None
    location: Location | None = None

    @classmethod
    def of(cls, result: Result, observations: Observations, heights_m: np.ndarray, outcomes: np.ndarray) -> "Part":
        """The wanted planes of a method's result. `outcomes` are those of `count_outcomes`."""
        planes_m = np.nan_to_num(heights_m)
        wanted = np.searchsorted(observations.planes_m, planes_m)
        heard, missed = outcomes.astype(np.int32)
        floored = observations.floor_db is not None
        return cls(
            result.rss_dbm[wanted],
            result.std_db[wanted],
            None if result.tails is None else result.tails[wanted],
            heard + missed if floored else heard.copy(),
            np.zeros(heard.shape, bool) if floored else unheard_cells(observations.grid, planes_m, heard, missed),
            result.noise_db,
            result.covariance or Covariance(source_m=observations.source_m),
            result.check,
        )


def join_parts(parts: Mapping[str, Part], grid: Grid, heights_m: np.ndarray) -> Layers:
    """From each transmitter's name and part."""
    each = list(parts.values())
    unheard = np.array([part.unheard for part in each])
    normal = np.zeros((*unheard.shape[1:], *SHAPE), np.int8)
    tailed = any(part.tails is not None for part in each)
    return Layers(
        grid,
        tuple(parts),
        heights_m,
        np.array([part.rss_dbm for part in each], float),
        np.array([part.std_db for part in each], float),
        np.array([part.count for part in each]),
        np.array([part.noise_db for part in each]),
        unheard=unheard if unheard.any() else None,
        covariances=tuple(part.covariance for part in each),
        checks=tuple(part.check for part in each),
        locations=tuple(part.location for part in each if part.location),
        tails=np.array([normal if part.tails is None else part.tails for part in each]) if tailed else None,
    )
