import numpy as np
import pytest

from radiomap_core.estimate import Estimate
from radiomap_core.grid import Grid
from radiomap_core.samples import CellMeans, Samples


@pytest.fixture(scope="session")
def ring():
    """A ring-shaped flight on an off-centre grid of 60 x 40 cells, whose level is -90 + ix / 2 + iy / 10."""
    grid = Grid((40, 60), 5.0, (-100.0, -50.0))
    angle = np.linspace(0, 2 * np.pi, 300)
    position_m = np.c_[50 + 80 * np.cos(angle), 50 + 80 * np.sin(angle), np.full(300, 30.0)]
    iy, ix = np.indices(grid.shape)
    level_db = -90 + ix / 2 + iy / 10
    samples = Samples(angle, position_m, level_db[tuple(grid.cells_at(position_m[:, :2]).T)], np.full(300, "flight"))
    means = CellMeans(grid)
    means.add(samples)
    return Estimate(grid, level_db, 1 + iy / 10, 0.5, means.count), samples
