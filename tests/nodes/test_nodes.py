"""The three nodes as real processes, over real DDS."""

import json
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.processes import has_let_go, node_of

from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import claim
from radiomap_core.files.sample_log import read_samples
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR

SCRIPTS = Path(__file__).parents[2] / "scripts"


def saved(ros):
    with np.load(ros.out / "map.npz") as file:
        return dict(file)


def assert_the_map_has_every_sample(ros):
    samples = read_samples(ros.out / "samples.csv")
    assert ros.metrics["counts"]["samples"] == len(samples)
    assert saved(ros)["count"].sum() == np.sum(samples.source != "transit")
    return samples


def test_the_default_survey_maps_the_shipped_city_as_well_as_the_survey_without_ros(ros, radiomap_here):
    said = ros.exits(ros.start("-m", "radiomap", "bringup", "--out", ros.out, "--namespace", ros.namespace))
    assert radiomap_here("survey", "--clearance-m=5", "--out", ros.folder / "alone").returncode == 0
    assert radiomap_here("survey", "--steps=0", "--out", ros.folder / "unflown").returncode == 0
    flyable = np.load(shipped(DEFAULT_TRUTH))["height_m"] < 45  # the null above the Arc cannot be measured

    def errors(folder, where=...):
        with np.load(shipped(DEFAULT_TRUTH)) as truth, np.load(folder / "map.npz") as result:
            true_db, found_db = truth["rss_dbm"].astype(float), result["rss_dbm"]
        true, found, floor_db = 10 ** (true_db / 10), 10 ** (found_db / 10), true_db.max() - 40
        error_db = np.maximum(found_db, floor_db) - np.maximum(true_db, floor_db)
        return np.sum((true - found) ** 2) / np.sum(true**2), np.sqrt(np.mean(error_db[where] ** 2))

    (nmse, rmse_db), (nmse_alone, _) = errors(ros.out), errors(ros.folder / "alone")
    metrics = ros.metrics
    assert (metrics["nmse"], metrics["rmse_db"]) == pytest.approx((nmse, rmse_db), rel=1e-3)
    flown_db, alone_db, unflown_db = (
        errors(f, flyable)[1] for f in (ros.out, ros.folder / "alone", ros.folder / "unflown")
    )
    assert flown_db < min(0.7 * unflown_db, 1.15 * alone_db)
    assert nmse < min(0.6 * metrics["curve"][0]["nmse"], 2 * nmse_alone)
    samples = assert_the_map_has_every_sample(ros)
    assert np.sum(samples.source == "initial") == round(0.02 * 128**2)
    assert 2000 <= np.sum(samples.source == "flight") <= 2000 + 200  # the way home is mapped too
    assert "surveying 2000/2000" in said
    assert (ros.out / "map.png").stat().st_size > 10_000
    assert str(ros.out / "report.html") in said


