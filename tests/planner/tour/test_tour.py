from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.volumes import layers_over

from radiomap_core.covariance import Covariance
from radiomap_core.geo.trajectory import Timetable
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.settings import MotionSettings
from uncertainty_planner.curves import Curve
from uncertainty_planner.planners import make_planner
from uncertainty_planner.planners.tour import nodes
from uncertainty_planner.planners.tour.search import TourSearch
from uncertainty_planner.request import PathRequest
from uncertainty_planner.settings import PlannerSettings

MOTION = MotionSettings(speed_mps=8)
VOLUME = Volume(Grid((48, 48), 8.0), [40, 60, 80])
REQUEST = PathRequest(VOLUME, MOTION, np.array([4.0, 4, 40]), time_s=300, sample_rate_hz=1)
SHAPE = (3, 48, 48)
NORTH_EAST, SOUTH_WEST = np.s_[2, 30:, 30:], np.s_[0, :18, :18]


@pytest.fixture(autouse=True)
def few_nodes(monkeypatch):
    monkeypatch.setattr(nodes, "NODES", 300)


def plan(layers, request=REQUEST, **values):
    return make_planner(PlannerSettings(**values)).plan_path(layers, request)


def each_second(path):
    table = Timetable(path.points_m, MOTION)
    return table.points_m(table.along_m(np.arange(table.duration_s)))


def patch(where, inside, outside):
    values = np.full(SHAPE, float(outside))
    values[where] = inside
    return values


def share_in_the_north_east(path):
    return np.mean((each_second(path) > (220, 220, 65)).all(1))


def carry_on(planner, layers):
    """A first path, and the next from where that one hands over."""
    first = planner.plan_path(layers, REQUEST)
    table, along_m = Timetable(first.points_m, MOTION), Timetable(first.points_m[: first.firm], MOTION).length_m
    velocity_mps, left_s = table.directions(along_m) * table.speeds_mps(along_m), 301 - table.times_s(along_m)
    return first, replace(REQUEST, start_m=first.points_m[first.firm - 1], velocity_mps=velocity_mps, time_s=left_s)


def test_the_tour_leaves_less_variance_than_the_lawnmower():
    covariance, places_m = Covariance(), np.random.default_rng(0).uniform((0, 0, 40), (384, 384, 80), (600, 3))
    places_m[:, 2] = 20 * np.round(places_m[:, 2] / 20)

    def variance_left(path):
        track_m = each_second(path)
        seconds = np.arange(len(track_m))
        errors_db2 = 1.5**2 * np.exp(-np.abs(seconds[:, None] - seconds) / 20) + 2.5**2 * np.eye(len(seconds))
        cross = covariance.between(places_m, track_m)
        gram = covariance.between(track_m, track_m) + errors_db2
        return 6**2 + 2.5**2 - np.mean((cross * np.linalg.solve(gram, cross.T).T).sum(1))

    layers = layers_over(VOLUME)
    assert variance_left(plan(layers)) < 0.93 * variance_left(plan(layers, planner="lawnmower"))


def test_the_tour_fills_its_time_at_nearly_full_speed():
    table = Timetable(plan(layers_over(VOLUME)).points_m, MOTION)
    assert 290 < table.duration_s <= 300
    assert table.length_m > 0.94 * 8 * table.duration_s


@pytest.mark.parametrize(
    ("objective", "layers"),
    [
        ("db", {"std_db": patch(NORTH_EAST, 6, 0.5)}),
        ("db", {"rss_dbm": patch(NORTH_EAST, -60, -110), "floor_db": -90}),
        ("db", {"unheard": patch(NORTH_EAST, 0, 1)[None] > 0}),
        ("power", {"rss_dbm": patch(NORTH_EAST, -40, -60)}),
        ("coverage", {"rss_dbm": patch(NORTH_EAST, -70, -40)}),
        ("coverage", {"rss_dbm": [np.full(SHAPE, -70), patch(NORTH_EAST, -99, -40)], "transmitters": 2}),
        ("db", {"std_db": [np.full(SHAPE, 0.1), patch(NORTH_EAST, 6, 0.1)], "transmitters": 2}),
    ],
    ids=[
        "uncertain",
        "above the floor",
        "heard",
        "strong",
        "at the threshold",
        "no other server",
        "second transmitter",
    ],
)
def test_each_objective_spends_the_flight_where_its_loss_is(objective, layers):
    path = plan(layers_over(VOLUME, count=patch(SOUTH_WEST, 1, 0), **layers), objective=objective, threshold_db=-70)
    assert share_in_the_north_east(path) > 0.45


