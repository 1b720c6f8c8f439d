"""The bridge in real time, flying PX4's stand-in through MAVSDK and UDP."""

import signal
import socket
import threading

import numpy as np
import psutil
import pytest
from support.processes import node_of

from radiomap_core.files.sample_log import read_samples
from radiomap_core.settings.node import BRIDGE
from radiomap_core.status import FlightStatus
from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn
from uav_sim_bridge.vehicles.px4.modes import Mode

BUSY = "import numpy as n, time\na, end = n.ones((300, 300)), time.time() + 120\nwhile time.time() < end: a @ a"


@pytest.fixture
def port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def autopilot(port):
    stand_in, stop = StandIn(StandInSettings(port=port)), threading.Event()
    stand_in.heard, stand_in.address = [], f"udpin://127.0.0.1:{port}"
    stand_in.on_message = stand_in.heard.append
    server = threading.Thread(target=stand_in.serve, args=[stop])
    server.start()
    yield stand_in
    stop.set()
    server.join()


def px4(ros, autopilot, **settings):
    field = {"truth": "", "size_m": 40.0, "altitude_m": 3.0, "resolution_m": 2.0, "stale_s": 1.9}
    return ros.bringup("--vehicle", "px4", connection=autopilot.address, **field, **settings)


def until_ready(ros):
    ros.until(lambda: "call start" in ros.message(BRIDGE))


def test_px4_flies_after_start_and_setpoints_never_pause_while_the_cores_are_busy(ros, autopilot, radiomap):
    bringup = px4(ros, autopilot, signal="mavlink", steps=12, update_s=0.01, threads=2)
    until_ready(ros)
    assert not autopilot.airframe.armed
    assert radiomap("call", "start", "--namespace", ros.namespace).stdout.strip() == "starting"
    burners = [ros.start("-c", BUSY) for _ in range(2)]
    ros.until_phase("landing")
    for burner in burners:
        burner.kill()
    ros.exits(bringup)

    sent_ms = [m.time_boot_ms for m in autopilot.heard if m.get_type() == "SET_POSITION_TARGET_GLOBAL_INT"]
    assert len(sent_ms) > 100
    assert np.diff(sent_ms).max() < 250
    assert {m.type for m in autopilot.heard if m.get_type() == "HEARTBEAT"} == {18}  # an onboard computer
    assert (autopilot.airframe.armed, np.hypot(*autopilot.airframe.position_m[:2]) < 2) == (False, True)
    samples = read_samples(ros.out / "samples.csv")
    flown = samples[samples.source == "flight"]
    assert len(flown) >= 3
    assert flown.rss_dbm == pytest.approx(-30 - 20 * np.log10(np.linalg.norm(flown.position_m, axis=1)), abs=3)
    with np.load(ros.out / "map.npz") as result:
        assert result["anchor_deg"] == pytest.approx([47.397742, 8.545594], abs=1e-7)


def test_a_killed_bridge_leaves_px4_to_its_failsafe_and_loses_at_most_a_second(ros, autopilot):
    from radiomap_core.ros import topics

    radio = ros.observer.node.create_publisher(topics.RSS.type, "rss", 10)
    levels, statuses = iter(np.tile([-70.0, -70.0, -70.0, np.nan], 10_000)), ros.record(topics.STATUS)
    ros.observer.node.create_timer(0.05, lambda: radio.publish(topics.RSS.type(data=float(next(levels)))))
    bringup = px4(ros, autopilot, offset_db=2.5)
    until_ready(ros)
    ros.observer.call("start", 60)
    ros.until_steps(2)
    ros.until(lambda: int(ros.observer.value(BRIDGE, "missing")) > 5)
    node_of(bringup, BRIDGE).kill()
    ros.until(lambda: autopilot.airframe.mode is Mode.RETURN)
    ros.exits(bringup, status=1)

    samples = read_samples(ros.out / "samples.csv")
    assert set(samples.rss_dbm) == {-67.5}
    assert len(samples) >= FlightStatus.model_validate_json(statuses[-1].data).counts["samples"] - 15
    assert (ros.out / "map.npz").exists()


def test_a_failsafe_makes_bringup_exit_with_1(ros, autopilot):
    bringup = px4(ros, autopilot, signal="mavlink", planner="lawnmower")
    until_ready(ros)
    ros.observer.call("start", 60)
    ros.until_phase("surveying")
    autopilot.inject("rc")
    assert "failsafe" in ros.exits(bringup, status=1)
    assert (ros.out / "report.html").exists()


def test_ctrl_c_in_the_air_says_so_and_exits_with_1(ros, autopilot):
    bringup = px4(ros, autopilot, signal="mavlink", planner="lawnmower")
    until_ready(ros)
    ros.observer.call("start", 60)
    ros.until_phase("climbing")
    bringup.send_signal(signal.SIGINT)
    assert "the aircraft is still in the air: PX4 is flying it home" in ros.exits(bringup, status=1)


def test_a_killed_bringup_takes_its_nodes_with_it(ros, autopilot):
    bringup = px4(ros, autopilot, signal="mavlink", planner="lawnmower")
    until_ready(ros)
    processes = bringup.children(recursive=True)
    bringup.kill()
    ros.until(lambda: not any(map(is_alive, processes)), within_s=60)
    assert len(processes) >= 4


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
