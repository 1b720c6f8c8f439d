"""The call that every planner answers."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.volumes import densely, layers_over, town

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.path_check import path_problem
from radiomap_core.geo.trajectory import Timetable
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.settings import MotionSettings
from uncertainty_planner.curves import Curve
from uncertainty_planner.objectives import Objective
from uncertainty_planner.planners import PathPlanner, Planner, make_planner
from uncertainty_planner.planners.tour import nodes
from uncertainty_planner.request import ACCURATE_ENOUGH, BUDGET_SPENT, NOWHERE_TO_GO, FlightPath, PathRequest
from uncertainty_planner.route import Route
from uncertainty_planner.settings import OBJECTIVES, PLANNERS, PlannerSettings

MOTION = MotionSettings(speed_mps=8)
OPEN = Volume(Grid((24, 32), 8.0), [40, 60])
START = np.array([4.0, 4.0, 40.0])
every_planner = pytest.mark.parametrize("name", PLANNERS)


@pytest.fixture(autouse=True, scope="module")
def few_nodes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nodes, "NODES", 150)
        yield


def plan(name, layers, request, **values):
    return make_planner(PlannerSettings(planner=name, candidates=4, **values)).plan_path(layers, request)


@every_planner
@settings(max_examples=10)
@given(st.integers(0, 9999))
def test_a_path_stays_in_the_volume_and_within_every_limit(name, seed):
    rng = np.random.default_rng(seed)
    volume = town(rng)
    home_m = np.add(volume.grid.origin_m, 10)
    limit = ["time_s", "distance_m", "home_within_s", "home_within_m"][rng.integers(4)]
    amount = rng.uniform(30, 120) * (1 if limit.endswith("s") else 6)
    open_loop, most_corners = [(False, None), (False, None), (True, None), (True, 12)][rng.integers(4)]
    start_m = np.r_[home_m, rng.uniform(volume.lowest_m, volume.highest_m)]
    request = PathRequest(volume, MOTION, start_m, home_m=home_m, open_loop=open_loop, most_corners=most_corners)
    layers = layers_over(volume, rng.uniform(1, 5, volume.grid.shape), transmitters=2)
    path = plan(name, layers, replace(request, **{limit: amount}), effort=0.3)

    assert (path.reason, path.points_m[0].tolist()) == ("", start_m.tolist())
    assert 1 < path.firm <= len(path.points_m) <= (most_corners or math.inf)
    assert path_problem(volume, path.points_m, home_m) == ""
    points_m = densely(path.points_m, 0.5)
    assert shapely.contains_xy(volume.polygon.buffer(-2.9), points_m[:, :2]).all()
    assert (points_m[:, 2] + 1e-3 >= volume.roofs_m[tuple(volume.grid.cells_at(points_m[:, :2]).T)]).all()
    if open_loop:
        assert (path.firm, path.points_m[-1, :2].tolist()) == (len(path.points_m), home_m.tolist())
    if limit.startswith("home") or not open_loop:
        way_m = volume.route(path.points_m[-1], home_m) if limit.startswith("home") else path.points_m[-1:]
        table = Timetable(np.vstack([path.points_m, way_m]), MOTION)
        assert (table.duration_s if limit.endswith("s") else table.length_m) <= amount + 1e-3


@every_planner
def test_a_spent_budget_and_a_good_enough_map_each_end_the_survey(name):
    request, known = PathRequest(OPEN, MOTION, START, time_s=60), layers_over(OPEN, 0.9, count=1, transmitters=2)
    assert plan(name, known, replace(request, time_s=0.5)).reason == BUDGET_SPENT
    assert plan(name, known, replace(request, time_s=-3)).reason == BUDGET_SPENT
    assert plan(name, known, request, stop_error_db=1).reason == ACCURATE_ENOUGH
    known.std_db[1, 0] = 2  # one layer of the four is enough to go on
    assert plan(name, known, request, stop_error_db=1).reason == ""
    with pytest.raises(RadiomapError, match="limit"):
        plan(name, known, replace(request, time_s=math.inf))


@every_planner
def test_a_pilot_outside_the_fence_is_given_a_path_inside_it(name):
    volume = Volume(OPEN.grid, [40, 60], polygon=shapely.box(60, 60, 250, 190))
    path = plan(name, layers_over(volume), PathRequest(volume, MOTION, START, time_s=60))
    assert len(path.points_m) > 1
    assert volume.allows(path.points_m)


def test_a_planner_that_only_knows_cells_flies_level_on_the_map_of_its_altitude():
    class Eastward(Planner):
        def _route(self, estimate, start, free, budget):
            seen.append((estimate.rss_dbm[0, 0], estimate.std_db[0, 0]))
            return Route(np.c_[np.full(20, start[0]), start[1] + np.arange(20)], replan_after=10)

    seen = []
    levels, deviations = (np.reshape(values, (2, 2, 1, 1)) for values in ([-50, -70, -80, -65], [9.0, 1, 9, 7]))
    layers, request = layers_over(OPEN, deviations, levels, transmitters=2), PathRequest(OPEN, MOTION, START, time_s=99)
    path = Eastward(PlannerSettings()).plan_path(layers, replace(request, start_m=np.array([4.0, 4, 60])))
    assert (path.points_m.tolist(), path.firm) == ([[4, 4, 60], [84, 4, 60], [156, 4, 60]], 2)
    assert seen == [(-65, 5)]


def test_a_planner_that_chooses_heights_has_its_path_cut_to_the_limits():
    class Upward(PathPlanner):
        def _path(self, layers, request, free):
            return Curve.through(request, np.array([request.start_m, (244, 4, 50)])).as_path(request, math.inf)

    path = Upward(PlannerSettings()).plan_path(layers_over(OPEN), PathRequest(OPEN, MOTION, START, distance_m=120))
    assert path.points_m[-1] == pytest.approx([124, 4, 45], abs=0.2)


@pytest.mark.parametrize(("goal_m", "end_m"), [((200, 4, 40), (200, 4, 40)), ((204, 164, 40), (40, 4, 40))])
def test_a_careless_planner_gets_a_path_that_the_bridge_accepts(goal_m, end_m):
    class Straight(PathPlanner):
        def _path(self, layers, request, free):
            return FlightPath(np.array([START, (40, 4, 40), goal_m]), firm=3)

    roofs_m = np.zeros(OPEN.grid.shape)
    roofs_m[:10, 12] = roofs_m[17, 22:] = roofs_m[17:, 22] = np.inf  # a wall, and a yard with no way in
    volume = Volume(OPEN.grid, [40], roofs_m, margin_m=3)
    request = PathRequest(volume, MOTION, START, time_s=200, home_m=START[:2])
    path = Straight(PlannerSettings()).plan_path(layers_over(volume), request)
    assert path_problem(volume, path.points_m, START[:2]) == ""
    assert path.points_m[-1].tolist() == list(end_m)


class NorthEast(Objective):
    """Wants the second transmitter's readings in one corner, until there are some."""

    def loss(self, layers, counted):
        loss = np.zeros(counted.shape)
        loss[1, :, 16:, 24:] = 1
        return loss

    def stop_reason(self, layers, free):
        return "it has been there" if layers.count[1, :, 16:, 24:].any() else ""


