import numpy as np
import pytest
from support.radios import HERE

from uav_sim_bridge.interfaces import Reading
from uav_sim_bridge.receivers.pushed import PushedSignal


def test_a_pushed_level_keeps_its_link_figures_and_grows_older():
    clock_s = iter([10.0, 12.0])
    signal = PushedSignal("a driver", lambda: next(clock_s))
    signal.push(-80.0, "mast", 0.5, sinr_db=-7.0, rsrq_db=-12.0, serving=1.0)
    assert signal.read(HERE) == [Reading(-80, 2.5, "mast", {"sinr_db": -7, "rsrq_db": -12, "serving": 1})]


def test_a_drivers_keys_are_transmitters_or_their_link_figures():
    drivers = pytest.importorskip("uav_sim_bridge.ros.drivers")
    pairs = [("a/b/sinr_db", "-7"), ("a/b", "-80"), ("a/b/serving", "True"), ("serving", "")]
    found = drivers.to_levels(pairs, 0.0)
    np.testing.assert_equal(found.levels, [("a/b", -80), ("serving", np.nan)])
    assert found.links == {"a/b": {"sinr_db": -7, "serving": 1}}