def test_nodes_start_in_any_order_and_keep_the_contract(ros):
    from radiomap_core.ros import topics
    from radiomap_core.ros.conversions import from_path, header, to_path

    def node(name, **parameters):
        words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        process = ros.start(SCRIPTS / name, "--ros-args", "-r", f"__ns:=/{ros.namespace}", *words)
        ros.until(lambda: name in ros.observer.diagnoses)
        return process

    odometry, markers = ros.record(topics.ODOM), ros.record(topics.Topic("markers", topics.MARKERS.type, 20, True))
    nodes = [node(PLANNER, planner="uaps"), node(BRIDGE, truth=ros.truth, out=ros.out, speedup=5)]
    ros.until(lambda: "not ready" in ros.message(BRIDGE))
    nodes.append(node(RECONSTRUCTOR, method="kriging", out=ros.out))
    ros.until_steps(10)
    assert ros.observer.call("pause", 60) == "paused"
    with pytest.raises(RadiomapError, match="nothing to pause"):
        ros.observer.call("pause", 60)

    # Nonsense from a stranger is refused or dropped, and ends nothing.
    stranger = ros.observer.node
    paths, chatter = (stranger.create_publisher(t.type, t.name, t.qos) for t in (topics.PATH, topics.PLANNER_STATUS))
    off_the_map = np.array([(0.0, 0.0, 4.0), (500.0, 0.0, 4.0)])

    def refused():
        chatter.publish(topics.PLANNER_STATUS.type(data="{"))
        paths.publish(to_path(off_the_map, 2, header(stranger.get_clock().now().nanoseconds, "map")))
        return "fence" in ros.observer.value(BRIDGE, "last_refused_path")

    ros.until(refused)
    stranger.destroy_publisher(paths)
    assert str(ros.out) in ros.observer.call("save", 120)
    assert ros.metrics["stop_reason"] == "saved while paused"

    assert ros.observer.call("start", 60) == "surveying"
    assert ros.observer.call("return_home", 60) == "returning"
    ros.until(lambda: ros.observer.value(RECONSTRUCTOR, "complete") == "True")
    latched = (topics.ESTIMATE, topics.MAP, topics.VARIANCE, topics.CANDIDATES, topics.PATH, topics.SAMPLES)
    late = [ros.record(topic) for topic in latched]
    ros.until(lambda: all(late))
    estimate, level, variance, candidates, path, samples = (messages[-1] for messages in late)

    result = saved(ros)
    assert [field.name for field in estimate.fields][:5] == ["x", "y", "z", "rss_dbm", "variance_db2"]
    assert [field.name for field in samples.fields][:4] == ["x", "y", "z", "rss_dbm"]
    cells = np.frombuffer(estimate.data, "<f4").reshape(24, 32, -1)
    assert cells[1, 2, :3].tolist() == [-30, -54, 4]
    assert np.array_equal(cells[..., 3], result["rss_dbm"])
    assert cells[..., 4] == pytest.approx(result["std_db"] ** 2, rel=1e-5)
    for grid, values in ((level, result["rss_dbm"]), (variance, result["std_db"] ** 2)):
        corner = grid.info.origin.position
        assert (grid.info.width, grid.info.height, grid.info.resolution, corner.x, corner.y) == (32, 24, 4, -40, -60)
        assert 1 <= min(grid.data) < max(grid.data) <= 98
        assert np.corrcoef(grid.data, values.ravel())[0, 1] > 0.98
    assert {message.header.frame_id for message in (estimate, level, candidates, path, odometry[-1])} == {"map"}
    legs_m = np.linalg.norm(np.diff(from_path(path)[0], axis=0), axis=1)
    assert legs_m.mean() > 4 * 4  # straight legs of several cells; a pose per cell would give at most 5.7 m
    assert odometry[-1].pose.pose.position.z == pytest.approx(0, abs=0.1)
    drawn = {marker.ns for message in markers for marker in message.markers}
    assert drawn == {"vehicle", "track", "course", "fence", "key", "level legend", "uncertainty legend"}

    for process, number in zip(nodes, (signal.SIGINT, signal.SIGTERM, signal.SIGINT), strict=True):
        process.send_signal(number)
    for process in nodes:
        ros.exits(process)
    assert_the_map_has_every_sample(ros)


def test_killing_the_reconstructor_and_the_planner_in_flight_changes_nothing(ros):
    ros.exits(ros.bringup(noise_db=1.0))
    undisturbed, undisturbed_map = read_samples(ros.out / "samples.csv"), saved(ros)
    shutil.rmtree(ros.out)

    bringup = ros.watched_bringup(noise_db=1.0, speedup=20.0)
    for name, steps in ((RECONSTRUCTOR, 10), (PLANNER, 35)):
        ros.until_steps(steps)
        node_of(bringup, name).kill()
    assert ros.exits(bringup).count("starting it again") == 2
    samples = assert_the_map_has_every_sample(ros)
    assert samples.position_m == pytest.approx(undisturbed.position_m, abs=0.01)
    assert saved(ros)["rss_dbm"] == pytest.approx(undisturbed_map["rss_dbm"], abs=0.01)


def test_a_node_that_dies_before_the_bridge_is_heard_is_started_again(ros):
    bringup = ros.bringup(steps=30)
    ros.until(lambda: node_of(bringup, PLANNER))
    node_of(bringup, PLANNER).kill()
    assert ros.exits(bringup).count("starting it again") == 1
    assert ros.metrics["steps"] >= 30


def test_a_killed_flight_process_ends_the_survey_as_a_fault_with_its_map_saved(ros):
    bringup = ros.bringup(steps=5000, speedup=20.0)
    ros.until_steps(10)
    node_of(bringup, BRIDGE).children()[0].kill()
    assert "the flight process ended with status -9" in ros.exits(bringup, status=1)
    assert saved(ros)["count"].sum() > 10


