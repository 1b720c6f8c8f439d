"""A height goes into a mission only when its unit and reference are certain."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.drawings import place
from support.missions import make_mission, save

from radiomap_core.errors import RadiomapError
from radiomap_core.files.layers import load_layers, save_layers


@pytest.mark.parametrize(
    ("column", "stored_m", "flown_m"),
    [
        ("relative_alt", 40_346, 30),  # millimetres
        ("relative_alt", 400, 30),  # decimetres, or feet
        ("z", 650, 30),
        ("z", 95, 30),  # as likely above the sea as above take-off
        ("ground_elevation", 80, 30),
        ("HOME.height [m]", 110, 30),
        ("height_agl_m", 42, 42),
        ("height_above_takeoff(feet)", 150, 150),
        ("", 42, 42),  # a flight log's own track
        (None, 650, 30),  # no record of the log
        (None, 130, 30),
    ],
)
def test_the_altitude_of_a_lone_map_file_is_judged_by_the_column_that_gave_it(tmp_path, column, stored_m, flown_m):
    save(tmp_path, altitude_m=stored_m)
    if column is not None:
        columns = {"level": "rssi"} | ({"altitude": column} if column else {})
        (tmp_path / "metrics.json").write_text(json.dumps({"inputs": [{"name": "log", "columns": columns}]}))
    mission = make_mission(tmp_path, planner={"planner": "lawnmower"}, distance_m=300)
    assert mission.altitudes_m == {flown_m}
    assert f"altitude: {flown_m} m above take-off, from the {'default' if flown_m == 30 else 'map'}" in mission.said
    assert ("above the 120 m" in mission.said) == (flown_m > 120)


@pytest.mark.parametrize(("stored_m", "above_home"), [(95, False), (np.nan, False), (40_346, True)])
def test_layers_of_uncertain_height_give_the_default_and_the_reason(tmp_path, stored_m, above_home):
    save(tmp_path)
    layers = replace(load_layers(tmp_path), altitudes_m=np.array([stored_m], float), above_home=above_home)
    save_layers(tmp_path / "layers.npz", layers)
    mission = make_mission(tmp_path, planner={"planner": "lawnmower"}, distance_m=300)
    assert mission.altitudes_m == {30}
    assert "from the default, since" in mission.said


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"layer_m": [40, 650]}, "at most 500"),
        ({"layer_m": [-5]}, "above 0"),
        ({"layer_m": [9], "altitude_m": 8}, "both"),
    ],
)
def test_altitudes_that_cannot_be_flown_are_refused(tmp_path, settings, words):
    with pytest.raises(RadiomapError, match=words):
        make_mission(tmp_path, size_m=100, home=place(0, 0), **settings)
