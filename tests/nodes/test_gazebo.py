"""`radiomap bringup --vehicle gazebo`, in real time over real DDS, with the stand-in where Gazebo would be."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(not find_spec("rclpy"), reason="needs ROS 2")

ALTITUDE_M = 4.0
HOME_M = (2, -2)
CLOCK = """
import time, rclpy
from rosgraph_msgs.msg import Clock
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
publisher, began_ns = rclpy.create_node("clock").create_publisher(Clock, "/clock", 1), time.monotonic_ns()
while rclpy.ok():
    publisher.publish(Clock(clock=rclpy.time.Time(nanoseconds=time.monotonic_ns() - began_ns).to_msg()))
    time.sleep(0.02)
"""


def level_dbm(x_m, y_m):
    return -60 + 0.3 * x_m - 0.2 * y_m


@pytest.fixture
def fly(tmp_path):
    """Start the stand-in and the nodes. Gives the bringup process, and a function that reads the stand-in's log."""
    x_m, y_m = np.meshgrid(*[np.arange(-14, 16, 4.0)] * 2)
    height_m = np.where((x_m > 10) & (y_m > 10), 20.0, 0)
    keys = {"resolution_m": 4.0, "origin_m": (-16, -16), "altitude_m": ALTITUDE_M, "height_m": height_m}
    np.savez(tmp_path / "truth.npz", rss_dbm=level_dbm(x_m, y_m), **keys)
    sections = {
        "uav_sim_bridge": {"truth": str(tmp_path / "truth.npz"), "clearance_m": 2.0, "planner_wait_s": 120.0},
        "radiomap_reconstructor": {"method": "kriging"},
    }
    parameters = {f"/**/{node}": {"ros__parameters": values} for node, values in sections.items()}
    namespace = f"gazebo_{os.getpid()}"
    log = tmp_path / "standin.log"
    env = {**os.environ, "ROS_DOMAIN_ID": "17", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}

    def track():
        return np.array([line.split() for line in log.read_text().split("\n")[:-1]], float).reshape(-1, 4)

    with ExitStack() as running:

        def start(*words, **options):
            process = running.enter_context(subprocess.Popen([sys.executable, *map(str, words)], env=env, **options))
            running.callback(process.terminate)
            return process

        def run(steps, use_sim_time=False):
            clock = {"/**": {"ros__parameters": {"use_sim_time": use_sim_time}}}
            (tmp_path / "params.yaml").write_text(json.dumps(parameters | clock))
            if use_sim_time:
                start("-c", CLOCK)
            output = running.enter_context(log.open("w"))
            start(Path(__file__).parents[1] / "support/multicopter.py", f"/{namespace}", 2.4, stdout=output)
            flags = ["--vehicle", "gazebo", "--params", tmp_path / "params.yaml", "--steps", steps]
            return start(
                "-m", "radiomap", "bringup", *flags, "--namespace", namespace, "--out", tmp_path / "out"
            ), track

        yield run


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_turned_vehicle_surveys_returns_and_lands_on_the_simulators_clock(fly, tmp_path):
    bringup, track = fly(steps=8, use_sim_time=True)
    assert bringup.wait(300) == 0
    flown = track()
    assert flown[-1] == pytest.approx((*HOME_M, 0, 0), abs=0.5)
    assert np.abs(flown[:, :2]).max() < 16
    assert not (flown[:, :2] > 12).all(1).any()
    with (tmp_path / "out" / "samples.csv").open() as file:
        rows = [row for row in csv.DictReader(line for line in file if line[0] != "#") if row["source"] == "flight"]
    x_m, y_m, z_m, rss_dbm = np.array([[row[key] for key in ("x_m", "y_m", "z_m", "rss_dbm")] for row in rows], float).T
    assert len(rows) >= 7
    assert np.hypot(x_m - HOME_M[0], y_m - HOME_M[1]).max() > 8
    assert np.median(z_m) == pytest.approx(ALTITUDE_M, abs=0.7)
    assert rss_dbm == pytest.approx(level_dbm(x_m, y_m), abs=1.3)  # half a cell of slope
    assert np.load(tmp_path / "out" / "map.npz")["count"].sum() >= len(rows)


def test_a_shutdown_in_flight_leaves_a_zero_twist(fly):
    bringup, track = fly(steps=500)
    until(lambda: (track()[-1:, 3] > 3).any())
    bringup.terminate()
    assert bringup.wait(120) == 0
    until(lambda: track()[-1, 3] == 0)
    assert track()[-1, 2] > ALTITUDE_M / 2
