"""The real nodes resume a survey of the first release, watched by a subscriber that knows only that release."""

import json
import os
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack
from importlib import import_module

import numpy as np
import pytest
from support.first_release import INTERFACE
from support.processes import suspended

from radiomap_core.settings.node import PLANNER, RECONSTRUCTOR

SERVICES = ("start", "pause", "return_home", "save")
POINT_TYPES = {6: "<u4", 7: "<f4", 8: "<f8"}  # sensor_msgs/PointField


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Run `radiomap bringup` to its end, and return the messages on each released topic, and the services seen."""
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    import psutil
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.qos import DurabilityPolicy, QoSProfile

    monkeypatch.setenv("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    namespace, context = f"test_{uuid.uuid4().hex[:8]}", rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("watcher", namespace=namespace, context=context)
    executor, heard, services = SingleThreadedExecutor(context=context), defaultdict(list), set()
    executor.add_node(node)
    for name in ("site", "status", "samples", "estimate", "map", "variance", "path", "planner_status", "odom"):
        package, kind = INTERFACE["topics"][name]["type"].split("/")
        latched = INTERFACE["topics"][name]["latched"]
        qos = QoSProfile(
            depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        )
        node.create_subscription(getattr(import_module(f"{package}.msg"), kind), name, heard[name].append, qos)

    def run(*flags):
        command = [sys.executable, "-m", "radiomap", "bringup", "--namespace", namespace, *flags]
        with (log := tmp_path / "bringup.log").open("w") as file:
            process = psutil.Popen(command, stdout=file, stderr=subprocess.STDOUT)
        deadline_s = time.monotonic() + 400

        def listen_until(condition):
            while not condition():
                assert time.monotonic() < deadline_s, log.read_text()
                executor.spin_once(0.05)
                services.update((name.rpartition("/")[2], *kinds) for name, kinds in node.get_service_names_and_types())

        def hear(*names):
            listen_until(lambda: all(heard[name] for name in names) or process.poll() is not None)

        try:
            # The flight can be over before DDS has joined a node to the watcher. The bridge waits for both other
            # nodes, so one of them is held back until all three have been heard.
            with ExitStack() as planner_held:
                with suspended(process, RECONSTRUCTOR):
                    hear("site", "status", "samples", "odom", "planner_status")
                    planner_held.enter_context(suspended(process, PLANNER))
                hear("estimate", "map", "variance")
                listen_until(lambda: {name for name, *_ in services} >= set(SERVICES))
            listen_until(lambda: process.poll() is not None)
        finally:
            if process.poll() is None:
                for member in (*process.children(recursive=True), process):
                    member.kill()
                process.wait()
        taken = None
        while taken != (taken := sum(map(len, heard.values()))):  # what is still queued
            for _ in range(20):
                executor.spin_once(0.005)
        assert process.returncode == 0, log.read_text()
        return heard, services

    yield run
    node.destroy_node()
    context.shutdown()


def points(cloud, topic):
    fields = INTERFACE["point_fields"][topic]
    assert {field.name: [POINT_TYPES[field.datatype], field.offset] for field in cloud.fields} == fields
    assert cloud.header.frame_id == "map"
    layout = np.dtype([(name, kind) for name, (kind, _) in fields.items()])
    return np.frombuffer(cloud.data, layout).reshape(cloud.height, cloud.width)


def test_a_survey_is_resumed_and_its_topics_mean_what_they_meant(stored, watch):
    before = (stored / "flown/samples.csv").read_text().splitlines()
    heard, services = watch("--params", "settings.yaml", "--out", "flown", "--resume")

    after = (stored / "flown/samples.csv").read_text().splitlines()
    assert [new[: len(old)] for old, new in zip(before, after, strict=False)] == before
    logged = np.genfromtxt(after, delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert (len(set(logged["transmitter"])), set(logged["flight"][len(before) - 1 :])) == (1, {1})
    saved = np.load("flown/map.npz")
    assert saved["count"].sum() == np.sum(logged["source"] != "transit") > 20 + str(before).count(",flight")

    sent = np.unique(np.concatenate([points(cloud, "samples").ravel() for cloud in heard["samples"]]))
    sent = np.sort(sent, order="index")
    assert sent["index"].tolist() == list(range(len(logged)))
    assert np.take(["flight", "initial", "transit"], sent["source"]).tolist() == logged["source"].tolist()
    np.testing.assert_allclose([sent["x"], sent["rss_dbm"]], [logged["x_m"], logged["rss_dbm"]], atol=1e-3)
    cells = points(heard["estimate"][-1], "estimate")
    assert (cells.shape, cells[0, 1].tolist()[:3]) == ((16, 16), (-52, -60, 60))
    np.testing.assert_allclose(cells["rss_dbm"], saved["rss_dbm"], atol=0.5)
    for grid in (heard["map"][-1], heard["variance"][-1]):
        assert (grid.info.width, grid.info.resolution, min(grid.data) >= 1, max(grid.data) <= 98) == (16, 8, True, True)
    assert {pose.pose.position.z for path in heard["path"] for pose in path.poses} == {60}
    assert {odom.child_frame_id for odom in heard["odom"]} == {"radiomap_vehicle"}

    said = {
        name: [json.loads(message.data) for message in heard[name]] for name in ("site", "status", "planner_status")
    }
    said["request"] = [status["request"] for status in said["status"] if status["request"]]
    for name, messages in said.items():
        assert set(messages[-1]) >= set(INTERFACE["json_keys"][name]), name
    assert len(said["request"][0]["start_m"]) == 2
    assert {status["phase"] for status in said["status"]} <= set(INTERFACE["json_keys"]["phase"])
    assert services >= {(name, "std_srvs/srv/Trigger") for name in SERVICES}
