"""What can be checked of the launch files where ROS's `launch` is not installed."""

import ast
import io
import json
import os
import re
import runpy
import socket
import sys
from contextlib import redirect_stdout
from fnmatch import fnmatch
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
import setuptools

from radiomap.pipelines.node_parameters import describe_launch
from radiomap.settings.parameter_file import NODE_SETTINGS
from radiomap_core.errors import RadiomapError
from radiomap_core.ros import transport
from radiomap_core.ros.transport import transport_environment
from radiomap_core.settings.node import BRIDGE, RECONSTRUCTOR, SIM_TIME

ROOT = Path(__file__).resolve().parents[2]
FAST_DDS = "rmw_fastrtps_cpp"


@pytest.fixture(autouse=True)
def no_ros_variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("ROS_", "RADIOMAP_", "FAST"))]:
        monkeypatch.delenv(name)


@pytest.fixture
def launch(monkeypatch, tmp_path):
    """Run the launch file with stand-ins for ROS's classes. Gives what each node was started with, by executable."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    file = ROOT / "launch" / "bringup.launch.py"
    ros = MagicMock()
    ros.get_package_share_directory.return_value = ros.get_package_prefix.return_value = str(ROOT)
    for name in re.findall(r"^from ((?:launch|ament)[\w.]*)", file.read_text(), re.MULTILINE):
        monkeypatch.setitem(sys.modules, name, ros)
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("atexit.register", lambda *_: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)

    def prepare(command, **_):
        with redirect_stdout(io.StringIO()) as output:
            describe_launch(*command[1:])
        return SimpleNamespace(returncode=0, stdout=output.getvalue(), stderr="")

    def run(**arguments):
        module = runpy.run_path(str(file))
        module["generate_launch_description"]()
        defaults = {call.args[0]: call.kwargs["default_value"] for call in ros.DeclareLaunchArgument.call_args_list}
        assert set(arguments) <= set(defaults)
        with monkeypatch.context() as patch:
            patch.setattr("subprocess.run", prepare)
            module["actions"](SimpleNamespace(launch_configurations=defaults | arguments))
        return {call.kwargs["executable"]: call.kwargs for call in ros.Node.call_args_list}

    return run


@pytest.mark.parametrize("name", ["bringup", "view"])
def test_a_launch_file_imports_only_what_ros_brings(name):
    nodes = list(ast.walk(ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    packages = {module.partition(".")[0] for module in modules}
    assert packages - sys.stdlib_module_names - {"ament_index_python"} == {"launch", "launch_ros"}


def test_every_launch_override_is_a_setting():
    tree = ast.parse((ROOT / "launch" / "bringup.launch.py").read_text())
    overrides = next(ast.literal_eval(n.value) for n in tree.body if ast.unparse(n).startswith("OVERRIDES"))
    assert set(overrides) <= {SIM_TIME}.union(*(record.model_fields for record in NODE_SETTINGS.values()))


@pytest.mark.parametrize(
    ("distro", "confined"),
    [("humble", {"ROS_LOCALHOST_ONLY": "1"}), ("jazzy", {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"})],
)
def test_launch_gets_typed_parameters_a_fresh_binding_and_confinement(tmp_path, capsys, monkeypatch, distro, confined):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    monkeypatch.setenv("ROS_DISTRO", distro)

    def describe(**arguments):
        describe_launch(str(ROOT / "config" / "radiomap.yaml"), json.dumps({"out": str(tmp_path), **arguments}))
        return json.loads(capsys.readouterr().out)

    first = describe(layer_m="40,60", view_port="8080")
    second = describe(layer_m="[40, 60.0]")
    assert first["discovery"] == confined
    assert first["parameters"][BRIDGE]["layer_m"] == second["parameters"][BRIDGE]["layer_m"] == [40.0, 60.0]
    assert first["parameters"][RECONSTRUCTOR]["view_port"] == 8080
    keys = [{values["binding"] for values in survey["parameters"].values()} for survey in (first, second)]
    assert (len(keys[0]), len(keys[0] | keys[1])) == (1, 2)
    with pytest.raises(RadiomapError, match="floor_db is 'low'"):
        describe(floor_db="low")


@pytest.mark.parametrize(
    ("middleware", "variables", "wanted"),
    [
        ("rmw_cyclonedds_cpp", {}, {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}),
        (FAST_DDS, {"ROS_DISTRO": "humble"}, {"ROS_LOCALHOST_ONLY": "1"}),
        (FAST_DDS, {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}),
        (FAST_DDS, {"RADIOMAP_DISCOVERY_RANGE": "subnet"}, {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}),
    ],
)
def test_where_our_profile_does_not_apply_ros_confines_the_nodes(tmp_path, monkeypatch, middleware, variables, wanted):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert transport_environment(middleware, tmp_path) == wanted


def test_a_misspelt_range_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("RADIOMAP_DISCOVERY_RANGE", "nowhere")
    with pytest.raises(RadiomapError, match="set it to one of"):
        transport_environment(FAST_DDS, tmp_path)


@pytest.mark.parametrize(("distro", "capped"), [("humble", True), ("jazzy", True), ("", False)])
def test_numpy_2_is_never_installed_over_a_ros_that_was_built_on_numpy_1(monkeypatch, distro, capped):
    described = {}
    monkeypatch.setenv("ROS_DISTRO", distro)
    monkeypatch.setattr(setuptools, "setup", described.update)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    assert ("numpy<2" in described["install_requires"]) == capped


@pytest.mark.parametrize(
    ("arguments", "programs", "speedup"),
    [
        ({}, ["open_rviz"], 10),
        ({"speedup": "3"}, ["open_rviz"], 3),
        ({"rviz": "False"}, [], None),
        ({"rviz": "0", "view_port": "8080"}, [], 10),
    ],
)
def test_a_survey_that_is_watched_runs_at_a_pace_for_that(launch, arguments, programs, speedup):
    nodes = launch(**arguments)
    assert sorted(nodes) == sorted([*NODE_SETTINGS, *programs])
    assert nodes[BRIDGE]["parameters"][0].get("speedup") == speedup


def test_launch_refuses_a_switch_that_is_neither_on_nor_off(launch):
    with pytest.raises(RuntimeError, match="rviz is 'maybe'; give true or false"):
        launch(rviz="maybe")


def test_git_ignores_the_folder_that_launch_makes(launch):
    launch()
    (folder,) = Path.cwd().glob("survey*")
    assert any(fnmatch(f"/{folder.name}/", pattern) for pattern in (ROOT / ".gitignore").read_text().split())


def test_zenoh_without_a_router_is_refused_with_the_remedy(monkeypatch, tmp_path):
    for name in transport.ZENOH_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    with socket.socket() as router:
        router.bind(("127.0.0.1", 0))
        monkeypatch.setattr(transport, "ZENOH_PORT", router.getsockname()[1])
        with pytest.raises(RadiomapError, match="ros2 run rmw_zenoh_cpp rmw_zenohd"):
            transport_environment("rmw_zenoh_cpp", tmp_path)
        router.listen()
        assert transport_environment("rmw_zenoh_cpp", tmp_path)
