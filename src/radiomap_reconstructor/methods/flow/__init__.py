"""The default method: a Gaussian process, networks that correct it, and a flow that draws whole maps around that."""

from dataclasses import replace
from functools import partial

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.scoring import rms
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.sampler import DataStep, integrate_flow
from radiomap_reconstructor.methods.flow.source import Source, predict_source, source_planes
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.methods.result import Job, Result, layer_by_layer
from radiomap_reconstructor.networks.channels import FLAT, SITE, Prior
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.validation import MIN_CELLS, check_prior, hide


def reconstruct_flow(observations: Observations, job: Job) -> Result:
    """One transmitter on every plane, with `job.draws` whole maps."""
    if not SITE.is_in(job.networks):  # these weights know one layer, and nothing of times or transmitters
        return layer_by_layer(observations, job, _reconstruct)
    return _reconstruct(observations, job)


def _reconstruct(observations: Observations, job: Job) -> Result:
    settings = job.settings
    networks = job.networks
    padded = observations.padded()
    conditioning = Conditioning(padded, networks, settings.views)
    prior = FLAT if conditioning.flat and FLAT.is_in(networks) else SITE
    checked = job.beside(
        partial(_check, padded, conditioning, prior, networks) if settings.check_prior else lambda: None
    )
    source = predict_source(conditioning, prior, networks, settings.views)
    check = checked()
    source = source.corrected(check, conditioning.kriged_db) if check else _cautious(source, conditioning)
    data_step = DataStep.of(conditioning, source.noise_db)
    draws_db = None
    if job.draws:
        noise = unit_noise(job.draws, padded.planes_m, padded.shape[1:], job.rng)
        draws_db = integrate_flow(source, noise, networks[prior.velocity], data_step, settings.flow_steps)
    noise_db = rms(source.noise_db[padded.total(padded.count) > 0])
    result = Result(
        data_step(source.mean_db), source.std_db, noise_db, conditioning.covariance, check, draws_db, source.tails
    )
    return result.crop(observations.shape)


def _check(
    observations: Observations, conditioning: Conditioning, prior: Prior, networks: Networks
) -> PriorCheck | None:
    if (hidden := hide(observations)) is None:
        return None
    training = Conditioning(observations[~hidden.rows], networks, covariance=conditioning.covariance)
    planes = [(each.mean_db, each.std_db, each.noise_db) for each in source_planes(training, prior, networks, views=1)]
    mean_db, std_db, noise_db = map(np.stack, zip(*planes, strict=True))
    expected_db = np.hypot(std_db, rms(training.observations.at(noise_db)))
    held_out = replace(observations, level_db=conditioning.readings_db)[hidden.rows]
    return check_prior(held_out, hidden.block, mean_db, training.kriged_db, expected_db)


def _cautious(source: Source, conditioning: Conditioning) -> Source:
    """A few samples can agree by chance, and nothing can be held out to show it: be no surer than kriging is."""
    if np.count_nonzero(conditioning.observations.total(conditioning.observations.count)) >= MIN_CELLS:
        return source
    kriging_std = np.array([conditioning.kriging_std(plane) for plane in range(len(source.std_db))])
    return replace(source, std_db=np.maximum(source.std_db, conditioning.prior_std_db * kriging_std))
