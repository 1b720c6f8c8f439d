from dataclasses import replace

import numpy as np
import pytest
from support.tails import CLIFF, cliff_chance
from support.volumes import layers_over

from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from uncertainty_planner.objectives import make_objective
from uncertainty_planner.settings import PlannerSettings

VOLUME = Volume(Grid((1, 3), 8.0), [40])
FREE = np.array([[[True, True, False]]])


def shares(layers, free=FREE, **values):
    return make_objective(PlannerSettings(**values)).shares(layers, free)


def test_a_transmitter_counts_by_its_error_in_db_and_blocked_cells_for_nothing():
    layers = layers_over(VOLUME, np.reshape([1.0, 3], (2, 1, 1, 1)), count=1, transmitters=2)
    assert shares(layers).ravel() == pytest.approx(np.array([1, 1, 0, 3, 3, 0]) / 8)


def test_a_weak_transmitter_counts_as_much_in_power_as_a_strong_one():
    layers = layers_over(VOLUME, rss_dbm=np.reshape([-40.0, -80], (2, 1, 1, 1)), count=1, transmitters=2)
    assert shares(layers, objective="power").sum((1, 2, 3)) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("objective", ["db", "power", "coverage"])
def test_before_the_first_reading_the_levels_are_not_believed(objective):
    layers = layers_over(VOLUME, rss_dbm=np.array([-40.0, -120, -70]), floor_db=-90)
    loss = shares(layers, objective=objective, threshold_db=-40)
    assert loss.ravel().tolist() == [0.5, 0.5, 0]


def test_power_is_the_variance_of_a_log_normal():
    rss_dbm = np.array([-50.0, -56, -60])
    std_db = np.array([1.0, 3, 2])
    variance = (10 ** (np.random.default_rng(0).normal(rss_dbm, std_db, (400_000, 3)) / 10)).var(0)
    loss = shares(layers_over(VOLUME, std_db, rss_dbm, count=1), np.ones_like(FREE), objective="power")
    assert loss.ravel() == pytest.approx(variance / variance.sum(), rel=0.03)


def test_coverage_peaks_at_the_threshold():
    layers = layers_over(Volume(Grid((1, 5), 8.0), [40]), 1.0, np.array([-90.0, -72, -70, -68, -50]), count=1)
    objective = make_objective(PlannerSettings(objective="coverage", threshold_db=-70))
    loss = objective.loss(layers, np.ones(layers.count.shape, bool)).ravel()
    assert loss[2] == 0.5 * 0.5
    assert loss[1] == pytest.approx(loss[3])
    assert loss[2] > loss[1] > 100 * loss[0]


def test_coverage_looks_at_a_strong_cell_that_may_lie_in_a_shadow():
    layers = layers_over(VOLUME, 2.0, -60.0, count=1)
    tails = np.array([[[[CLIFF, 0 * CLIFF, 0 * CLIFF]]]])
    objective = make_objective(PlannerSettings(objective="coverage", threshold_db=-70))
    loss = objective.loss(replace(layers, tails=tails), FREE).ravel()
    assert loss == pytest.approx([cliff_chance(5) * (1 - cliff_chance(5)), 0, 0], abs=1e-5)
