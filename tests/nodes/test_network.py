"""A drone and a ground station in two network namespaces of the test's own, joined by a link that can be choked."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np
import psutil
import pytest

from radiomap_core.settings.node import BRIDGE, PLANNER

DRONE, GROUND = "10.8.0.1", "10.8.0.2"
MACHINE_ID = Path("/etc/machine-id")
AUTOPILOT = """
import threading
from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn
stand_in = StandIn(StandInSettings())
stand_in.on_message = lambda m: m.get_type() == "SET_POSITION_TARGET_GLOBAL_INT" and print(m.time_boot_ms, flush=True)
stand_in.serve(threading.Event())
"""
# As RViz would, under ROS's own settings.
VIEWER = """
import rclpy
from radiomap_core.ros import topics as t
rclpy.init()
node = rclpy.create_node("viewer", namespace="radiomap")
for topic in (t.ESTIMATE, t.LAYERS, t.MAP, t.VARIANCE, t.MARKERS, t.PATH, t.STATUS, t.ODOM, t.PLANNER_STATUS):
    node.create_subscription(topic.type, topic.name, lambda _, name=topic.name: print(name, flush=True), topic.qos)
node.create_timer(0.5, lambda: print("tick", flush=True))
rclpy.spin(node)
"""


class Host:
    def __init__(self, folder, running):
        self.folder, self.running = folder, running
        folder.mkdir()
        holder = self._keep(["unshare", "--net", "--mount", "sleep", "900"])
        until(lambda: holder.name() == "sleep")
        self.pid, self.enter = holder.pid, ["nsenter", f"--target={holder.pid}", "--net", "--mount", f"--wd={folder}"]
        if MACHINE_ID.exists():  # by which Fast DDS tells one computer from another
            (folder / "id").write_text(uuid.uuid4().hex)
            self.run(f"mount --bind id {MACHINE_ID}")
        self.run("ip link set lo up")

    def run(self, command):
        return subprocess.run([*self.enter, *command.split()], check=True, capture_output=True, text=True).stdout

    def python(self, name, *words, **variables):
        """The process, whose `said` gives its output so far."""
        log = self.folder / name
        env = {key: value for key, value in os.environ.items() if not key.startswith(("ROS_STATIC", "RADIOMAP_"))}
        env |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOG_DIR": str(self.folder), **variables}
        with log.open("w") as file:
            command = [*self.enter, sys.executable, *map(str, words)]
            process = self._keep(command, env=env, stdout=file, stderr=subprocess.STDOUT)
        process.said = log.read_text
        return process

    def _keep(self, command, **options):
        def end():
            if process.poll() is None:
                for member in (*process.children(recursive=True), process):
                    member.kill()
            process.wait()

        process = psutil.Popen(command, **options)
        self.running.callback(end)
        return process


def until(condition, said=str):
    deadline_s = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline_s, said()
        time.sleep(0.1)


@pytest.fixture
def hosts(tmp_path):
    tools = all(which(tool) for tool in ("ip", "tc", "unshare", "nsenter"))
    if not (find_spec("rclpy") and tools) or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        pytest.skip("needs ROS 2, iproute2, and the right to make network namespaces")
    with ExitStack() as running:
        yield Host(tmp_path / "drone", running), Host(tmp_path / "ground", running)


def connect(drone, ground):
    drone.run(f"ip link add radio type veth peer name radio netns {ground.pid}")
    for host, address in ((drone, DRONE), (ground, GROUND)):
        host.run(f"ip address add {address}/24 dev radio")
        host.run("ip link set radio up")
        host.run("ip route add default dev radio")


def test_neither_a_choked_link_nor_a_frozen_node_holds_up_a_setpoint(hosts, tmp_path):
    drone, ground = hosts
    connect(drone, ground)
    field = {"size_m": 64.0, "altitude_m": 3.0, "resolution_m": 1.0, "stale_s": 1.9, "signal": "mavlink"}
    work = {"method": "kriging", "update_s": 1.0, "steps": 60, "replan_steps": 15, "planner": "uaps"}
    (params := tmp_path / "params.yaml").write_text(json.dumps({"/**": {"ros__parameters": field | work}}))
    autopilot = drone.python("autopilot", "-c", AUTOPILOT)
    flags = ("--vehicle", "px4", "--params", params, "--out", tmp_path / "out")
    bringup = drone.python("bringup", "-m", "radiomap", "bringup", *flags, ROS_STATIC_PEERS=GROUND)
    viewer = ground.python("viewer", "-c", VIEWER, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS=DRONE)
    until(lambda: {"estimate", "status", "planner_status"} <= set(viewer.said().split()), bringup.said)
    until(lambda: "call start" in bringup.said(), bringup.said)

    drone.run("tc qdisc add dev radio root tbf rate 50kbit burst 3000 limit 1500000")
    assert drone.python("call", "-m", "radiomap", "call", "start").wait(120) == 0
    until(lambda: "returning" in bringup.said() or bringup.poll() is not None, bringup.said)
    assert json.loads(drone.run("tc -s -j qdisc show dev radio"))[0]["backlog"] > 100_000  # 16 s of the link
    node = next(child for child in bringup.children() if BRIDGE in child.cmdline())
    node.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    node.send_signal(signal.SIGCONT)

    assert bringup.wait(300) == 0, bringup.said()
    assert np.diff(np.array(autopilot.said().split(), int)).max() < 500
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert (metrics["stop_reason"], metrics["counts"]["plans"] >= 3) == ("the survey distance is flown", True)
    assert "the planner is silent" not in bringup.said()


def test_the_nodes_stay_on_their_computer_although_ros_opens_the_network(hosts):
    drone, ground = hosts
    connect(drone, ground)
    planner = drone.python("planner", "-m", "radiomap.nodes", PLANNER)
    until(lambda: "waiting for the bridge" in planner.said(), planner.said)
    afar = ground.python("viewer", "-c", VIEWER, ROS_STATIC_PEERS=DRONE)
    until(lambda: afar.said().count("tick") > 8, afar.said)  # a whole period of announcements
    assert "planner_status" not in afar.said()
    nearby = drone.python("viewer", "-c", VIEWER)
    until(lambda: "planner_status" in nearby.said(), nearby.said)
