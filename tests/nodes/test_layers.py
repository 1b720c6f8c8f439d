"""Several transmitters and altitudes through the three nodes."""

import json
import socket
import urllib.request
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import Geod

from radiomap_core.files.sample_log import read_samples
from radiomap_core.settings.node import BRIDGE, RECONSTRUCTOR

NAMES = ("east", "<west>")
ALTITUDES_M = (6.0, 14.0)
HOME = (47.0, 8.0)
MASTS_M = np.array([(40.0, 0.0, 2.0), (-40.0, 10.0, 2.0)])
FLOOR_DB = -66.0


def level_dbm(transmitter, position_m):
    return -30 - 20 * np.log10(np.linalg.norm(position_m - MASTS_M[transmitter], axis=-1))


@pytest.fixture
def site(tmp_path):
    z_m, y_m, x_m = np.meshgrid(ALTITUDES_M, np.arange(-22, 24, 4.0), np.arange(-30, 32, 4.0), indexing="ij")
    rss_dbm = np.stack([level_dbm(number, np.stack([x_m, y_m, z_m], -1)) for number in (0, 1)])
    keys = {"transmitter_names": NAMES, "altitudes_m": ALTITUDES_M, "resolution_m": 4.0, "origin_m": (-32.0, -24.0)}
    np.savez(tmp_path / "site.npz", rss_dbm=rss_dbm, **keys)
    (tmp_path / "masts.csv").write_text("transmitter,x_m,y_m,z_m\neast,40,0,2\n")
    return SimpleNamespace(path=tmp_path / "site.npz", masts=tmp_path / "masts.csv", rss_dbm=rss_dbm)


def points(cloud):
    kinds = {6: "<u4", 7: "<f4", 8: "<f8"}
    return np.frombuffer(cloud.data, [(field.name, kinds[field.datatype]) for field in cloud.fields])


def set_parameter(ros, name, value):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    client = ros.observer.node.create_client(SetParameters, f"{BRIDGE}/set_parameters")
    ros.until(client.service_is_ready)
    answer = client.call_async(SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()]))
    ros.until(answer.done)
    return answer.result().results[0]


