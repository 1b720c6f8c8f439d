"""Missions over hills, along corridors and in campaigns, judged by the formula of the ground."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.drawings import box, feature, geojson, place, plan, polygon
from support.missions import Mission, make_mission
from support.terrain import finely, hill, write_raster

from radiomap.pipelines.mission_time import arrivals_s, landing_s
from radiomap.pipelines.plan import write_next_flight
from radiomap.pipelines.plan.picture import write_picture
from radiomap.settings.plan import MissionMotion, PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.settings import LayerSettings
from uncertainty_planner.settings import PlannerSettings

MOWER = {"planner": "lawnmower"}
FIELD = plan([box(-60, -80, 260, 240)])
QUICK = {"effort": 0.1}


def above_ground_m(mission, ground=hill):
    x_m, y_m, z_m = finely(np.c_[mission.xy_m, mission.z_m]).T
    return z_m + ground(*mission.xy_m[0]) - ground(x_m, y_m)


@pytest.mark.parametrize(("altitude_m", "flown_m"), [(40, 40), (120, 115)])
def test_every_leg_keeps_its_height_over_a_hill_and_a_hollow(tmp_path, altitude_m, flown_m):
    dem = write_raster(tmp_path / "dem.tif")
    mission = make_mission(tmp_path, FIELD, MOWER, terrain=dem, altitude_m=altitude_m, distance_m=2500)
    assert np.abs(above_ground_m(mission) - flown_m).max() <= 4.2
    assert mission.z_m.max() > flown_m + 50 and mission.z_m.min() < flown_m - 30
    assert {item["frame"] for item in mission.items if item["command"] == 16} == {3}
    return_m = int(re.search(r"RTL_RETURN_ALT to at least (\d+)", mission.said)[1])
    assert return_m == pytest.approx(hill(150, 0) - hill(0, 0) + min(flown_m / 2, 30), abs=3)


def test_a_flight_rises_over_a_cliff_that_would_shut_it_in(tmp_path):
    def cliff(x_m, y_m):
        return 100 + 35.0 * (x_m > 60)

    dem = write_raster(tmp_path / "dem.tif", cliff)
    mission = make_mission(tmp_path, FIELD, MOWER, terrain=dem, altitude_m=20, distance_m=1500)
    x_m, _, z_m = finely(np.c_[mission.xy_m, mission.z_m]).T
    assert x_m.max() > 200
    assert z_m[x_m > 55].min() >= 40


def test_a_flight_rises_over_a_dense_town_unless_its_ceiling_forbids(tmp_path):
    blocks = [polygon(box(x, -90, x + 20, 250), height=30) for x in range(40, 260, 30)]
    (tmp_path / "town.json").write_text(geojson(*blocks))
    settings = {"buildings": str(tmp_path / "town.json"), "altitude_m": 25, "distance_m": 1500}
    mission = make_mission(tmp_path, FIELD, MOWER, **settings)
    x_m, _, z_m = finely(np.c_[mission.xy_m, mission.z_m]).T
    assert x_m.max() > 200
    assert 35 <= z_m[x_m > 35].min() <= z_m.max() <= 45
    low = make_mission(tmp_path, FIELD, MOWER, ceiling_m=30, **settings)
    assert (low.xy_m[:, 0].max() <= 35, low.altitudes_m, "away from a part" in low.said) == (True, {25}, True)


def test_level_ground_is_said_to_be_assumed_and_refused_where_the_area_shows_a_slope(tmp_path):
    corners = [[*corner[::-1], z_m] for corner, z_m in zip(box(-60, -60, 99, 99), (410, 412, 455, 450), strict=True)]
    area = geojson(feature("Polygon", [[*corners, corners[0]]]))
    with pytest.raises(RadiomapError, match=r"rises and falls by 45 m.*--terrain"):
        make_mission(tmp_path, area, MOWER, home=place(0, 0))
    assert "level ground is assumed" in make_mission(tmp_path, area, MOWER, home=place(0, 0), level_ground=True).said
    with pytest.raises(RadiomapError, match="ceiling of 120 m"):
        make_mission(tmp_path, FIELD, MOWER, terrain=write_raster(tmp_path / "dem.tif"), altitude_m=130)


def campaign(folder, planner, time_s=300, **settings):
    records = PlanSettings(home=place(0, 0), **settings), LayerSettings(), MissionMotion(time_s=time_s, speed_mps=8)
    flights = write_next_flight(None, folder / "day", *records, PlannerSettings(**planner), lambda line: None)
    assert max(flight.duration_s for flight in flights) <= time_s
    return [Mission(path) for path in sorted((folder / "day").glob("flight-*.plan"))], flights


@pytest.mark.parametrize("planner", [QUICK, MOWER])
def test_later_flights_go_where_the_earlier_ones_did_not(tmp_path, planner):
    missions, _ = campaign(tmp_path, planner, size_m=500, flights=3)
    places = shapely.points(np.random.default_rng(0).uniform(-250, 250, (500, 2)))
    gaps_m = np.minimum.accumulate([shapely.distance(mission.line, places) for mission in missions]).mean(1)
    assert len(missions) == 3 and gaps_m[2] < 0.9 * gaps_m[1] < 0.7 * gaps_m[0]


@pytest.mark.parametrize(("drones", "west_m"), [(2, -200), (3, -20), (4, -120)])
def test_drones_stay_apart_wherever_each_is_and_on_any_straight_return(tmp_path, drones, west_m):
    (tmp_path / "area").write_text(plan([box(west_m, -150, 200, 150)]))
    dem = write_raster(tmp_path / "dem.tif")
    missions, flights = campaign(tmp_path, MOWER, area=str(tmp_path / "area"), drones=drones, terrain=dem)
    assert len(missions) == drones
    assert min(a.line.convex_hull.distance(b.line.convex_hull) for a, b in combinations(missions, 2)) >= 15
    for mission in missions:
        assert mission.xy_m[-1] == pytest.approx(mission.xy_m[0], abs=0.01)
        assert np.abs(above_ground_m(mission) - 30).max() <= 4.2  # from its own pad
    if drones == 2:
        write_picture(tmp_path / "flights.png", flights)
        assert (tmp_path / "flights.png").stat().st_size > 20_000


def test_a_corridor_is_flown_from_end_to_end_within_its_width(tmp_path):
    line = shapely.LineString([(-200, 0), (300, 0), (500, 400)])
    (tmp_path / "line").write_text(geojson(feature("LineString", [place(*xy)[::-1] for xy in line.coords])))
    missions, _ = campaign(tmp_path, QUICK, 480, corridor=str(tmp_path / "line"), width_m=40, flights=2)
    for mission in missions:
        assert line.buffer(15.1).covers(mission.line)
        assert mission.line.buffer(16).covers(line)
    assert (missions[0].line.buffer(3) & missions[1].line).length < 0.2 * missions[1].length_m


def test_the_time_model_is_long_by_less_than_a_tenth_on_missions_that_px4_flew():
    for flown in json.loads((Path(__file__).parents[3] / "recordings/px4_missions.json").read_text()):
        corners_m = np.array(flown["corners_m"])
        model_s = arrivals_s(corners_m, MissionMotion(speed_mps=flown["speed_mps"]))[-1] + landing_s(corners_m[-1, 2])
        assert flown["armed_s"] < model_s < 1.1 * flown["armed_s"]
