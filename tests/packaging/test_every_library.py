"""A short way through each library that radiomap depends on. tools/floors.sh runs it on their lowest versions."""

import pkgutil
import socket
import subprocess
import sys
import urllib.request
from importlib import import_module

import numpy as np
import pytest
from support.logs import mown, rows, text, write_tlog, write_ulog
from typer.testing import CliRunner

from radiomap.cli import build_app
from radiomap.view.live import LiveView
from radiomap_core.settings.report import ViewSettings

PACKAGES = ["radiomap", "radiomap_core", "radiomap_reconstructor", "uncertainty_planner", "uav_sim_bridge"]
ROS = {"rclpy", "builtin_interfaces", "rcl_interfaces"}
OTHER_EXTRAS = {"torch", "sionna", "mitsuba", "drjit", "sklearn", "pandas", "networkx", "psutil"}


def run(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def test_every_module_imports_unless_it_needs_ros_or_another_extra():
    missing = set()
    for package in map(import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            try:
                if not module.name.endswith("__main__") and not any(word in module.name for word in ("torch", "train")):
                    import_module(module.name)
            except ModuleNotFoundError as error:
                missing.add(error.name.partition(".")[0])
    assert {name for name in missing if not name.endswith(("_msgs", "_srvs"))} <= ROS | OTHER_EXTRAS


def test_the_nodes_start_without_the_log_readers():
    pytest.importorskip("rclpy")
    nodes = "uav_sim_bridge.node, uav_sim_bridge.process.server, radiomap_reconstructor.node, uncertainty_planner.node"
    readers = ["radiomap.logs", "pyarrow", "pandas", "pynmea2", "python_calamine", "pyulog", "rosbags"]
    code = f"import sys; sys.modules.update(dict.fromkeys({readers})); import radiomap.nodes, {nodes}"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_log_becomes_every_result_and_a_mission(tmp_path, save):
    run("reconstruct", save(text(rows()).encode("utf-16")), "--out", tmp_path / "out")
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"layers.npz", "map.npz", "map.png", "map.kmz", "map.tif", "report.html"} <= written
    run("plan", tmp_path / "out", "--altitude-m", 30, "--effort", 0.1, "--out", tmp_path / "next.plan")
    assert "geoFence" in (tmp_path / "next.plan").read_text()


@pytest.mark.parametrize(("write", "name"), [(write_tlog, "a.tlog"), (write_ulog, "a.ulg")])
def test_a_flight_log_is_mapped(tmp_path, write, name):
    log = write(tmp_path / name, mown(), rssi=range(100, 159))
    run("reconstruct", log, "--method", "kriging", "--out", tmp_path / "out")
    assert np.load(tmp_path / "out" / "map.npz")["count"].sum() == 59


def test_the_live_page_is_served():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with LiveView(ViewSettings(view_port=port)) as view:
        assert b"<html" in urllib.request.urlopen(view.address, timeout=120).read()
