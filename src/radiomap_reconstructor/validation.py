"""Trying a method on the survey's own samples: hide some stretches of the flight, and predict them from the rest."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.scoring import Z_90, rms
from radiomap_reconstructor.observations import Observations

MIN_CELLS = 40
MIN_BLOCKS = 4
BLOCK_CELLS = (4, 12)  # least and greatest side of a hidden block
EQUAL_TRUST_BLOCKS = 20  # with this many hidden blocks, the survey and the training count equally for the uncertainty
# Hidden cells lie on flown legs and share their drift, so the check is optimistic: it may only widen the interval.
SCALE_LIMITS = (1.0, 3.0)
WORSE_ERRORS = 0.5  # standard errors


@dataclass(frozen=True)
class Hidden:
    rows: np.ndarray  # which observations
    block: np.ndarray  # the number of each hidden observation's block


def hide(observations: Observations) -> Hidden | None:
    """Every fifth square block, at all altitudes. No two blocks touch. None where too few hold an observation."""
    if np.count_nonzero(observations.total(observations.count)) < MIN_CELLS:
        return None
    side = int(np.clip(np.sqrt(np.prod(np.ptp(observations.cells, axis=0) + 1)) / 10, *BLOCK_CELLS))
    by, bx = (observations.cells // side).T
    rows = (by + 2 * bx) % 5 == 2
    block = (by * observations.shape[2] + bx)[rows]
    return None if len(np.unique(block)) < MIN_BLOCKS or rows.mean() > 0.5 else Hidden(rows, block)


def compare(held_out: Observations, method_db: np.ndarray, kriged_db: np.ndarray) -> PriorCheck:
    """The errors of two [plane, iy, ix] maps on observations that neither was made from."""
    cells = np.count_nonzero(held_out.total(held_out.count))
    return PriorCheck(int(cells), rms(held_out.miss_db(method_db)), rms(held_out.miss_db(kriged_db)), 0.0, 1.0)


def check_prior(
    held_out: Observations, block: np.ndarray, prior_db: np.ndarray, kriged_db: np.ndarray, expected_db: np.ndarray
) -> PriorCheck:
    """The same, with how far to lean on kriging, and to widen the error that the prior expects of a reading."""
    errors = compare(held_out, prior_db, kriged_db)
    expected_db = held_out.at(expected_db)
    miss = held_out.miss_db(prior_db) / expected_db
    towards_kriging = miss - held_out.miss_db(kriged_db) / expected_db
    weight = _kriging_weight(miss, towards_kriging, block)
    blocks = len(np.unique(block))
    scale = (np.quantile(np.abs(miss - weight * towards_kriging), 0.9) / Z_90) ** (
        blocks / (blocks + EQUAL_TRUST_BLOCKS)
    )
    return PriorCheck(
        errors.cells, errors.prior_rmse_db, errors.kriging_rmse_db, weight, float(np.clip(scale, *SCALE_LIMITS))
    )


def is_worse(held_out: Observations, block: np.ndarray, map_db: np.ndarray, other_db: np.ndarray) -> bool:
    """Whether a [plane, iy, ix] map misses the observations by more than another does, and not just by chance."""
    lost = np.bincount(block, held_out.miss_db(map_db) ** 2 - held_out.miss_db(other_db) ** 2)
    return bool(lost.sum() > WORSE_ERRORS * np.linalg.norm(lost))


def _kriging_weight(miss: np.ndarray, towards_kriging: np.ndarray, block: np.ndarray) -> float:
    """The least-squares share of kriging: none within two standard errors of zero, and nearly all of it far beyond."""
    size = towards_kriging @ towards_kriging + 1e-12
    weight = miss @ towards_kriging / size
    # Errors within one block go together, so blocks are the independent observations.
    pulls = np.bincount(block, (miss - weight * towards_kriging) * towards_kriging)
    by_chance = 2 * np.linalg.norm(pulls) / size
    return float(min(weight - by_chance**2 / weight, 1)) if weight > by_chance else 0.0
