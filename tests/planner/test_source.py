from dataclasses import replace

import numpy as np
import pytest
from support.volumes import densely, layers_over

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.location import Location
from radiomap_core.settings import MotionSettings
from uncertainty_planner.objectives import make_objective
from uncertainty_planner.planners import make_planner
from uncertainty_planner.request import FOUND, PathRequest
from uncertainty_planner.settings import PlannerSettings

VOLUME = Volume(Grid((50, 50), 8.0), [40, 60])
REQUEST = PathRequest(VOLUME, MotionSettings(speed_mps=8), np.array([200.0, 200, 40]), time_s=200)
WEST, EAST = (80, 200), (330, 200)


def believing(*beliefs, **others):
    """Layers with a transmitter for each place and deviation."""
    rng = np.random.default_rng(0)
    locations = tuple(Location.of_draws(rng.normal(*belief, (1000, 2)), VOLUME.grid, 1) for belief in beliefs)
    layers = layers_over(VOLUME, transmitters=len(beliefs), locations=locations, **others)
    layers.count[:, 0, 25, 25] = 1
    return layers


def plan(layers, request=REQUEST, **values):
    return make_planner(PlannerSettings(objective="source", **values)).plan_path(layers, request)


def nearest_m(path, place_m):
    return np.hypot(*(densely(path.points_m, 2)[:, :2] - place_m).T).min()


@pytest.mark.parametrize(("name", "wanted_m", "other_m"), [("a", WEST, EAST), ("b", EAST, WEST)])
def test_the_named_transmitter_is_hunted_and_from_the_lowest_altitude(name, wanted_m, other_m):
    path = plan(believing((WEST, 15), (EAST, 15)), hunt=name)
    assert nearest_m(path, wanted_m) < 25
    assert nearest_m(path, other_m) > 100
    assert path.points_m[:, 2] == pytest.approx(40)


def test_one_that_is_found_or_was_given_makes_way_for_the_next():
    assert nearest_m(plan(believing((WEST, 4), (EAST, 20)), stop_radius_m=20), WEST) > 100
    given_m = np.array([[*WEST, 5], [np.nan] * 3])
    assert nearest_m(plan(believing((WEST, 20), (EAST, 20), transmitters_m=given_m)), WEST) > 100


def test_the_hunt_stops_when_all_that_it_is_for_are_within_the_radius():
    layers = believing((WEST, 4), (EAST, 20))
    asked = [{"stop_radius_m": 50}, {"stop_radius_m": 20}, {"stop_radius_m": 20, "hunt": "a"}, {}]
    assert [plan(layers, **values).reason for values in asked] == [FOUND, "", FOUND, ""]


def test_one_that_has_not_turned_up_yet_is_looked_for_everywhere():
    path = plan(believing((WEST, 4)), replace(REQUEST, open_loop=True), hunt="later", stop_radius_m=50)
    assert len(np.unique(densely(path.points_m, 4)[:, :2] // 200, axis=0)) == 4


def test_one_beyond_the_site_is_approached_along_its_edge():
    path = plan(believing(((700, 100), 30)))
    assert VOLUME.allows(path.points_m)
    assert nearest_m(path, (400, 100)) < 40


def test_silence_does_not_hide_the_likely_ground_but_readings_use_it_up():
    layers = believing((WEST, 15))
    objective = make_objective(PlannerSettings(objective="source"))
    silent = replace(layers, unheard=np.ones(layers.count.shape, bool))
    before = objective.shares(silent, ~VOLUME.blocked)[0, 0]
    assert before[20:30, 5:15].sum() > 0.4  # on 4 % of the ground
    layers.count[0, 0, 25] = 1
    assert objective.shares(layers, ~VOLUME.blocked)[0, 0, 25].sum() < before[25].sum() / 4


def test_a_hunt_that_cannot_be_meant_is_refused():
    with pytest.raises(RadiomapError, match=r"--objective\) to source"):
        PlannerSettings(stop_radius_m=20)
    with pytest.raises(RadiomapError, match="no transmitter c to hunt; give --hunt one of a, b"):
        PlannerSettings(objective="source", hunt="c").check_hunt(("a", "b"))
