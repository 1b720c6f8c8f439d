import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import numpy as np
import psutil
import pytest
from support.processes import suspended

from radiomap_core.settings.node import BRIDGE, PLANNER


@pytest.fixture(scope="session")
def small_truth(tmp_path_factory):
    """One transmitter in free space, on a grid that is neither square nor centred."""
    path = tmp_path_factory.mktemp("truth") / "truth.npz"
    y_m, x_m = np.mgrid[:24, :32] * 4.0
    rss_dbm = -30 - 20 * np.log10(np.sqrt((x_m - 90) ** 2 + (y_m - 30) ** 2 + 400))
    np.savez(path, rss_dbm=rss_dbm, resolution_m=4.0, origin_m=[-40.0, -60.0], altitude_m=4.0)
    return path


class Ros:
    """Real processes on loopback DDS, in a namespace of their own, and a node that watches them."""

    def __init__(self, folder, namespace, observer, truth):
        self.folder = folder
        self.out = folder / "out"
        self.namespace = namespace
        self.observer = observer
        self.truth = truth
        self.processes = []

    def start(self, *command):
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as file:
            process = psutil.Popen([sys.executable, *map(str, command)], stdout=file, stderr=subprocess.STDOUT)
        process.log = log
        self.processes.append(process)
        return process

    def bringup(self, *flags, **settings):
        """A quick survey of the small map, unless the settings say otherwise."""
        file = self.folder / "params.yaml"
        values = {"truth": str(self.truth), "method": "kriging", "planner": "uaps", "steps": 100, "replan_steps": 25}
        values |= settings
        file.write_text(json.dumps({"/**": {"ros__parameters": values}}))
        return self.start(
            "-m", "radiomap", "bringup", "--params", file, "--out", self.out, "--namespace", self.namespace, *flags
        )

    def watched_bringup(self, *flags, **settings):
        """For a test that acts in flight, which can be over before DDS has joined the bridge to the observer."""
        self.observer.diagnoses.clear()
        process = self.bringup(*flags, **settings)
        with suspended(process, PLANNER):  # the bridge does not take off without it
            self.until_phase("waiting")
        return process

    def record(self, topic):
        messages = []
        self.observer.node.create_subscription(topic.type, topic.name, messages.append, topic.qos)
        return messages

    def until(self, condition, within_s=180):
        until_s = time.monotonic() + within_s
        while not condition():
            assert time.monotonic() < until_s, [process.log.read_text() for process in self.processes]
            self.observer.spin(0.05)

    def message(self, name):
        """A node's latest diagnosis; empty until the observer has discovered it."""
        return self.observer.diagnoses[name].message if name in self.observer.diagnoses else ""

    def until_phase(self, phase):
        self.until(lambda: self.observer.value(BRIDGE, "phase") == phase)

    def until_steps(self, steps):
        from radiomap_core.ros.topics import STATUS

        statuses = self.record(STATUS)
        self.until(lambda: statuses and json.loads(statuses[-1].data)["steps"] >= steps)

    def exits(self, process, status=0):
        self.until(lambda: process.poll() is not None, within_s=400)
        said = process.log.read_text()
        assert process.returncode == status, said
        assert "Traceback" not in said
        return said

    @property
    def metrics(self):
        return json.loads((self.out / "metrics.json").read_text())


@pytest.fixture
def ros(tmp_path, monkeypatch, small_truth):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from radiomap_core.ros.observer import Observer
    from radiomap_core.ros.session import ros_session

    monkeypatch.setenv("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    monkeypatch.delenv("RADIOMAP_DISCOVERY_RANGE", raising=False)
    namespace = f"test_{uuid.uuid4().hex[:8]}"
    with ros_session([], catch_signals=False):
        session = Ros(tmp_path, namespace, Observer(namespace), small_truth)
        yield session
        for process in session.processes:
            if process.poll() is None:
                for member in (*process.children(recursive=True), process):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
        session.observer.node.destroy_node()
