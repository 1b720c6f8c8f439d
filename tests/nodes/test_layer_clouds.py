from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.views import plain_layers

pytest.importorskip("sensor_msgs")


@pytest.mark.parametrize("tailed", [False, True])
def test_the_planner_gets_the_chances_that_the_reconstructor_has(tailed):
    from radiomap_core.ros import conversions, layer_clouds

    rng = np.random.default_rng(0)
    layers = plain_layers(rng.uniform(-80, -60, (2, 3, 4, 5)), 3.0)
    if tailed:
        layers = replace(layers, tails=rng.integers(-30, 30, (2, 3, 4, 5, 3, 3), np.int8))
    site = SimpleNamespace(grid=layers.grid, anchor=None, floor_db=None, transmitters_m={})
    sent = layer_clouds.layers_to_cloud(layers, "flight", 0, conversions.header(1, "map"))
    received = layer_clouds.layers_from_cloud(*sent, site)
    assert received.coverage_probability(-72) == pytest.approx(layers.coverage_probability(-72), abs=1e-4)
