"""Traced files and simulated surveys, from Python."""

import numpy as np
import pytest

import radiomap
from radiomap import RadiomapError
from uncertainty_planner.planners import Planner
from uncertainty_planner.route import Route

SITE = radiomap.shipped("models/sites/etoile.npz")


@pytest.mark.parametrize("name", ["sites/etoile", "sites/munich", "maps/etoile", "maps/munich"])
def test_a_shipped_map_or_site_loads_as_layers_without_error(name):
    path = radiomap.shipped(f"models/{name}.npz")
    layers = radiomap.load_layers(path)
    stored = np.load(path)
    assert np.array_equal(layers.rss_dbm.squeeze(), stored["rss_dbm"])
    assert layers.grid.origin_m == tuple(stored["origin_m"])
    assert np.array_equal(layers.coverage_probability(-70.001), layers.rss_dbm.max(0) > -70.001)


def test_a_planner_of_ones_own_is_flown_and_scored_against_the_file(tmp_path):
    class Eastward(Planner):
        def _route(self, estimate, start, free, budget):
            return Route(np.c_[np.full(11, start[0]), start[1] + np.arange(11)], replan_after=10)

    true_db = np.tile(-50.0 - np.arange(16), (8, 1))
    np.savez(tmp_path / "slope.npz", rss_dbm=true_db, resolution_m=4.0, origin_m=[0, 0])
    flown = radiomap.simulate_survey(tmp_path / "slope.npz", Eastward, steps=np.int64(10), initial=0, method="kriging")
    assert np.ptp(flown.samples.position_m, axis=0) == pytest.approx([40, 0, 0])
    assert flown.rmse_db == pytest.approx(np.sqrt(np.mean((flown.layers.rss_dbm - true_db) ** 2)), abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"time": 9}, "the nearest is time_s"), ({"planner": "best"}, "'tour'"), ({"planner": len}, "a class")],
)
def test_a_wrong_argument_is_named(arguments, cause):
    with pytest.raises(RadiomapError, match=cause):
        radiomap.simulate_survey(SITE, **arguments)
