"""Missions are read back with geodesics and checked against the shapes that the tests drew."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from support.drawings import HOME, box, circle, geojson, place, plan, polygon
from support.missions import GRID, Mission, make_mission, save
from support.random_areas import random_site

from radiomap.pipelines.plan import write_next_flight
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.settings import LayerSettings, MotionSettings
from radiomap_core.site import Site
from uncertainty_planner.settings import PlannerSettings


@pytest.fixture
def make(tmp_path):
    return partial(make_mission, tmp_path)


def test_the_next_flight_goes_where_the_map_is_uncertain_and_comes_back(radiomap, tmp_path):
    save(tmp_path)
    done = radiomap("plan", tmp_path, "--out", tmp_path / "next.plan", "--distance-m", 900)
    assert done.returncode == 0, done.stderr
    mission = Mission(tmp_path / "next.plan")
    assert 880 < mission.length_m <= 900
    assert mission.share_in(shapely.box(60, -60, 140, 100)) > 0.6  # a third of the map, 140 m from home
    assert mission.xy_m[[0, -1]] == pytest.approx(np.array([(-80, 10)] * 2), abs=0.01)
    assert shapely.box(*GRID.bounds_m).covers(mission.line)
    assert mission.altitudes_m == {42}
    assert all(words in done.stdout for words in ("the first sample", "fence: none", "42 m above take-off"))

    before = (tmp_path / "next.plan").read_text()
    again = radiomap("plan", "--size-m", 200, "--home", -33.8, -70.5, "--out", tmp_path / "next.plan")
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    assert (tmp_path / "next.plan").read_text() == before


def test_a_mission_has_the_keys_and_types_of_one_that_qgroundcontrol_wrote(make, shared):
    def shape(node):
        if isinstance(node, dict):
            return {key: shape(value) for key, value in node.items() if key not in ("items", "polygons")}
        if isinstance(node, list):
            return [shape(value) for value in node]
        return "number" if type(node) in (int, float) else node

    real = json.loads((shared / "plans" / "mavsdk_sample.plan").read_text())
    mission = make(size_m=150, home=place(0, 0), distance_m=500)
    assert shape(mission.document) == shape(real)
    for item in mission.items[:1] + mission.items[2:]:  # that plan sets no speed and no heading
        item["params"][3] = None if item["frame"] == 3 else 0
        twin = next(other for other in real["mission"]["items"] if other["command"] == item["command"])
        assert (shape(item), item["frame"]) == (shape(twin), twin["frame"])


def test_a_first_flight_spreads_over_the_area_and_carries_its_fence(make):
    drawn = plan([box(-50, -100, 250, 100)], [box(60, -120, 90, 40)], [circle(170, 0, 25, False)])
    mission = make(drawn, distance_m=2500, altitude_m=25)
    free = shapely.box(-50, -100, 250, 100) - shapely.box(60, -120, 90, 40) - shapely.Point(170, 0).buffer(25)
    assert free.buffer(-4.9).covers(mission.line)
    assert (mission.line.buffer(25) & free).area > 0.95 * free.area
    assert [item["command"] for item in mission.items] == [22, 178] + [16] * (len(mission.items) - 3) + [20]
    assert [item["doJumpId"] for item in mission.items] == list(range(1, len(mission.items) + 1))
    assert len(mission.items) < 80
    fence, wanted = mission.document["geoFence"], json.loads(drawn)["geoFence"]
    assert fence["circles"] == wanted["circles"]
    for ours, theirs in zip(fence["polygons"], wanted["polygons"], strict=True):
        assert ours["inclusion"] == theirs["inclusion"]
        assert np.array(ours["polygon"]) == pytest.approx(np.array(theirs["polygon"]), abs=1e-8)


@pytest.mark.parametrize("seed", range(16))
def test_missions_over_random_areas_keep_the_fence_and_the_distance(make, seed):
    site, rng = random_site(seed), np.random.default_rng(seed)
    site = replace(site, buildings=np.zeros_like(site.buildings))
    home_m = max(shapely.get_parts(site.polygon.buffer(-6)), key=shapely.area).representative_point().coords[0]
    area = geojson(polygon(*([place(*point) for point in ring[:-1]] for ring in site.rings)))
    planner, distance_m = {"planner": ["tour", "uaps", "lawnmower", "random", "drue"][seed % 5]}, rng.uniform(150, 1500)
    mission = make(area, planner, home=place(*home_m), distance_m=distance_m, margin_m=2)
    assert site.clearance_m(mission.xy_m) > 1.97
    assert 0.5 * distance_m < mission.length_m <= distance_m
    assert mission.xy_m[-1] == pytest.approx(home_m, abs=0.01)
    assert [shape["inclusion"] for shape in mission.document["geoFence"]["polygons"]] == [True] + [False] * (
        len(site.rings) - 1
    )


def test_a_long_flight_stops_at_500_items_and_still_ends_at_home(make):
    mission = make(planner={"planner": "random"}, size_m=80, home=place(0, 0), distance_m=40_000)
    assert 490 < len(mission.items) <= 500
    assert mission.xy_m[-1] == pytest.approx((0, 0), abs=0.01)


def test_an_area_beyond_the_map_counts_as_unknown(make, tmp_path):
    save(tmp_path, std_db=np.full(GRID.shape, 0.5), count=np.ones(GRID.shape, int))
    mission = make(plan([box(-100, -60, 140, 220)], home=(0, 80)), distance_m=1000)
    assert mission.share_in(shapely.box(-100, 100, 140, 220)) > 0.8


def test_a_home_beside_the_map_is_reached_directly(make, tmp_path):
    save(tmp_path)
    mission = make(home=place(200, 0), distance_m=600)
    assert (shapely.box(*GRID.bounds_m) | shapely.box(130, -8, 208, 8)).covers(mission.line)
    assert mission.share_in(shapely.box(*GRID.bounds_m)) > 0.7


def test_a_flown_survey_lends_its_fence_buildings_home_and_altitude(make, tmp_path):
    save(tmp_path)
    obstacles, fence = np.zeros(GRID.shape, bool), shapely.box(-90, -50, 130, 90)
    obstacles[:30, 30:35] = True
    (tmp_path / "site.json").write_text(Site("a", "b", GRID, 35.0, (-20.0, 0.0), obstacles, fence, 3, HOME).to_json())
    mission = make(distance_m=1200)
    assert (fence - shapely.box(20, -60, 40, 60)).buffer(-4.9).covers(mission.line)
    assert mission.xy_m[:, 0].max() > 80
    assert (*mission.xy_m[0], *mission.altitudes_m) == pytest.approx((-20, 0, 35), abs=0.01)
    with pytest.raises(RadiomapError, match="cleared for 35 m"):
        make(altitude_m=20)


def test_a_map_in_local_metres_is_placed_by_an_anchor(make, tmp_path):
    save(tmp_path, anchor=None)
    assert make(anchor=place(0, 0), distance_m=300).xy_m[0] == pytest.approx((-80, 10), abs=0.01)


@pytest.mark.parametrize(
    ("saved", "settings", "remedy"),
    [
        (None, {}, "first flight with --area"),
        (None, {"size_m": 100}, "give --home"),
        (None, {"area": geojson(polygon(box(0, 0, 99, 99)))}, "give --home"),
        (None, {"area": plan([box(10, 10, 99, 99)])}, "outside the area"),
        (None, {"size_m": 8, "home": (1, 2)}, "--margin-m"),
        (None, {"size_m": 80, "area": "{}"}, "remove one"),
        ({"anchor": None}, {}, "--anchor LATITUDE LONGITUDE"),
        ({}, {"anchor": (1, 2)}, "remove --anchor"),
        ({"altitude_m": 1.5}, {}, "give --altitude-m"),
        ({}, {"distance_m": 5}, "--distance-m"),
        ({}, {"home": place(3000, 0)}, "within 1,000 m"),
        ({}, {"size_m": 100, "home": place(3000, 0)}, "does not overlap"),
        ({}, {"size_m": 20_000}, "--resolution"),
        ({"count": np.ones(GRID.shape)}, {"planner": {"stop_error_db": 10}}, "below stop_error_db"),
    ],
)
def test_a_flight_that_cannot_be_planned_is_refused_and_writes_nothing(make, tmp_path, saved, settings, remedy):
    if saved is not None:
        save(tmp_path, **saved)
    with pytest.raises(RadiomapError, match=remedy):
        make(**settings)
    assert not (tmp_path / "next.plan").exists()


def test_a_waypoints_file_holds_the_plans_flight_in_mission_planners_format(tmp_path):
    mavwp = pytest.importorskip("pymavlink.mavwp")
    save(tmp_path)
    mission = make_mission(tmp_path, distance_m=400.0)
    records = PlanSettings(distance_m=400.0), LayerSettings(), MotionSettings(), PlannerSettings()
    write_next_flight(tmp_path, tmp_path / "next.WAYPOINTS", *records, print)
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "next.WAYPOINTS"))
    home, *rows = loader.wpoints
    assert [(row.command, row.frame) for row in rows] == [(item["command"], item["frame"]) for item in mission.items]
    places = [(row.x, row.y, row.z) for row in rows if row.command in (16, 22)]
    assert np.array(places) == pytest.approx(mission.params[:, 4:], abs=1e-7)
    assert (home.seq, home.x, home.y) == (0, *places[0][:2])
