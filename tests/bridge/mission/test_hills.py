"""The live survey over ground that is known by a formula."""

from dataclasses import replace

import numpy as np
import pytest
from support.drawings import HOME, box, geojson, polygon
from support.rig import Rig
from support.terrain import hill, write_raster

from radiomap_core.errors import RadiomapError
from radiomap_core.site import Site
from radiomap_core.status import Phase
from uav_sim_bridge.interfaces import OwnReturn
from uav_sim_bridge.mission.battery_budget import BatteryBudget, WayHome
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.simulation.autopilot.parameters import SAFE_PARAMETERS
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles.autopilot.rules import Envelope
from uav_sim_bridge.vehicles.px4.parameters import unsafe_parameters


@pytest.fixture
def build(tmp_path):
    (tmp_path / "area").write_text(geojson(polygon(box(-30, -40, 190, 180))))

    def site(**changes):
        values = {"area": str(tmp_path / "area"), "terrain": write_raster(tmp_path / "dem.tif"), "altitude_m": 30}
        settings = BridgeSettings(out=str(tmp_path / "built"), signal="topic", **values | changes)
        return SiteBuilder(settings).site(HOME)

    return site


def test_a_survey_follows_the_ground_within_its_climb_limits_and_logs_heights_above_it(build, tmp_path):
    site = Site.from_json(build().to_json())
    with Rig(tmp_path, site, seed=3, dt_s=0.1, time_s=150) as rig:
        rig.until(Phase.DONE)
        samples = rig.flight.store.samples()
    x_m, y_m, z_m = np.array([setpoint.position_m for setpoint in rig.vehicle.setpoints]).T
    velocity_mps = np.array([setpoint.velocity_mps for setpoint in rig.vehicle.setpoints])
    away = np.hypot(x_m, y_m) > 1
    assert np.ptp(z_m[away]) > 40
    assert np.abs(z_m + hill(0, 0) - hill(x_m, y_m) - 30)[away].max() < 2.3
    assert velocity_mps[:, 2].min() >= -1.21 and velocity_mps[:, 2].max() <= 2.01
    assert np.linalg.norm(velocity_mps, axis=1).max() <= 5.01
    assert np.abs(np.diff(z_m) / 0.1 - velocity_mps[1:, 2]).max() < 0.5
    assert (rig.refusals, rig.position_m) == ([], pytest.approx(np.zeros(3), abs=0.7))
    far = np.hypot(*samples.position_m[:, :2].T) > 5
    assert set(samples.source[far]) == {"flight"}
    assert np.abs(samples.position_m[far, 2] - 30).max() < 3


def test_the_preflight_check_asks_for_a_return_and_a_fence_above_the_hill(build):
    envelope = Envelope.of(build(), (0.0, 0.0))
    top_m = hill(150, 0) - hill(0, 0)
    assert (envelope.hazards.altitude_m, envelope.highest_m) == pytest.approx((top_m + 15, top_m + 30), abs=2)
    values = SAFE_PARAMETERS | {"RTL_RETURN_ALT": 60, "GF_MAX_VER_DIST": 90, "GF_MAX_HOR_DIST": 500, "RTL_CONE_ANG": 0}
    refused = unsafe_parameters(values, envelope, BridgeSettings(vehicle="px4"))
    assert [line.split()[0] for line in refused] == ["GF_MAX_VER_DIST", "RTL_RETURN_ALT"]


def test_the_reserve_covers_a_return_out_of_a_valley_and_down_from_a_hill():
    budget = BatteryBudget(BridgeSettings(max_time_s=600))
    budget.own_return = OwnReturn(30, 5, 3, 1.5, 0.7, 5)
    level = WayHome(60, 300, 30)
    spares_s = [budget.spare_s(way)[0] for way in (level, replace(level, sinks_m=90), replace(level, rises_m=90))]
    assert spares_s[0] - np.array(spares_s[1:]) == pytest.approx([90 / 3, 90 / 1.5])


def test_what_cannot_be_flown_safely_over_terrain_is_refused(build, tmp_path):
    corner = write_raster(tmp_path / "part.tif", box=(-50, -50, 100, 100))
    cases = {
        "no data under": {"terrain": corner},
        "ceiling of 120": {"altitude_m": 120},
        "level": {"vehicle": "gazebo"},
    }
    for cause, changes in cases.items():
        with pytest.raises(RadiomapError, match=cause):
            build(**changes)
