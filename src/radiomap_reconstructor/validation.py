"""Trying the prior on the survey's own samples: hide some stretches of the flight, and predict them from the rest."""

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.scoring import Z_90, rms
from radiomap_reconstructor.methods.flow import predict_source
from radiomap_reconstructor.methods.kriging.kernel import Kernel
from radiomap_reconstructor.methods.kriging.nulls import NullAwareKriging
from radiomap_reconstructor.networks.channels import condition
from radiomap_reconstructor.networks.runtime import Network

MIN_CELLS, MIN_BLOCKS = 40, 4
BLOCK_CELLS = (4, 12)  # least and greatest side of a hidden block
EQUAL_TRUST_BLOCKS = 20  # with this many hidden blocks, the survey and the training count equally for the uncertainty
# Hidden cells lie on flown legs and share their drift, so the check is optimistic: it may only widen the interval.
SCALE_LIMITS = (1.0, 3.0)


def check_prior(observed_db: np.ndarray, count: np.ndarray, kernel: Kernel, network: Network) -> PriorCheck | None:
    """How far to lean on kriging and to scale the uncertainty; None when too few samples can be hidden."""
    measured = np.isfinite(observed_db)
    if measured.sum() < MIN_CELLS:
        return None
    hidden, block = _hidden_blocks(measured)
    blocks = len(np.unique(block))
    if blocks < MIN_BLOCKS or hidden.sum() > measured.sum() / 2:
        return None
    rest_db = np.where(hidden, np.nan, observed_db)
    given = condition(rest_db, NullAwareKriging(rest_db, count, kernel=kernel))
    source = predict_source(given, network, views=1)

    miss_db, towards_kriging_db = (observed_db - source.mean_db)[hidden], (given.kriged_db - source.mean_db)[hidden]
    expected_db = np.hypot(source.std_db[hidden], rms(source.noise_db[measured & ~hidden]))
    weight = _kriging_weight(miss_db / expected_db, towards_kriging_db / expected_db, block)
    scale = np.quantile(np.abs(miss_db - weight * towards_kriging_db) / expected_db, 0.9) / Z_90
    return PriorCheck(
        cells=int(hidden.sum()),
        prior_rmse_db=rms(miss_db),
        kriging_rmse_db=rms(miss_db - towards_kriging_db),
        kriging_weight=weight,
        std_scale=float(np.clip(scale ** (blocks / (blocks + EQUAL_TRUST_BLOCKS)), *SCALE_LIMITS)),
    )


def _hidden_blocks(measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The measured cells in every fifth square block, no two of which touch, and each such cell's block number."""
    cells = np.argwhere(measured)
    side = int(np.clip(np.sqrt(np.prod(np.ptp(cells, axis=0) + 1)) / 10, *BLOCK_CELLS))
    by, bx = (cells // side).T
    chosen = (by + 2 * bx) % 5 == 2
    hidden = np.zeros_like(measured)
    hidden[tuple(cells[chosen].T)] = True
    return hidden, (by * measured.shape[1] + bx)[chosen]


def _kriging_weight(miss: np.ndarray, towards_kriging: np.ndarray, block: np.ndarray) -> float:
    """The least-squares share of kriging: none within two standard errors of zero, and nearly all of it far beyond."""
    size = towards_kriging @ towards_kriging + 1e-12
    weight = miss @ towards_kriging / size
    # Errors within one block go together, so blocks are the independent observations.
    pulls = np.bincount(block, (miss - weight * towards_kriging) * towards_kriging)
    by_chance = 2 * np.linalg.norm(pulls) / size
    return float(min(weight - by_chance**2 / weight, 1)) if weight > by_chance else 0.0
