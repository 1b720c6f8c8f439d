"""The readings that were taken along a route."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from radiomap.pipelines.route.stretches import Stretches
from radiomap_core.evidence.scans import Scans, link_levels_db, sinr_readings
from radiomap_core.layers import Layers, reading_altitude
from radiomap_core.samples import TRANSIT, Samples


@dataclass(frozen=True)
class Readings:
    """n readings within reach of the route, in the order that it passes them."""

    at_m: np.ndarray  # along the route
    aside_m: np.ndarray
    value_db: np.ndarray  # minus infinity where nothing was heard


def readings_along(layers: Layers, samples: Samples, stretches: Stretches) -> tuple[Readings, Readings]:
    """The link's level in each scan, and its SINR."""
    samples = samples[samples.source != TRANSIT]
    return _along(layers, samples, stretches), _along(layers, sinr_readings(samples), stretches)


def _along(layers: Layers, samples: Samples, stretches: Stretches) -> Readings:
    assert layers.evidence
    scans = Scans.of(samples)
    reach_m = layers.evidence.reach_m
    value_db = link_levels_db(samples, scans, reach_m)
    altitude = reading_altitude(scans.position_m[:, 2], layers.altitudes_m)
    aside_m = np.full(len(scans), np.inf)
    nearest = np.zeros(len(scans), int)
    for layer in np.unique(stretches.altitudes):
        passed = np.flatnonzero((stretches.altitudes == layer).any(0))
        own = altitude == layer
        aside_m[own], index = KDTree(stretches.middles_m[passed, :2]).query(scans.position_m[own, :2])
        nearest[own] = passed[index]
    at_m = (stretches.edges_m[nearest] + stretches.edges_m[nearest + 1]) / 2
    near = np.flatnonzero(aside_m <= reach_m)
    near = near[np.argsort(at_m[near], kind="stable")]
    return Readings(at_m[near], aside_m[near], value_db[near])
