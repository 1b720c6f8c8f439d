import pytest

from radiomap_core.errors import RadiomapError
from radiomap_core.settings import PlannerSettings
from radiomap_core.settings.nodes import BridgeSettings


def test_an_unknown_setting_names_the_nearest():
    with pytest.raises(RadiomapError, match="no setting canidates; the nearest is candidates"):
        PlannerSettings(canidates=3)


def test_a_vehicle_keeps_clear_of_buildings_by_default():
    assert BridgeSettings().clearance_m == 5
