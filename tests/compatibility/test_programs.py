"""Programs that were written against the first release still run."""

import numpy as np
import pytest
from support.first_release import Eastwards, ObedientVehicle, SlopeSignal

import radiomap
from radiomap_core.files.sample_log import read_samples
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings import MotionSettings, PlannerSettings, ReconstructorSettings
from radiomap_core.site import Site
from radiomap_core.status import Phase
from radiomap_reconstructor.reconstructor import Reconstructor
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.settings.node import BridgeSettings
from uncertainty_planner.request import PathRequest

GRID = Grid((12, 20), 4.0, (-10.0, -10.0))
SLOPE_DB = np.tile(np.linspace(-80, -60, 20), (12, 1))
OBSERVED_DB = np.where(np.isin(np.arange(12), [1, 6, 10])[:, None], SLOPE_DB, np.nan)


@pytest.fixture(scope="module")
def estimate():
    return Reconstructor(ReconstructorSettings(method="kriging")).reconstruct(GRID, OBSERVED_DB)


@pytest.mark.parametrize("method", [None, "kriging"])
def test_a_grid_is_completed(method):
    estimate = radiomap.reconstruct(OBSERVED_DB, 4.0, method, settings=ReconstructorSettings(threads=1))
    assert np.sqrt(np.mean(np.square(estimate.rss_dbm - SLOPE_DB))) < 1
    assert (estimate.count.sum(), estimate.grid.shape) == (60, (12, 20))
    assert estimate.coverage_probability(-70)[3, [0, -1]] == pytest.approx([0, 1], abs=0.05)


def test_a_planner_a_vehicle_and_a_signal_of_ones_own_fly_a_survey(estimate, tmp_path):
    site, now_s = Site("survey", "flight", GRID, 10.0, (0.0, 0.0), np.zeros(GRID.shape, bool)), 0.0
    settings, vehicle = BridgeSettings(out=str(tmp_path), signal="topic", steps=12), ObedientVehicle(site.home_m)
    planner, volume = Eastwards(PlannerSettings()), Volume(GRID, [10.0])
    flight = FlightSession(settings, site, vehicle, SlopeSignal(), Samples.empty(), lambda: round(1e9 * (1 + now_s)))
    while flight.mission.phase is not Phase.DONE and now_s < 300:
        flight.tick(now_s := now_s + 0.05, True)
        if flight.mission.phase is Phase.WAITING and flight.status().reason.endswith("call start"):
            flight.start()
        if asked := flight.request:
            request = PathRequest(volume, MotionSettings(), np.array([*asked.start_m, 10]), distance_m=4 * asked.steps)
            path = planner.plan_path(Layers.of(estimate), request)
            assert flight.offer_path(path.points_m, path.firm, asked.stamp_ns) == ""
    status = flight.status()
    flight.close()

    samples = read_samples(tmp_path / "samples.csv")
    assert (status.phase, status.fault) == (Phase.DONE, False), status.reason
    assert vehicle.position_m == pytest.approx([0, 0, 0], abs=0.5)
    assert samples.position_m.max(0) == pytest.approx([48, 0, 10], abs=4.1)
    np.testing.assert_allclose(samples.rss_dbm, -60 - 0.1 * samples.position_m[:, 0], atol=1e-3)