def test_a_replan_follows_the_new_map_and_carries_on_without_slowing():
    planner = make_planner(PlannerSettings())
    first, later = carry_on(planner, layers_over(VOLUME))
    flown = Timetable(first.points_m[: first.firm], MOTION)
    assert 30 < flown.duration_s < 70
    assert share_in_the_north_east(first) < 0.2
    assert np.array_equal(first.candidates_m[0], first.points_m[first.firm - 1])

    second = planner.plan_path(layers_over(VOLUME, patch(NORTH_EAST, 6, 0.5), count=patch(SOUTH_WEST, 1, 0)), later)
    joined = Timetable(np.vstack([first.points_m[: first.firm], second.points_m]), MOTION)
    assert joined.speeds_mps(flown.length_m) > 0.85 * np.linalg.norm(later.velocity_mps)
    assert share_in_the_north_east(second) > 0.45


def test_with_nothing_to_tell_tours_apart_the_lawnmower_is_flown():
    certain = layers_over(VOLUME, std_db=0.01, count=1)
    mown = plan(certain, planner="lawnmower").points_m
    assert np.array_equal(plan(certain, objective="coverage", threshold_db=-90).points_m, mown)
    assert np.array_equal(plan(layers_over(VOLUME, std_db=np.nan)).points_m, mown)


def test_a_tour_that_is_forecast_to_be_worse_loses_to_the_lawnmower(monkeypatch):
    circling = Curve.through(REQUEST, np.array([(4, 4, 40), (90, 4, 40), (90, 90, 40), (4, 90, 40)] * 7, float))
    monkeypatch.setattr(TourSearch, "best_tour", lambda *_: circling)
    layers = layers_over(VOLUME)
    assert np.array_equal(plan(layers).points_m, plan(layers, planner="lawnmower").points_m)


@pytest.mark.parametrize("most_corners", [None, 200])
def test_a_round_trip_uses_its_time_and_surveys_on_the_way_home(most_corners):
    home_m = np.array([4.0, 4])
    request = replace(REQUEST, time_s=np.inf, home_m=home_m, home_within_s=300, open_loop=True)
    path = plan(layers_over(VOLUME, patch(NORTH_EAST, 6, 1)), replace(request, most_corners=most_corners))
    assert 290 < Timetable(path.points_m, MOTION).duration_s <= 300.001
    assert path.points_m[-1, :2] == pytest.approx(home_m)
    assert share_in_the_north_east(path) > 0.25


def test_a_roof_is_crossed_above_it_and_the_flight_keeps_its_speed():
    roofs_m = np.zeros(SHAPE[1:])
    roofs_m[:, 22:26] = 58
    volume = Volume(VOLUME.grid, VOLUME.altitudes_m, roofs_m)
    std_db = np.ones(SHAPE)
    std_db[0] = 5
    track_m = each_second(plan(layers_over(volume, std_db), replace(REQUEST, volume=volume)))
    assert track_m[(track_m[:, 0] > 176) & (track_m[:, 0] < 208), 2].min() >= 58 - 1e-3
    assert np.mean((track_m[:, 0] > 208) & (track_m[:, 2] < 50)) > 0.2
    assert np.linalg.norm(np.diff(track_m, axis=0), axis=1).mean() > 7


def test_a_lawnmower_that_was_begun_is_carried_on():
    planner, layers = make_planner(PlannerSettings()), layers_over(VOLUME, std_db=np.nan)
    first, later = carry_on(planner, layers)
    assert np.array_equal(planner.plan_path(layers, later).points_m, first.points_m[first.firm - 1 :])


def test_a_replan_with_little_effort_keeps_what_the_last_plan_found():
    planner, layers = make_planner(PlannerSettings()), layers_over(VOLUME, patch(NORTH_EAST, 6, 1))
    first, later = carry_on(planner, layers)
    planner.settings = PlannerSettings(effort=0.01)
    second = planner.plan_path(layers, later)
    assert np.median(cdist(each_second(second), each_second(first)).min(1)) < 8


def test_when_the_battery_is_the_limit_the_tour_itself_ends_near_home():
    request = replace(REQUEST, time_s=np.inf, home_m=np.array([4.0, 4]), home_within_s=300)
    path = plan(layers_over(VOLUME, patch(NORTH_EAST, 6, 1)), request)
    assert np.hypot(*(path.points_m[-1, :2] - 4)) < 100


def test_a_mission_is_shrunk_until_its_corners_fit_rather_than_cut_short(monkeypatch):
    best_tour, found = TourSearch.best_tour, []
    monkeypatch.setattr(TourSearch, "best_tour", lambda *given: found.append(best_tour(*given)) or found[-1])
    plan(layers_over(VOLUME), replace(REQUEST, open_loop=True, most_corners=200), effort=0.5)
    assert Timetable(found[0].points_m, MOTION).duration_s == pytest.approx(300, rel=0.06)
