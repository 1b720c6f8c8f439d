from dataclasses import replace

import numpy as np
import pytest
from support.volumes import layers_over

from radiomap_core.covariance import Covariance
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from uncertainty_planner.planners.tour.forecast import Forecast
from uncertainty_planner.planners.tour.nodes import Nodes

VOLUME = Volume(Grid((12, 16), 8.0, (100, -50)), [40, 60])
FREE = np.ones(VOLUME.grid.shape, bool)
CELLS_M = np.vstack([np.c_[VOLUME.grid.centres_m().reshape(-1, 2), np.full(FREE.size, z)] for z in (40, 60)])
SMOOTH = Covariance(broad_m=40, broad_height_m=25, roughness=0, fine_db=0, drift_db=3)


def forecast(covariances=(SMOOTH,), count=0, loss=1.0):
    layers = layers_over(VOLUME, count=count, transmitters=len(covariances), covariances=covariances)
    loss = np.broadcast_to(loss, layers.std_db.shape)
    return Forecast(layers, VOLUME.altitudes_m, loss / loss.sum(), Nodes(VOLUME, FREE))


def lane(y_m, z_m, count=12):
    return np.c_[np.linspace(110, 220, count), np.full(count, y_m), np.full(count, z_m)]


def variance_left(covariance, points_m, errors_db2):
    """A textbook Gaussian process."""
    cross = covariance.between(CELLS_M, points_m)
    explained = cross * np.linalg.solve(covariance.between(points_m, points_m) + errors_db2, cross.T).T
    return covariance.between(CELLS_M, CELLS_M).diagonal() - explained.sum(1)


@pytest.mark.parametrize("stretch_s", [0.5, 60])
@pytest.mark.parametrize("readings", [0.2, 5])
def test_the_gain_is_the_share_of_variance_that_a_gaussian_process_loses(stretch_s, readings):
    points_m, times_s = np.vstack([lane(-30, 40), lane(20, 60)]), stretch_s * np.arange(24)
    errors_db2 = 9 * np.exp(-np.abs(times_s[:, None] - times_s) / 20) + 2.5**2 / readings * np.eye(24)
    expected = 1 - variance_left(SMOOTH, points_m, errors_db2).mean() / 36
    assert forecast().gain(points_m[:, None], stretch_s, readings) == pytest.approx(expected, abs=0.012)


def test_the_slope_is_the_derivative_of_the_gain():
    rng = np.random.default_rng(0)
    model = forecast((SMOOTH, Covariance(source_m=(90, 0, 20))), loss=rng.random((2, 2, *FREE.shape)))
    points_m = rng.uniform((110, -40, 42), (220, 40, 58), (6, 2, 3))
    slope = model.slope(points_m, 5, 5)
    for axis in np.eye(3):
        move_m = 0.2 * rng.choice([-1, 1], points_m.shape) * axis
        change = model.gain(points_m + move_m, 5, 5) - model.gain(points_m - move_m, 5, 5)
        assert change == pytest.approx(2 * (slope * move_m).sum(), rel=0.03)


def test_a_lane_that_was_flown_is_worth_less_than_its_mirror_image():
    count = np.zeros((1, 2, *FREE.shape), int)
    count[0, 0, 2] = 3
    again, fresh = (forecast(count=count).gain(lane(y_m, 40)[:, None], 2, 2) for y_m in (-30, 26))
    assert again < 0.7 * fresh


def test_a_reading_between_altitudes_informs_both():
    for loss, heights_m in (([1, 0], (40, 50, 60)), ([0, 1], (60, 50, 40))):
        model = forecast((replace(SMOOTH, broad_height_m=1),), loss=np.reshape(loss, (2, 1, 1)))
        own, between, other = (model.gain(lane(0, z_m)[:, None], 2, 2) for z_m in heights_m)
        assert own > between > 0.3 * own > 100 * other


def test_each_transmitter_counts_by_its_share_of_the_loss_and_its_own_rays():
    sources = [Covariance(source_m=(x_m, 0, 20)) for x_m in (90, 100, 230, 240)]
    points_m, shares = lane(10, 40, 5)[:3, None], np.array([0.1, 0.2, 0.3, 0.4])
    alone = [forecast((covariance,)).gain(points_m, 2, 2) for covariance in sources]
    together = forecast(tuple(sources), loss=shares[:, None, None, None]).gain(points_m, 2, 2)
    assert together == pytest.approx(shares @ alone, rel=1e-3)
    assert np.ptp(alone) > 0.003


def test_a_loss_where_the_covariance_expects_little_can_still_be_removed():
    """As at the edge of a shadow: the map is unsure there although it has been measured."""
    count, loss = np.zeros((2, 1, 2, *FREE.shape))
    count[0, 0, 2], loss[0, 0, 2, 2:14] = 1, 1
    assert forecast(count=count, loss=loss).gain(lane(-30, 40)[:, None], 60, 50) > 0.35


def test_without_a_fitted_covariance_a_known_position_still_counts():
    layers = layers_over(VOLUME, transmitters_m=np.array([[90.0, 0, 20]]))
    unfitted = Forecast(layers, VOLUME.altitudes_m, layers.std_db / layers.std_db.sum(), Nodes(VOLUME, FREE))
    usual = forecast((Covariance(source_m=(90, 0, 20)),))
    assert unfitted.gain(lane(0, 40)[:, None], 2, 2) == pytest.approx(usual.gain(lane(0, 40)[:, None], 2, 2))
