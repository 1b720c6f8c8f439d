"""The YAML file of the nodes' parameters."""

import json

import pytest

from radiomap.settings.parameter_file import DEFAULT_PARAMETERS, NODE_SETTINGS, read_parameters
from radiomap_core.errors import RadiomapError
from radiomap_core.resources import shipped
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR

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


def parameters(tmp_path, content, **overrides):
    (path := tmp_path / "params.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_parameters(path, overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_values_get_their_settings_types_however_the_file_was_saved(tmp_path, encoding, line_end):
    found = parameters(tmp_path, YAML.replace("\n", line_end).encode(encoding), steps="50")
    bridge = {"steps": 50, "seed": 7, "area": ["Feld Süd.plan"], "anchor": [47.5, 8.0], "speed_mps": 4.0}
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


def test_what_ros2_param_dump_writes_is_a_parameter_file(tmp_path):
    dump = """\
/radiomap/uav_sim_bridge:
  ros__parameters:
    accept_unsafe: null
    area: ''
    layer_m:
    - 40.0
    - 60.0
    qos_overrides:
      /tf:
        publisher:
          depth: 100
    radio_transmitter: '0123'
    start_type_description_service: true
    use_sim_time: false

/radiomap/uncertainty_planner:
  ros__parameters:
    threshold_db: -85.0
"""
    bridge = {"use_sim_time": False, "layer_m": [40.0, 60.0], "radio_transmitter": "0123"}
    assert parameters(tmp_path, dump) == {BRIDGE: bridge, RECONSTRUCTOR: {}, PLANNER: {"threshold_db": -85.0}}
