"""From the YAML file and the environment to a site and its legs."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.rig import GRID, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.legs import flyable_legs
from radiomap_core.resources import shipped
from radiomap_core.samples import Samples
from radiomap_core.settings.nodes import BRIDGE, NODE_SETTINGS, PLANNER, RECONSTRUCTOR, BridgeSettings
from radiomap_core.settings.parameter_file import DEFAULT_PARAMETERS, read_parameters
from radiomap_core.site import Site
from uav_sim_bridge.site_builder import SiteBuilder

YAML = """\
/**:
  ros__parameters:
    seed: 7
radiomap:
  uav_sim_bridge:
    ros__parameters:
      speed_mps: 4      # a whole number, where ROS would insist on 4.0
      max_time_s: 6e2
      anchor: [47.5, 8]
      area: Feld Süd.plan
      radio_transmitter: 10:20:30:40:50:59
      size_m:
"""
HOME = Anchor(47.5, 8.0)


def parameters(tmp_path, content, **overrides):
    (path := tmp_path / "params.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_parameters(path, overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_values_get_their_settings_types_however_the_file_was_saved(tmp_path, encoding, line_end):
    found = parameters(tmp_path, YAML.replace("\n", line_end).encode(encoding), steps="50")
    bridge = {"steps": 50, "seed": 7, "area": "Feld Süd.plan", "anchor": [47.5, 8.0], "speed_mps": 4.0}
    bridge |= {"max_time_s": 600.0, "radio_transmitter": "10:20:30:40:50:59"}
    wanted = {BRIDGE: bridge, RECONSTRUCTOR: {"seed": 7}, PLANNER: {"seed": 7}}
    assert json.dumps(found, sort_keys=True) == json.dumps(wanted, sort_keys=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed_mps", "sped_mps", "the nearest is speed_mps"),
        pytest.param(YAML, "", "holds no settings", id="empty"),
        ("seed", "sead", "the nearest is seed"),
        ("uav_sim_bridge", "uav_bridge", "the nearest is uav_sim_bridge"),
        ("speed_mps: 4", "method: flow", "a setting of radiomap_reconstructor"),
        ("speed_mps: 4", "speed_mps: 4,5", "speed_mps is '4,5'"),
        ("speed_mps: 4", "speed_mps: .nan", "speed_mps is"),
        ("speed_mps: 4", "speed_mps: 400", "less than or equal to 20"),
        ("speed_mps: 4", "max_time_s: 60", "line 8 sets max_time_s again"),
        ("    ros__parameters", "    ros_parameters", "not under a node's `ros__parameters:`"),
        ("      area", "\tarea", "line 10 of"),
        ("size_m:", "size_m: 50", "area and size_m .*both"),
        ("size_m:", "passive: yes", "set vehicle to px4"),
        ("radiomap:", "loop: &loop\n  again: *loop\nradiomap:", "more than 100 sections"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, old, new, message):
    with pytest.raises(RadiomapError, match=message):
        parameters(tmp_path, YAML.replace(old, new))


def test_the_shipped_file_holds_the_defaults_and_its_comments_name_real_settings():
    path = shipped(DEFAULT_PARAMETERS)
    for name, values in read_parameters(path).items():
        assert values
        assert NODE_SETTINGS[name](**values).model_dump() == NODE_SETTINGS[name]().model_dump()
    suggested = {
        line.split()[1][:-1] for line in path.read_text().splitlines() if line[:6] == "    # " and line[6].islower()
    }
    assert "area" in suggested
    assert suggested <= {key for record in NODE_SETTINGS.values() for key in record.model_fields}


def site_builder(tmp_path, **settings):
    return SiteBuilder(BridgeSettings(out=str(tmp_path / "out"), **settings))


def test_a_square_around_home_is_anchored_there(tmp_path):
    site = site_builder(tmp_path, vehicle="px4", size_m=80.0, resolution_m=2.0).site(fix=HOME)
    assert (site.anchor, site.grid.bounds_m, site.grid.shape) == (HOME, (-40, -40, 40, 40), (40, 40))
    assert (~site.blocked).sum() == 38**2  # the outermost centres are 1 m from the fence, within the margin of 3 m


def test_a_no_fly_zone_from_a_file_is_blocked_and_home_must_be_inside(tmp_path):
    outline, hole = (shapely.box(*box).exterior.coords for box in ((-50, -50, 150, 50), (40, -20, 80, 20)))
    rings = [HOME.to_geographic(np.array(ring))[:, ::-1].tolist() for ring in (outline, hole)]
    (area := tmp_path / "field.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    place = site_builder(tmp_path, vehicle="px4", area=str(area))
    site = place.site(fix=HOME)
    assert [site.blocked[site.grid.cell_at(x_m, 0)] for x_m in (0, 60, 120)] == [False, True, False]
    with pytest.raises(RadiomapError, match="outside the area"):
        place.site(fix=Anchor(47.501, 8.0))


def test_buildings_within_the_clearance_are_blocked(tmp_path):
    height_m = np.zeros((20, 20))
    height_m[3, 15], height_m[15, 3] = 26, 24
    file = tmp_path / "town.npz"
    np.savez(file, rss_dbm=height_m * 0, height_m=height_m, resolution_m=4.0, origin_m=[-40.0, -40.0])
    settings = {"vehicle": "px4", "buildings": str(file), "altitude_m": 30.0, "margin_m": 0.0}
    assert np.argwhere(site_builder(tmp_path, anchor=(47.5, 8), **settings).site(fix=HOME).blocked).tolist() == [
        [3, 15]
    ]
    with pytest.raises(RadiomapError, match="set anchor"):
        site_builder(tmp_path, **settings)


def test_a_second_battery_keeps_the_first_ones_map_and_refuses_another_survey(tmp_path):
    with pytest.raises(RadiomapError, match="holds no flown survey"):
        site_builder(tmp_path, vehicle="px4", resume=True)
    first = site_builder(tmp_path, vehicle="px4").site(fix=HOME)
    (tmp_path / "out/site.json").write_text(first.to_json())
    write_samples(
        tmp_path / "out/samples.csv", Samples(np.zeros(1), np.zeros((1, 3)), np.zeros(1), np.array(["flight"]))
    )

    moved = Anchor(*HOME.to_geographic([10.0, -5.0]).tolist())
    second = site_builder(tmp_path, vehicle="px4", resume=True).site(fix=moved)
    assert (second.grid, second.anchor, second.survey_id) == (first.grid, HOME, first.survey_id)
    assert second.home_m == pytest.approx((10, -5))
    for key, value in {"altitude_m": 40.0, "radio_transmitter": "any", "offset_db": 3.0}.items():
        with pytest.raises(RadiomapError, match=f"another {key.removesuffix('_m')}"):
            site_builder(tmp_path, vehicle="px4", resume=True, **{key: value}).site(fix=moved)
    with pytest.raises(RadiomapError, match="already holds a survey"):
        site_builder(tmp_path, vehicle="px4")


def test_a_site_survives_its_message_and_a_damaged_one_is_refused():
    obstacles = np.random.default_rng(0).random(GRID.shape) < 0.1
    site = open_site(obstacles=obstacles, fence=shapely.Point(0, 0).buffer(40), anchor=HOME, margin_m=2.0)
    copy = Site.from_json(site.to_json())
    assert (copy.grid, copy.anchor, copy.fence, copy.margin_m) == (GRID, HOME, site.fence, 2)
    assert np.array_equal(copy.obstacles, obstacles)
    for text in ("", "[]", site.to_json()[:-30], replace(site, obstacles=obstacles[:3]).to_json()):
        with pytest.raises(RadiomapError, match="damaged"):
            Site.from_json(text)


def test_a_staircase_becomes_straight_legs_with_a_corner_where_planning_resumes():
    stairs = np.cumsum([(5, 5)] + [(0, 1), (1, 0)] * 10 + [(0, 1)] * 10, 0)
    start_m = GRID.centres_m(stairs[0]) + 0.5
    legs, firm = flyable_legs(open_site().airspace, start_m, stairs, 24, 4.0)
    assert (legs.tolist(), firm) == ([start_m.tolist(), *GRID.centres_m(stairs[[20, 24, 30]]).tolist()], 3)


def test_a_diagonal_step_past_a_blocked_corner_is_flown_around_it():
    obstacles = np.zeros(GRID.shape, bool)
    obstacles[5, 6] = True
    cells = np.array([(4, 4), (5, 5), (6, 6), (7, 7)])
    legs, _ = flyable_legs(open_site(obstacles=obstacles).airspace, GRID.centres_m(cells[0]), cells, 3, 4.0)
    assert not shapely.LineString(legs).intersects(shapely.box(-26, -50, -22, -46))
    assert legs[[0, -1]].tolist() == GRID.centres_m(cells[[0, -1]]).tolist()
