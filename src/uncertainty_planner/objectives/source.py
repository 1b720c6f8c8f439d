"""`--objective source`: pin down where the transmitters stand."""

import numpy as np
from scipy import ndimage

from radiomap_core.layers import Layers
from radiomap_core.location import Location
from uncertainty_planner.objectives.base import Objective
from uncertainty_planner.request import FOUND

# The nulls and lobes that give an antenna away lie around it, about as far out as the drone is high.
NEAR_HEIGHTS = 0.5
LEAST_NEAR_M = 12.0
SWATH = 0.17  # of the width of the ground that is searched: how far to its sides a track tells what is there
LEFT = 0.1  # the share of a cell's loss that a reading there leaves
DOUBT = 0.7  # the weight of unflown ground beside the posterior's, since a reflection can pass for the transmitter
CLOSE_M = 25.0  # a transmitter with a smaller radius gives way to the others


class SourceObjective(Objective):
    """The chance that a transmitter stands near a cell, less where it has been listened for.

    One that is found loses its share, and so does one whose likely ground has been flown. Then the next has its turn.
    """

    def loss(self, layers: Layers, counted: np.ndarray) -> np.ndarray:
        ground = counted[0].any(0)
        lowest = counted[0] & (counted[0].cumsum(0) == 1)  # the lower the flight, the sharper the pattern
        height_m = float(np.nan_to_num(layers.altitudes_m[lowest.any((1, 2)).argmax()]))
        near_cells = max(NEAR_HEIGHTS * height_m, LEAST_NEAR_M) / layers.grid.resolution_m
        nearest = ndimage.distance_transform_edt(~ground, return_distances=False, return_indices=True)
        gap_cells = ndimage.distance_transform_edt(~layers.count.any((0, 1)))
        loss = np.zeros(layers.std_db.shape)
        anywhere = _unread(ground / ground.sum(), gap_cells)
        wanted = self._wanted(layers)
        if not wanted:  # nothing is known of it yet, so it may be anywhere
            loss[0] = lowest * anywhere
        for index, location in wanted.items():
            if location.radius90_m > self.settings.stop_radius_m:
                iy, ix = layers.grid.cells_at(np.array(location.draws_m)).T
                chance = _spread(nearest[:, iy, ix], ground, near_cells)
                loss[index] = (
                    lowest
                    * (_unread(chance, gap_cells) + DOUBT * anywhere)
                    / (1 + (CLOSE_M / location.radius90_m) ** 2)
                )
        return loss

    def counted(self, layers: Layers, free: np.ndarray) -> np.ndarray:
        """Silence is no reason to stay away: an antenna is often silent straight above itself, and behind."""
        return np.broadcast_to(free, layers.std_db.shape)

    def stop_reason(self, layers: Layers, free: np.ndarray) -> str:
        radii_m = [location.radius90_m for location in self._wanted(layers).values()]
        return FOUND if radii_m and max(radii_m) <= self.settings.stop_radius_m else super().stop_reason(layers, free)

    def _wanted(self, layers: Layers) -> dict[int, Location]:
        """By index: the named transmitter. With no name, those whose place the user did not give, or else all."""
        located = dict(enumerate(layers.locations))
        if self.settings.hunt:
            return {k: location for k, location in located.items() if layers.transmitter_names[k] == self.settings.hunt}
        given_m = layers.transmitters_m
        return {k: location for k, location in located.items() if given_m is None or np.isnan(given_m[k, 0])} or located


def _spread(cells: np.ndarray, ground: np.ndarray, near_cells: float) -> np.ndarray:
    """[iy, ix], summing to one: the (2, n) cells of some draws, blurred over the ground."""
    chance = np.zeros(ground.shape)
    np.add.at(chance, tuple(cells), 1)
    scatter_cells = np.median(np.hypot(*(cells - np.median(cells, 1, keepdims=True))))
    chance = ground * ndimage.gaussian_filter(chance, np.hypot(near_cells, scatter_cells / 5), truncate=3)
    return chance / chance.sum()


def _unread(chance: np.ndarray, gap_cells: np.ndarray) -> np.ndarray:
    swath_cells = max(SWATH / np.linalg.norm(chance), 1)
    return chance * (1 - (1 - LEFT) * np.exp(-0.5 * (gap_cells / swath_cells) ** 2))
