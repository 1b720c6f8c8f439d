"""The planners of one altitude."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.estimate import Estimate
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.settings import MotionSettings, SurveySettings
from uncertainty_planner.planners import make_planner
from uncertainty_planner.request import ACCURATE_ENOUGH, NOWHERE_TO_GO, PathRequest
from uncertainty_planner.route import Route
from uncertainty_planner.settings import PlannerSettings

every_planner = pytest.mark.parametrize("name", ["uaps", "paper", "random", "drue"])


def planner_of(name, **values):
    return make_planner(PlannerSettings(planner=name, **values))


def plan(planner, estimate, start, blocked, budget):
    """The path of a vehicle that keeps to the cells, as a route of them."""
    volume = Volume(estimate.grid, [50.0], np.where(blocked, np.inf, 0))
    start_m = np.r_[estimate.grid.centres_m(np.array(start)), 50]
    request = PathRequest(volume, MotionSettings(), start_m, distance_m=4 * budget, straighten_cells=0)
    path = planner.plan_path(Layers.of(estimate), request)
    corners = path.points_m[:, 1::-1] / 4 - 0.5
    legs = [np.linspace(a, b, round(np.abs(b - a).max()) + 1)[1:] for a, b in pairwise(corners)]
    cells = np.vstack([corners[:1], *legs])
    assert np.allclose(cells, cells.round())
    firm_steps = sum(len(leg) for leg in legs[: path.firm - 1])
    return Route(cells.round().astype(int), estimate.grid.cells_at(path.candidates_m[:, :2]), firm_steps, path.reason)


def estimate_of(std_db, rss_dbm=None, count=None):
    rss_dbm = np.full(std_db.shape, -60.0) if rss_dbm is None else rss_dbm
    count = np.zeros(std_db.shape, int) if count is None else count
    return Estimate(Grid(std_db.shape, 4.0), rss_dbm, std_db, 0.0, count)


def assert_flyable(route, start, blocked, budget):
    a, b = route.cells[:-1], route.cells[1:]
    assert tuple(route.cells[0]) == start
    assert (np.abs(b - a).max(1) == 1).all()
    for iy, ix in ((b[:, 0], b[:, 1]), (a[:, 0], b[:, 1]), (b[:, 0], a[:, 1])):
        assert not blocked[iy, ix].any()
    assert np.hypot(*(b - a).T).sum() <= budget + 1e-6
    assert bool(route.reason) == (len(route.cells) == 1)
    assert route.reason or 1 <= route.replan_after < len(route.cells)


@every_planner
@given(st.integers(0, 9999), st.integers(1, 14), st.integers(1, 14), st.integers(0, 90), st.sampled_from([0, 0.3, 1]))
def test_routes_are_flyable_on_any_grid(name, seed, rows, columns, budget, sampled):
    rng = np.random.default_rng(seed)
    blocked, start = rng.random((rows, columns)) < 0.25, (int(rng.integers(rows)), int(rng.integers(columns)))
    blocked[start] = False
    std_db = rng.random(blocked.shape) * (seed % 3) + seed % 2
    estimate = estimate_of(std_db, count=(rng.random(blocked.shape) < sampled).astype(int))
    assert_flyable(plan(planner_of(name), estimate, start, blocked, budget), start, blocked, budget)


@every_planner
def test_uncertainty_behind_a_wall_is_left_alone(name):
    std_db, blocked = np.ones((12, 20)), np.zeros((12, 20), bool)
    std_db[:, 11:], blocked[:, 10] = 50, True
    route = plan(planner_of(name), estimate_of(std_db), (3, 3), blocked, 200)
    assert len(route.cells) > 1
    assert route.cells[:, 1].max() < 10


@every_planner
def test_a_walled_in_vehicle_is_told_so(name):
    route = plan(planner_of(name), estimate_of(np.ones((3, 3))), (1, 1), np.eye(3) == 0, 50)
    assert route.reason == NOWHERE_TO_GO


@pytest.mark.parametrize("name", ["uaps", "paper", "drue"])
def test_active_planners_reach_the_one_uncertain_patch(name):
    std_db = np.full((40, 60), 0.05)
    std_db[28:36, 45:55] = 5
    route = plan(planner_of(name), estimate_of(std_db), (0, 0), std_db < 0, 120)
    assert (std_db[tuple(route.cells.T)] == 5).any()


@pytest.mark.parametrize(("weak_ground", "flown"), [("unseen", True), ("sampled", False), ("blocked", False)])
def test_power_leaves_a_peak_for_weak_ground_only_while_that_is_a_void(weak_ground, flown):
    rss_dbm, std_db, count = np.full((64, 64), -50.0), np.full((64, 64), 0.5), np.zeros((64, 64), int)
    rss_dbm[:, 32:], std_db[:, 32:], count[::4, :32] = -62, 3, 1
    blocked = np.zeros((64, 64), bool)
    if weak_ground != "unseen":
        count[4::8, 36::8] = 1
    if weak_ground == "blocked":
        count[:, 45:], blocked[:, 45:] = 0, True
    planner = planner_of("uaps", objective="power")
    route = plan(planner, estimate_of(std_db, rss_dbm, count), (30, 28), blocked, 500)
    assert (np.mean(route.cells[:, 1] > 35) > 0.25) == flown


@pytest.mark.parametrize(
    ("noise_db", "sample_rate_hz", "diagonals"), [(1.0, None, False), (0.0, None, True), (1.0, 1.0, True)]
)
def test_power_flies_from_cell_to_cell_where_only_more_readings_help(noise_db, sample_rate_hz, diagonals):
    std_db, count = np.full((40, 40), 0.1), np.zeros((40, 40), int)
    std_db[28:, 28:], count[::3, ::3] = 0.6, 1
    estimate = replace(estimate_of(std_db, count=count), noise_db=noise_db, altitude_m=50.0)
    volume, start_m = Volume(estimate.grid, np.array([50.0]), None), np.array([2.0, 2.0, 50.0])
    request = PathRequest(
        volume, SurveySettings(), start_m, distance_m=400, sample_rate_hz=sample_rate_hz, straighten_cells=0
    )
    path = planner_of("uaps", objective="power").plan_path(Layers.of(estimate), request)
    assert (np.abs(np.diff(path.points_m[:, :2], axis=0)) > 0).all(1).any() == diagonals


def test_drue_leaves_a_peak_whose_uncertainty_never_falls():
    std_db = np.ones((128, 128))
    std_db[8:16, 8:16] = 2
    planner = planner_of("drue")
    goals = [plan(planner, estimate_of(std_db), (0, 0), std_db < 0, 999).candidates[0] for _ in range(25)]
    assert (std_db[tuple(goals[0])], std_db[tuple(goals[-1])]) == (2, 1)


def test_the_planner_stops_on_a_small_error_only_once_the_area_has_been_seen():
    planner, blocked = planner_of("uaps", stop_error_db=1), np.zeros((30, 30), bool)
    corner, spread = np.zeros((2, 30, 30), int)
    corner[0, :8], spread[::4, ::4] = 1, 1

    def reason(std_db, count):
        return plan(planner, estimate_of(np.full((30, 30), std_db), count=count), (0, 0), blocked, 99).reason

    assert [reason(0.9, spread), reason(1.1, spread), reason(0.9, corner)] == [ACCURATE_ENOUGH, "", ""]
