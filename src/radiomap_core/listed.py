"""What follows from a scan's leaving a transmitter out."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import distance_transform_edt

from radiomap_core.layers import Layers
from radiomap_core.samples import TRANSIT, Samples

REACH_CELLS, REACH_SHARE = 4, 0.08  # of the map's longer side


def confine_to_where_listed(layers: Layers, samples: Samples) -> Layers:
    """Mark each transmitter as unheard well away from its own readings, where those of others are nearer.

    A scan lists only what it hears. The levels there stay as estimated, but an access point that was heard at one
    corner must not cover, or be the best server of, all the ground where the scans left it out.
    """
    if len(layers.transmitter_names) < 2:
        return layers
    samples = samples.of(layers.transmitter_names)
    mapped = (samples.source != TRANSIT) & layers.grid.contains(samples.position_m[:, :2])
    transmitter, cells = samples.transmitter[mapped], layers.grid.cells_at(samples.position_m[mapped, :2])
    if not (heard := transmitter[np.isfinite(samples.rss_dbm[mapped])]).size:
        return layers
    unvisited = np.ones((len(layers.transmitter_names), *layers.grid.shape), bool)
    unvisited[(transmitter, *cells.T)] = False
    within = distance_transform_edt(unvisited.all(0)) + max(REACH_CELLS, REACH_SHARE * max(layers.grid.shape))
    far = np.array([(distance_transform_edt(own) > within) | own.all() for own in unvisited])
    far[np.bincount(heard).argmax()] = False  # map.npz's
    if not far.any():
        return layers
    unheard = np.zeros(layers.rss_dbm.shape, bool) if layers.unheard is None else layers.unheard
    return replace(layers, unheard=unheard | far[:, None])
