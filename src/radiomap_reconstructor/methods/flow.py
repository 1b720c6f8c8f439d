"""The default sampler: a conditional flow with a plug-and-play data step.

The source network turns the kriged map and the samples into a mean m and a spread s for every cell. The flow
carries smooth noise e to the standardised residual r = (map - m) / s along z_t = sin(a) r + cos(a) e, with
a = t pi / 2. Since that path keeps its variance, a few Euler steps follow it.
"""

from dataclasses import dataclass

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_reconstructor.networks.channels import (
    KRIGING_STD,
    NOISE_FLOOR_DB,
    Conditioning,
    correction_scale,
    log_noise,
    log_spread,
    orient,
    restore,
    source_noise,
)
from radiomap_reconstructor.networks.runtime import Network

VIEWS = (0, 7, 5, 6, 3, 4, 1, 2)  # ordered so that the first two and the first four differ as much as they can
DATA_SLACK = 3.0  # a member may lie this many noise deviations from a measured cell


@dataclass(frozen=True)
class Source:
    """Where the flow starts: an independent normal distribution for every cell."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray  # of a reading; meaningful at measured cells
    log_std: np.ndarray  # as the velocity network is shown it

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Source":
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return Source(mean_db, self.std_db * check.std_scale, self.noise_db * check.std_scale, self.log_std)


def predict_source(given: Conditioning, network: Network, views: int) -> Source:
    """Average the source network over mirrored and rotated views, whose errors differ."""
    answers = [restore(network(orient(given.features, view)[None])[0], view) for view in VIEWS[:views]]
    correction, log_std, noise = np.mean(answers, axis=0)
    noise_db = given.scale_db * np.exp(log_noise(noise))
    return Source(
        given.kriged_db + given.scale_db * correction_scale(given.features[KRIGING_STD]) * correction,
        given.scale_db * np.exp(log_spread(log_std)),
        np.sqrt(np.maximum(noise_db**2 - NOISE_FLOOR_DB**2, 0)),
        log_std,
    )


def sample(
    source: Source, observed_db: np.ndarray, velocity: Network, members: int, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """An ensemble of maps in dB. Its members come in pairs with opposite noise."""
    measured = np.isfinite(observed_db)
    target = (observed_db - source.mean_db)[measured] / source.std_db[measured]
    slack = DATA_SLACK * source.noise_db[measured] / source.std_db[measured]

    def data_step(residual: np.ndarray) -> np.ndarray:
        """The move to the nearest residual that the readings allow."""
        return np.clip(residual, target - slack, target + slack) - residual

    noise = source_noise((members + 1) // 2, observed_db.shape, rng)
    z = np.concatenate([noise, -noise])[:members]
    z -= z.mean(0)  # changes nothing unless one member is without its pair
    shown = np.empty((members, 4, *observed_db.shape), np.float32)
    shown[:, 2], shown[:, 3] = source.log_std, measured
    turn = np.pi / 2 / max(steps, 1)
    for step in range(steps):
        shown[:, 0], shown[:, 1] = z, (step + 0.5) / steps
        v = velocity(shown)[:, 0]
        v = v - v.mean(0)  # r has a mean of zero by construction, so a drift common to all members is error
        denoised = np.sin((step + 0.5) * turn) * z[:, measured] + np.cos((step + 0.5) * turn) * v[:, measured]
        z += turn * v
        z[:, measured] += np.sin((step + 1) * turn) * data_step(denoised)
    z[:, measured] += data_step(z[:, measured])
    return source.mean_db + source.std_db * z


def deviation_db(source: Source, members_db: np.ndarray) -> np.ndarray:
    """The ensemble's variance pooled with the source's. Alone, a few short flows give one that is noisy and low."""
    ratio = members_db.var(0) / source.std_db**2
    return source.std_db * np.sqrt((1 + ratio / (ratio.mean() + 1e-12)) / 2)
