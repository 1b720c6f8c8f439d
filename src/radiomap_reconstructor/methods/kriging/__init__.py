"""Gaussian processes over the planes of a grid, and the plain kriging that is the baseline."""

from dataclasses import replace

import numpy as np

from radiomap_reconstructor.methods.kriging.fit import fit_covariance
from radiomap_reconstructor.methods.kriging.solver import krige
from radiomap_reconstructor.methods.kriging.variance import deviation_db
from radiomap_reconstructor.methods.result import Job, Result
from radiomap_reconstructor.observations import Observations

FIT_OBSERVATIONS = 1000


def reconstruct_kriging(observations: Observations, job: Job) -> Result:
    """One Matern term in three dimensions, and white noise. The floor stands in for readings that were not heard."""
    unknown = np.full(len(observations), np.nan)
    plain = replace(observations, time_s=unknown, flight=0 * observations.flight, floor_db=None, source_m=None)
    covariance = fit_covariance(plain, FIT_OBSERVATIONS, plain=True)
    return Result(krige(plain, covariance).mean_db, deviation_db(plain, covariance), covariance.noise_db, covariance)
