import pytest

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.settings.node import BridgeSettings
from uncertainty_planner.settings import PlannerSettings


def test_an_unknown_setting_names_the_nearest():
    with pytest.raises(RadiomapError, match="no setting canidates; the nearest is candidates"):
        PlannerSettings(canidates=3)


def test_a_vehicle_keeps_clear_of_buildings_by_default():
    assert BridgeSettings().clearance_m == 5
