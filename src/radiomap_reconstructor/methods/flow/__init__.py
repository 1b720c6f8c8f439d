"""The default method: a Gaussian process, and a conditional flow that corrects it and draws whole maps."""

from dataclasses import replace
from functools import partial

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.scoring import rms
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.flow.posterior import Posterior, predict_posterior
from radiomap_reconstructor.methods.flow.sampler import DataStep, integrate_flow, network_velocity
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.methods.result import Job, Result, layer_by_layer
from radiomap_reconstructor.networks.channels import FLAT, SITE, Prior
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.validation import MIN_CELLS, check_prior, hide, is_worse


def reconstruct_flow(observations: Observations, job: Job) -> Result:
    """One transmitter on every plane, with `job.draws` whole maps."""
    if SITE.network not in job.networks:  # these weights know one layer, and nothing of times or transmitters
        return layer_by_layer(observations, job, _reconstruct)
    return _reconstruct(observations, job)


def _reconstruct(observations: Observations, job: Job) -> Result:
    settings = job.settings
    networks = job.networks
    padded = observations.padded()
    conditioning = Conditioning(padded, networks, settings.views)
    prior = FLAT if conditioning.flat and FLAT.network in networks else SITE
    network = networks[prior.network]
    checked = job.beside(partial(_check, conditioning, prior, networks) if settings.check_prior else lambda: None)
    if conditioning.sight and settings.check_prior:
        check = checked()
        conditioning = conditioning if check and check.buildings_used else conditioning.without_buildings()
        posterior = predict_posterior(conditioning, prior, network, settings.views)
    else:
        posterior = predict_posterior(conditioning, prior, network, settings.views)
        check = checked()
    posterior = posterior.corrected(check, conditioning.kriged_db) if check else _cautious(posterior, conditioning)

    data_step = DataStep.of(conditioning, posterior.noise_db)
    draws_db = None
    if job.draws:
        noise = unit_noise(job.draws, padded.planes_m, padded.shape[1:], job.rng)
        velocity = partial(network_velocity, conditioning, prior, network, posterior)
        draws_db = integrate_flow(posterior, noise, velocity, data_step, settings.flow_steps)
    noise_db = rms(posterior.noise_db[padded.total(padded.count) > 0])
    mean_db = data_step(posterior.mean_db)
    result = Result(mean_db, posterior.std_db, noise_db, conditioning.covariance, check, draws_db, posterior.tails)
    return result.crop(observations.shape)


def _check(conditioning: Conditioning, prior: Prior, networks: Networks) -> PriorCheck | None:
    """Predict hidden readings from the rest. Where there are buildings, do so with them and without."""
    observations = conditioning.observations
    if (hidden := hide(observations)) is None:
        return None
    held_out = replace(observations, level_db=conditioning.readings_db)[hidden.rows]
    training = Conditioning(observations[~hidden.rows], networks, covariance=conditioning.covariance)
    posterior = predict_posterior(training.without_buildings(), prior, networks[prior.network], views=1)
    buildings_used = None
    if training.sight:
        built = predict_posterior(training, prior, networks[prior.network], views=1)
        buildings_used = not is_worse(held_out, hidden.block, built.mean_db, posterior.mean_db)
        posterior = built if buildings_used else posterior
    expected_db = np.hypot(posterior.std_db, rms(training.observations.at(posterior.noise_db)))
    check = check_prior(held_out, hidden.block, posterior.mean_db, training.kriged_db, expected_db)
    return replace(check, buildings_used=buildings_used)


def _cautious(posterior: Posterior, conditioning: Conditioning) -> Posterior:
    """A few samples can agree by chance, and nothing can be held out to show it: be no surer than kriging is."""
    if np.count_nonzero(conditioning.observations.total(conditioning.observations.count)) >= MIN_CELLS:
        return posterior
    kriging_std = np.array([conditioning.kriging_std(plane) for plane in range(len(posterior.std_db))])
    return replace(posterior, std_db=np.maximum(posterior.std_db, conditioning.prior_std_db * kriging_std))