@pytest.mark.parametrize("name", ["tour", "greedy", "uaps", "paper"])
def test_one_class_and_its_line_in_the_table_steer_and_stop_a_planner(name, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "db", f"{__name__}:NorthEast")
    layers = layers_over(OPEN, transmitters=2)
    layers.count[:, 0, 0, 0] = 1
    request = PathRequest(OPEN, MOTION, START, time_s=60)
    assert (plan(name, layers, request).points_m[:, :2] > (192, 128)).all(1).any()
    layers.count[1, 0, 20, 30] = 1
    assert plan(name, layers, request).reason == "it has been there"


@every_planner
def test_no_planner_crosses_a_wall_and_a_walled_in_vehicle_is_told_so(name):
    roofs_m = np.zeros(OPEN.grid.shape)
    roofs_m[:, 10] = np.inf
    volume = Volume(OPEN.grid, [40], roofs_m)
    layers = layers_over(volume, np.where(np.arange(32) > 10, 50.0, 1.0))
    request = PathRequest(volume, MOTION, START, distance_m=400)
    assert 4 < plan(name, layers, request).points_m[:, 0].max() < 80
    roofs_m[1] = roofs_m[:, 1] = np.inf
    assert plan(name, layers, replace(request, volume=Volume(OPEN.grid, [40], roofs_m))).reason == NOWHERE_TO_GO


def test_without_a_clock_the_lawnmower_flies_as_many_even_lanes_as_its_distance_allows():
    volume = Volume(Grid((40, 50), 8.0), [40])
    points_m = plan("lawnmower", layers_over(volume), PathRequest(volume, MOTION, START, distance_m=8 * 230)).points_m
    lanes = np.abs(np.diff(points_m[:, 0])) > 200
    assert (points_m[:-1, 1][lanes] // 8).tolist() == [5, 15, 25, 35]


def test_the_lawnmower_shares_as_many_lanes_as_fit_among_the_altitudes_and_keeps_to_them():
    planner, layers = make_planner(PlannerSettings(planner="lawnmower")), layers_over(OPEN)
    request = PathRequest(OPEN, MOTION, START, time_s=215)
    points_m = planner.plan_path(layers, request).points_m
    legs_m = np.diff(points_m, axis=0)
    lanes = np.flatnonzero(np.abs(legs_m[:, 0]) > 100)
    assert points_m[lanes, 2].tolist() == pytest.approx([40, 40, 40, 60, 60, 60])
    assert points_m[lanes, 1].tolist() == pytest.approx([20, 84, 148, 172, 108, 44])
    later = replace(request, start_m=points_m[lanes[2]] + legs_m[lanes[2]] / 2, time_s=200)
    assert np.array_equal(planner.plan_path(layers, later).points_m[1:], points_m[lanes[2] + 1 :])


@pytest.mark.parametrize("name", ["tour", "uaps", "paper", "lawnmower"])
def test_one_open_loop_flight_spreads_over_an_unknown_area(name):
    volume = Volume(Grid((60, 60), 4.0), [40])
    request = PathRequest(volume, MOTION, START, distance_m=2000, open_loop=True)
    points_m = plan(name, layers_over(volume), request).points_m
    assert 1600 < Timetable(points_m, MOTION).length_m <= 2000.001
    assert len(np.unique(densely(points_m, 4)[:, :2] // 60, axis=0)) >= (14 if name == "paper" else 16)


@pytest.mark.parametrize("name", ["tour", "greedy", "lawnmower", "uaps"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2)])
@pytest.mark.parametrize("altitudes_m", [[40], range(40, 80, 5)], ids=len)
def test_the_smallest_areas_get_a_path_or_a_reason(name, shape, altitudes_m):
    volume = Volume(Grid(shape, 8.0), altitudes_m)
    request = PathRequest(volume, MOTION, START, home_m=START[:2], home_within_s=40)
    path = plan(name, layers_over(volume), request, effort=0.1)
    assert volume.allows(path.points_m)
    assert bool(path.reason) == (len(path.points_m) == 1)
    assert shape == (1, 1) or not path.reason