def test_a_flight_against_the_clock_maps_every_layer_and_shows_the_chosen_one(ros, site):
    from radiomap_core.ros import topics

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    heard = {topic.name: ros.record(topic) for topic in vars(topics).values() if isinstance(topic, topics.Topic)}
    flags = ["--truth", site.path, "--time-s", 120, "--floor-db", FLOOR_DB, "--transmitters", site.masts]
    flags += ["--layer-m", 6, "--layer-m", 14, "--view-port", port, "--frame-prefix", "uav1/", "--sample-rate-hz", 2]
    planner = {"planner": "tour", "effort": 0.1, "threshold_db": -61.0}
    bringup = ros.watched_bringup(*flags, initial=0.0, anchor=HOME, speedup=15.0, **planner)

    def first_scene():
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/map", timeout=60) as answer:
            scenes.append(json.loads(answer.readline()))
        return scenes

    scenes = []
    ros.until(first_scene)
    assert scenes[0]["threshold"] == -61
    ros.until_steps(10)
    ros.observer.call("pause", 60)

    def chosen():
        cells = points(heard["estimate"][-1]).reshape(12, 16)
        return float(cells["z"][0, 0]), float(
            np.median(cells["rss_dbm"] - points(heard["layers"][-1])["rss_dbm"][-192:].reshape(12, 16))
        )

    def flown_altitude_is_drawn():
        z_m = heard["odom"][-1].pose.pose.position.z
        titles = [marker.text for message in heard["markers"] for marker in message.markers if "Level" in marker.text]
        return titles[-1:] == [f"Best server\nLevel at {6 if z_m <= 10 else 14} m (dBm)"]

    ros.until(flown_altitude_is_drawn)
    assert "the nearest is <west>" in set_parameter(ros, "shown_transmitter", "west").reason
    assert not set_parameter(ros, "shown_altitude_m", "high").successful
    assert "no layer is near it; choose from 6, 14 m" in set_parameter(ros, "shown_altitude_m", 40).reason
    assert not set_parameter(ros, "speed_mps", 9.0).successful
    assert set_parameter(ros, "shown_transmitter", "<west>").successful
    assert set_parameter(ros, "shown_altitude_m", 12).successful
    ros.until(lambda: heard["estimate"] and chosen() == (14, 0))  # the last of the four layers

    def page(name):
        return json.load(urllib.request.urlopen(f"http://127.0.0.1:{port}/{name}", timeout=60))

    ros.until(lambda: page("status").get("phase") == "paused" and page("status").get("map") and page("path")["points"])
    assert 0 < page("status")["time_left_s"] < 120
    assert ALTITUDES_M[0] - 1 < page("status")["position_m"][2] < ALTITUDES_M[1] + 1
    ros.observer.call("start", 60)
    assert "surveying 120/120" in ros.exits(bringup)

    samples = read_samples(ros.out / "samples.csv")
    flown = samples[samples.source == "flight"].of(NAMES)
    true_dbm = level_dbm(flown.transmitter, flown.position_m)
    unheard = np.isnan(flown.rss_dbm)
    assert flown.rss_dbm[~unheard] == pytest.approx(true_dbm[~unheard], abs=2)
    assert true_dbm[unheard].max() < FLOOR_DB + 0.5
    assert np.percentile(flown.position_m[:, 2], [10, 90]) == pytest.approx(ALTITUDES_M, abs=3)
    with np.load(ros.out / "layers.npz") as layers:
        assert (tuple(layers["transmitter_names"]), tuple(layers["altitudes_m"])) == (NAMES, ALTITUDES_M)
        assert layers["count"].sum() == len(flown)
        assert np.abs(layers["rss_dbm"] - site.rss_dbm)[site.rss_dbm > FLOOR_DB].mean() < 1
        stack = points(heard["stack"][-1])
        assert np.array_equal(stack["rss_dbm"], layers["rss_dbm"][1].ravel())
    assert stack[-1].tolist()[:3] == (30, 22, 14)
    assert stack["rgb"][stack["rss_dbm"].argmax()] >> 16 > 100 > stack["rgb"][stack["rss_dbm"].argmin()] >> 16
    assert len(json.loads(heard["layer_info"][-1].data)["covariances"]) == 2

    levels = np.concatenate([points(cloud) for cloud in heard["samples"]])
    places_m = np.stack([levels["x"], levels["y"], levels["z"]], -1)
    assert levels["rss_dbm"][-5:] == pytest.approx(level_dbm(1, places_m[-5:]), abs=2)
    assert np.isfinite(levels["rss_dbm"]).all()
    assert {heard[name][-1].header.frame_id for name in ("odom", "map", "path", "stack", "samples")} == {"uav1/map"}
    stamps_s = np.array([each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in heard["odom"]])
    track_m = np.array([[getattr(each.pose.pose.position, axis) for axis in "xyz"] for each in heard["odom"]])
    assert 3 < (np.linalg.norm(np.diff(track_m, axis=0), axis=1) / np.diff(stamps_s)).max() < 5.01  # speed_mps
    assert len({each.clock.sec for each in heard["/clock"]} & set(stamps_s.astype(int))) > 60
    fix = heard["fix"][-1]
    place = heard["odom"][-1].pose.pose.position
    assert fix.header.frame_id == heard["odom"][-1].child_frame_id == "uav1/radiomap_vehicle"
    azimuth_deg, _, range_m = Geod(ellps="WGS84").inv(HOME[1], HOME[0], fix.longitude, fix.latitude)
    assert range_m * np.exp(1j * np.radians(azimuth_deg)) == pytest.approx(place.y + 1j * place.x, abs=0.3)


def test_a_drivers_named_levels_are_logged_by_name_and_stale_ones_are_not(ros):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

    from radiomap_core.ros.conversions import header

    node = ros.observer.node
    driver = node.create_publisher(DiagnosticArray, "named_rss", 10)

    def publish(age_s, **levels):
        status = DiagnosticStatus(values=[KeyValue(key=name, value=level) for name, level in levels.items()])
        stamp_ns = node.get_clock().now().nanoseconds - round(age_s * 1e9)
        driver.publish(DiagnosticArray(header=header(stamp_ns, ""), status=[status]))

    node.create_timer(0.1, lambda: (publish(0.1, a="-61.5", b="", c="n/a"), publish(3600, replayed="-50")))
    bringup = ros.bringup(truth="", signal="topic", size_m=40.0, altitude_m=2.0, floor_db=-100.0)
    ros.until(lambda: int(ros.observer.value(BRIDGE, "mapped") or 0) > 4 and RECONSTRUCTOR in ros.observer.diagnoses)
    bringup.terminate()
    assert "dropped levels on named_rss that are 3600 s old" in ros.exits(bringup)
    samples = read_samples(ros.out / "samples.csv")
    assert samples.transmitter_names == ("a", "b")
    assert set(samples.of(["a"]).rss_dbm) == {-61.5}
    assert np.isnan(samples.of(["b"]).rss_dbm).all()
    assert ros.metrics["counts"]["missing"] > 0
