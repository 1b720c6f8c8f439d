"""Saved surveys whose drawn maps the tests choose."""

import numpy as np
from support.drawings import HOME

from radiomap_core.files.layers import save_layers
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers

GRID = Grid((10, 40), 5.0, (0.0, 0.0))
X_M = GRID.centres_m()[..., 0]


def save_survey(folder, draws_dbm=-70.0, altitudes_m=(40.0, 80.0), names=("a",), **more):
    """`draws_dbm` is broadcast to [draw, transmitter, altitude, iy, ix], with 60 draws unless it has more."""
    draws = len(draws_dbm) if np.ndim(draws_dbm) == 5 else 60
    draws_dbm = np.broadcast_to(draws_dbm, (draws, len(names), len(altitudes_m), *GRID.shape))
    arrays = (draws_dbm.mean(0), draws_dbm.std(0), np.ones(draws_dbm.shape[1:], int), np.ones(len(names)))
    layers = Layers(GRID, names, np.array(altitudes_m), *arrays, draws_dbm=draws_dbm, **{"anchor": HOME} | more)
    save_layers(folder / "layers.npz", layers, draws=draws)
    return folder


def eastwards(z_m, from_m=0, to_m=200):
    return [(from_m, 22, z_m), (to_m, 22, z_m)]
