"""The flow, with its plug-and-play data step.

It carries Gaussian noise e to a map's normal scores r along z_t = sin(a) r + cos(a) e, with a = t pi / 2. Since that
path keeps its variance, a few steps follow it. Each cell's tails then turn its score into a level, so after t = 0
the network has only to learn how cells go together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radiomap_core.tails import from_normal
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.posterior import Posterior
from radiomap_reconstructor.networks.channels import STATE_INPUTS, VELOCITY, Prior
from radiomap_reconstructor.networks.runtime import CELLS_PER_CALL, Network

DATA_SLACK = 3.0  # a map may lie this many noise deviations from a measured cell
ON_PLANE = 0.9  # a reading with a smaller share in its nearest plane says too little about that one to bind it

Velocity = Callable[[np.ndarray, float], np.ndarray]  # of a [draw, iy, ix] state at a time


@dataclass(frozen=True)
class DataStep:
    """The levels that the readings allow in each [plane, iy, ix]: within their noise, or anything below the floor."""

    low_db: np.ndarray
    high_db: np.ndarray

    @classmethod
    def of(cls, conditioning: Conditioning, noise_db: np.ndarray) -> "DataStep":
        binding = conditioning.observations.weights.max(0) >= ON_PLANE
        observations = conditioning.observations[binding]
        slack_db = DATA_SLACK * noise_db
        level_db = observations.mean(conditioning.readings_db[binding])
        partly_unheard = observations.total(observations.below) > 0
        low_db = np.where(np.isnan(level_db) | partly_unheard, -np.inf, level_db - slack_db)
        return cls(low_db, np.where(np.isnan(level_db), np.inf, level_db + slack_db))

    def __call__(self, levels_db: np.ndarray) -> np.ndarray:
        """The nearest maps that the readings allow."""
        return np.clip(levels_db, self.low_db, self.high_db)


def integrate_flow(
    posterior: Posterior, noise: np.ndarray, velocity_of: Callable[[int], Velocity], data: DataStep, steps: int
) -> np.ndarray:
    """[draw, plane, iy, ix] maps in dB from unit noise of that shape, which is overwritten."""
    low, high = (posterior.normal_scores(bound_db) for bound_db in (data.low_db, data.high_db))
    for plane, z in enumerate(noise.swapaxes(0, 1)):
        velocity = velocity_of(plane)
        for step in range(steps):
            turn = np.pi / 2 / steps
            time = (step + 0.5) / steps
            v = velocity(z, time)
            denoised = np.sin(time * np.pi / 2) * z + np.cos(time * np.pi / 2) * v
            z += turn * v + np.sin((step + 1) * turn) * (np.clip(denoised, low[plane], high[plane]) - denoised)
        levels_db = posterior.mean_db[plane] + posterior.std_db[plane] * from_normal(z, posterior.tails[plane])
        z[:] = np.clip(levels_db, data.low_db[plane], data.high_db[plane])
    return noise


def network_velocity(
    conditioning: Conditioning, prior: Prior, network: Network, posterior: Posterior, plane: int
) -> Velocity:
    """The prior's velocity on one plane. It takes a few draws at a time, which bounds memory."""
    known = conditioning.features(plane, prior.known)

    def velocity(z: np.ndarray, time: float) -> np.ndarray:
        parts = []
        for part in np.array_split(z, min(len(z), 1 + z.size // CELLS_PER_CALL)):
            features = np.empty((len(part), len(prior.inputs), *z.shape[1:]), np.float32)
            features[:, : len(known)] = known
            state = features[:, -len(STATE_INPUTS) :]
            state[:, 0] = time
            state[:, 1] = part
            state[:, 2:] = posterior.recalled[plane]
            parts.append(network(features)[:, VELOCITY].copy())
        return np.concatenate(parts)

    return velocity
