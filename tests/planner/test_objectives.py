import numpy as np
import pytest
from support.volumes import layers_over

from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.settings import PlannerSettings
from uncertainty_planner.objectives import layer_losses

VOLUME = Volume(Grid((1, 3), 8.0), [40])
FREE = np.array([[[True, True, False]]])


def test_a_transmitter_counts_by_its_error_in_db_and_blocked_cells_for_nothing():
    layers = layers_over(VOLUME, np.reshape([1.0, 3], (2, 1, 1, 1)), transmitters=2)
    assert layer_losses(layers, FREE, PlannerSettings()).ravel() == pytest.approx(np.array([1, 1, 0, 3, 3, 0]) / 8)


def test_a_weak_transmitter_counts_as_much_in_power_as_a_strong_one():
    layers = layers_over(VOLUME, rss_dbm=np.reshape([-40.0, -80], (2, 1, 1, 1)), count=1, transmitters=2)
    assert layer_losses(layers, FREE, PlannerSettings(objective="power")).sum((1, 2, 3)) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("objective", ["db", "power", "coverage"])
def test_before_the_first_reading_the_levels_are_not_believed(objective):
    layers = layers_over(VOLUME, rss_dbm=np.array([-40.0, -120, -70]), floor_db=-90)
    loss = layer_losses(layers, FREE, PlannerSettings(objective=objective, threshold_db=-40))
    assert loss.ravel().tolist() == [0.5, 0.5, 0]
