"""Algorithm 1 of Sun, Liu, Yu and Sun (arXiv 2509.13822): plug-and-play sampling with an unconditional prior."""

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.methods.result import Job, Result, layer_by_layer, scatter_db
from radiomap_reconstructor.networks.runtime import Network
from radiomap_reconstructor.networks.scaling import sample_level
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.settings import ReconstructorSettings

DIVERGED = 1e4  # standardised levels


def reconstruct_paper(observations: Observations, job: Job) -> Result:
    """For each layer, the mean and the deviation of the sampler's M maps."""
    return layer_by_layer(observations, job, _one_layer)


def _one_layer(observations: Observations, job: Job) -> Result:
    observed_db = observations.padded().mean(observations.level_db)[0]
    level_db, scale_db = sample_level(observed_db)
    members = sample((observed_db - level_db) / scale_db, job.networks["velocity"], job.settings, job.rng)[:, None]
    mean_db = level_db + scale_db * members.mean(0, float)
    return Result(mean_db, scale_db * members.std(0), scatter_db(mean_db, observations)).crop(observations.shape)


def sample(
    observed: np.ndarray, velocity: Network, settings: ReconstructorSettings, rng: np.random.Generator
) -> np.ndarray:
    """M maps. At t = k / K: Z -= gamma grad F(Z), then Z = t Z + (1 - t) Z0, then Z += (1 - t) v(t, Z)."""
    measured = np.isfinite(observed)
    shape = (settings.paper_members, *observed.shape)
    gain = settings.paper_gamma * (1 if settings.paper_half_error else 2)
    noise = rng.standard_normal(shape, np.float32)
    z = noise.copy()
    for k in range(1, settings.paper_steps + 1):
        t = k / settings.paper_steps
        for _ in range(settings.paper_refinements if k >= settings.paper_refine_from else 1):
            z[:, measured] -= gain * (z[:, measured] - observed[measured])
            if settings.paper_fresh_noise:
                noise = rng.standard_normal(shape, np.float32)
            if t < 1:  # at t = 1 the mix and the denoiser change nothing
                z = t * z + (1 - t) * noise
                z += (1 - t) * velocity(np.stack([z, np.full_like(z, 4 * t - 2)], 1))[:, 0]
            if not np.abs(z).max() < DIVERGED:
                raise RadiomapError(
                    f"the paper's sampler diverged at step {k}, where each data step multiplies the residual by "
                    f"{1 - gain:g}; set paper_half_error or lower paper_gamma"
                )
    return z
