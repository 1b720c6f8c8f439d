"""Missions with heights, against the clock."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from support.drawings import HOME, box, place, plan
from support.missions import GRID, make_mission, save

from radiomap.pipelines.plan import campaign as pipeline
from radiomap_core.errors import RadiomapError
from radiomap_core.files.layers import save_layers
from radiomap_core.files.sample_log import read_samples, write_samples
from radiomap_core.layers import Layers
from radiomap_core.site import Site
from uncertainty_planner.request import FlightPath
from uncertainty_planner.settings import PlannerSettings

MOWER = {"planner": "lawnmower"}
HEIGHT_M = np.zeros(GRID.shape)
HEIGHT_M[5:35, 30:35] = 50  # a block from x = 20 to 40 m and y = -40 to 80 m


def flown_site(folder):
    blocked = HEIGHT_M > 25
    site = Site("a", "b", GRID, 30.0, (-60.0, 0.0), blocked, None, 3, HOME, layer_m=(30.0, 70.0), height_m=HEIGHT_M)
    (folder / "site.json").write_text(site.to_json())
    shape = (2, 2, *GRID.shape)
    levels = (np.full(shape, -70.0), np.full(shape, 6.0), np.zeros(shape, int), np.ones(2))
    save_layers(folder / "layers.npz", Layers(GRID, ("a", "b"), np.array([30.0, 70.0]), *levels, HOME))


def test_every_leg_clears_the_buildings_at_its_own_height(tmp_path):
    flown_site(tmp_path)
    mission = make_mission(tmp_path, time_s=400)
    points = np.c_[mission.xy_m, mission.z_m]
    x, y, z = np.vstack([np.linspace(a, b, 400) for a, b in pairwise(points)]).T
    over = (x > 15.1) & (x < 44.9) & (y > -44.9) & (y < 84.9)
    assert z[over].min(initial=99) >= 55
    assert 30 <= z.min() < 40 and 60 < z.max() <= 70
    assert x.max() > 80
    assert "RTL_RETURN_ALT to at least 55 m" in mission.said


def test_a_path_through_a_building_is_never_written(tmp_path, monkeypatch):
    class Reckless:
        def plan_path(self, layers, request):
            return FlightPath(np.array([request.start_m, (100, 0, 70), (-60, 0, 70)], float))

    flown_site(tmp_path)
    monkeypatch.setattr(pipeline, "make_planner", lambda settings: Reckless())
    with pytest.raises(RadiomapError, match="too near a building"):
        make_mission(tmp_path)
    assert not (tmp_path / "next.plan").exists()


def test_a_first_flight_takes_buildings_from_a_file(tmp_path):
    keys = {"resolution_m": 4.0, "origin_m": GRID.origin_m, "rss_dbm": np.zeros(GRID.shape), "height_m": HEIGHT_M}
    np.savez(tmp_path / "town.npz", **keys)
    settings = {"size_m": 400, "home": place(-60, 0), "buildings": str(tmp_path / "town.npz"), "planner": MOWER}
    with pytest.raises(RadiomapError, match="--anchor"):
        make_mission(tmp_path, **settings)
    mission = make_mission(tmp_path, anchor=place(0, 0), **settings)
    assert mission.line.distance(shapely.box(20, -40, 40, 80)) >= 5


@pytest.mark.parametrize("speed_mps", [4, 10])
def test_a_mission_fills_its_time_and_commands_its_speed_and_heading(tmp_path, speed_mps):
    settings = {"time_s": 700, "speed_mps": speed_mps, "heading_deg": 135, "altitude_m": 48}
    mission = make_mission(tmp_path, planner=MOWER, size_m=500, home=place(0, 0), **settings)
    minutes, seconds = map(int, re.search(r"duration: (\d+) min (\d+) s", mission.said).groups())
    whole_s = 60 * minutes + seconds
    assert mission.length_m / speed_mps + 48 / 2 + 48 / 1.5 < whole_s <= 700
    assert whole_s > 560
    assert mission.items[1]["command"] == 178 and mission.items[1]["params"][:2] == [1, speed_mps]
    assert set(mission.params[:, 3]) == {135}


def test_a_steady_heading_of_the_last_flight_is_kept(tmp_path):
    save(tmp_path)
    samples = read_samples(tmp_path / "samples.csv")
    write_samples(tmp_path / "samples.csv", replace(samples, heading_deg=np.resize([340.0, 10.0], len(samples))))
    assert set(make_mission(tmp_path, planner=MOWER, distance_m=300).params[:, 3]) == {355}


def test_a_return_across_a_no_fly_zone_is_warned_of_with_what_to_set(tmp_path):
    field, survey = box(-30, -80, 220, 80), box(100, 20, 200, 70)
    across = make_mission(tmp_path, plan([field], [box(60, -30, 90, 30)]), MOWER)
    assert all(words in across.said for words in ("cross a no-fly zone", "NAV_RCL_ACT 1", "no-fly: polygon 2"))
    for clear in (plan([field]), plan([field], [box(60, -70, 90, -40)], survey=survey)):
        assert "warning" not in make_mission(tmp_path, clear, MOWER).said


def test_a_home_within_the_margin_is_warned_of(tmp_path):
    assert "passes 2.0 m from the fence" in make_mission(tmp_path, plan([box(-2, -80, 220, 80)]), MOWER).said


def test_the_planner_is_told_of_transmitters_floor_and_altitudes(tmp_path, monkeypatch):
    seen, real = [], pipeline.make_planner

    class Watching:
        def plan_path(self, layers, request):
            seen.append(layers)
            return real(PlannerSettings(**MOWER)).plan_path(layers, request)

    monkeypatch.setattr(pipeline, "make_planner", lambda settings: Watching())
    (tmp_path / "masts.csv").write_text("transmitter,x_m,y_m,z_m\nnorth,0,300,25\neast,200,0,10\n")
    given = {"transmitters": str(tmp_path / "masts.csv"), "floor_db": -100, "layer_m": [80, 40]}
    make_mission(tmp_path, planner=MOWER, size_m=200, home=place(0, 0), **given)
    assert (seen[0].transmitter_names, seen[0].altitudes_m.tolist(), seen[0].floor_db) == (
        ("north", "east"),
        [40, 80],
        -100,
    )
    assert seen[0].covariances[1].source_m == (200, 0, 10)

    save(tmp_path)
    make_mission(tmp_path, planner=MOWER, layer_m=[42, 80])
    assert seen[1].std_db[0, 0, :, :40].max() == 0.5 < 6 <= seen[1].std_db[0, 1].min()
    assert seen[1].count.sum((0, 2, 3)).tolist() == [400, 0]

    save(tmp_path, count=np.zeros(GRID.shape, int))
    (tmp_path / "masts.csv").write_text("transmitter,x_m,y_m,z_m\nmast,0,300,25\n")
    make_mission(tmp_path, planner=MOWER, transmitters=given["transmitters"], floor_db=-90)
    assert (seen[2].covariances[0].source_m, seen[2].floor_db, seen[2].count.sum()) == ((0, 300, 25), -90, 2)