def test_an_interrupted_survey_is_saved_and_resumes_only_when_asked(ros):
    bringup = ros.bringup(steps=5000, speedup=20.0)
    ros.until_steps(20)
    nodes = bringup.children(recursive=True)
    bringup.send_signal(signal.SIGINT)
    ros.exits(bringup)
    assert not any(node.is_running() for node in nodes)
    assert ros.metrics["stop_reason"] == "interrupted"
    first, first_bytes = assert_the_map_has_every_sample(ros), (ros.out / "samples.csv").read_bytes()

    assert "already holds a survey" in ros.exits(ros.bringup(), status=2)
    assert (ros.out / "samples.csv").read_bytes() == first_bytes

    with (ros.out / "samples.csv").open("a") as log:
        log.write("99.000,12.3")  # a power cut
    ros.exits(ros.bringup("--resume", steps=40))
    both = assert_the_map_has_every_sample(ros)
    assert (ros.out / "samples.csv").read_bytes().startswith(first_bytes)
    assert np.sum(both.source == "flight") >= np.sum(first.source == "flight") + 40
    assert np.sum(both.source == "initial") == np.sum(first.source == "initial")
    assert (np.diff(both.time_s) >= 0).all()


def test_a_full_disk_does_not_disturb_the_flight_and_loses_nothing_once_there_is_room(ros):
    bringup = ros.watched_bringup(speedup=20.0)
    ros.until_steps(5)
    writers = [*node_of(bringup, BRIDGE).children(), node_of(bringup, RECONSTRUCTOR)]
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (1500, resource.RLIM_INFINITY))
    ros.until(lambda: all("cannot write" in ros.message(name) for name in (BRIDGE, RECONSTRUCTOR)))
    ros.until(lambda: ros.message(BRIDGE).startswith("done: the survey distance is flown; cannot write"))
    assert not (ros.out / "map.npz").exists()
    assert 0 < len(read_samples(ros.out / "samples.csv")) < int(ros.observer.value(BRIDGE, "samples"))
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    ros.exits(bringup)
    assert len(assert_the_map_has_every_sample(ros)) > 100


@pytest.mark.parametrize("damaged", ["truth", "weights"])
def test_a_damaged_file_is_refused_in_one_line_and_leaves_the_folder_free(ros, damaged):
    (file := ros.folder / "damaged").write_bytes(b"PK\x03\x04 not really")
    said = ros.exits(
        ros.bringup(method="flow" if damaged == "weights" else "kriging", **{damaged: str(file)}), status=2
    )
    assert [line for line in said.splitlines() if str(file) in line] == said.splitlines()[-1:]
    claim(ros.out)
    assert {path.name for path in ros.out.iterdir()} <= {"site.json"}, said


def test_a_bridge_killed_before_take_off_does_not_block_the_next_start(ros):
    words = ("--ros-args", "-r", f"__ns:=/{ros.namespace}", "-p", f"truth:={ros.truth}", "-p", f"out:={ros.out}")
    bridge = ros.start(SCRIPTS / BRIDGE, *words)
    ros.until(lambda: "not ready" in ros.message(BRIDGE))
    with pytest.raises(RadiomapError, match="already holds a survey"):
        claim(ros.out)
    processes = *bridge.children(), bridge  # the flight process holds the log's lock
    for process in processes:
        process.kill()
    ros.until(lambda: all(map(has_let_go, processes)))
    assert (ros.out / "samples.csv").exists()
    claim(ros.out)
    assert not (ros.out / "samples.csv").exists()


def test_a_node_names_the_nearest_to_an_unknown_parameter_and_refuses_to_run_twice(ros):
    command = (SCRIPTS / PLANNER, "--ros-args", "-r", f"__ns:=/{ros.namespace}")
    assert "the nearest is objective" in ros.exits(ros.start(*command, "-p", "objektive:=db"), status=2)
    ros.start(*command)
    ros.until(lambda: PLANNER in ros.observer.diagnoses)
    assert "already running" in ros.exits(ros.start(*command), status=2)


def test_a_radio_at_50_hz_loses_no_sample(ros):
    script = "import json; from benchmarks.speed.soak import soak; print(json.dumps(soak(5000)))"
    figures = json.loads(ros.exits(ros.start("-c", script)).splitlines()[-1])
    assert figures["samples"] >= 5000
    assert figures["lost"] == 0
    assert 100 < figures["peak_memory_mb"] < 1000
