"""What RViz is started with, and what it is sent."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from support.browser import viridis_value
from support.rig import open_site
from support.views import GRID, level_db, survey

from radiomap_core.grid import Grid
from radiomap_core.location import Location

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from radiomap_core.ros import topics
from radiomap_core.ros.conversions import header
from radiomap_core.ros.layer_clouds import layers_from_cloud, layers_to_cloud
from radiomap_core.ros.rviz import fitted_config
from radiomap_reconstructor.ros.scene import Scene
from uav_sim_bridge.ros.markers import FlightMarkers

ROOT = Path(__file__).parents[2]


class Node:
    """Keeps what is published, by topic."""

    def __init__(self):
        self.sent = defaultdict(list)

    def header(self, stamp_ns=1):
        return header(stamp_ns, "map")

    def advertise(self, topic):
        return SimpleNamespace(publish=self.sent[topic.name].append, get_subscription_count=lambda: 1)

    def points(self, topic):
        cloud = self.sent[topic][-1]
        return np.frombuffer(cloud.data, [(f.name, "<u4" if f.name == "rgb" else "<f4") for f in cloud.fields])

    def markers(self, name):
        return [marker for message in self.sent["markers"] for marker in message.markers if marker.ns == name]


def xyz(point):
    return [point.x, point.y, point.z]


def test_every_display_has_a_latched_topic_and_at_first_no_two_maps_overlap():
    config = yaml.safe_load((ROOT / "config" / "radiomap.rviz").read_text())
    types = {t.name: t.type.__name__ for t in vars(topics).values() if isinstance(t, topics.Topic) and t.latched}
    displays = config["Visualization Manager"]["Displays"]
    kinds = {display["Topic"]["Value"]: display["Class"].split("/")[1] for display in displays}
    assert {"stack": "PointCloud2"}.items() <= kinds.items() <= types.items()
    assert [d["Topic"]["Value"] for d in displays if d["Enabled"]] == ["level", "uncertainty_inset", "markers"]
    assert {"Hide Left Dock", "Hide Right Dock"} <= set(config["Window Geometry"])


def test_the_legend_reads_the_map_in_the_reports_colours_and_the_uncertainty_lies_on_its_cells():
    node = Node()
    Scene(node).draw(survey()[0], 1, 1)
    _, title, *numbers = node.markers("level legend")
    assert title.text == "east\nLevel at 90 m (dBm)"
    level = node.points("level").reshape(GRID.shape)
    assert level[22, 34].tolist()[:2] == (72.5, 62.5)
    colour = list(int(level["rgb"][22, 34]).to_bytes(3, "big"))
    read_db = viridis_value(colour, float(numbers[0].text), float(numbers[-1].text))
    assert read_db == pytest.approx(level_db(1, 1, 22, 34), abs=0.7)

    assert [marker.text for marker in node.markers("uncertainty legend")[1:3]] == ["Uncertainty (dB)", "0"]
    uncertainty = node.points("uncertainty").reshape(GRID.shape)
    assert (uncertainty[["x", "y"]] == level[["x", "y"]]).all()
    assert np.abs(uncertainty["z"] - level["z"]).max() < GRID.resolution_m
    assert (uncertainty["std_db"] == 2.5).all()
    assert node.points("uncertainty_inset")["x"].min() > level["x"].max()


def test_a_located_transmitter_reaches_the_planner_and_is_ringed_until_its_place_is_in_doubt():
    layers = survey()[0]
    near = Location(30.0, 40.0, 12.0, ((30.0, 40.0),), heard=50)
    vague = replace(near, radius90_m=5000.0)
    layers = replace(layers, locations=(vague, near, *[vague] * (len(layers.transmitter_names) - 2)))
    cloud, info = layers_to_cloud(layers, "flight", 0, header(1, "map"))
    sent = info.model_validate_json(info.model_dump_json())
    assert layers_from_cloud(cloud, sent, open_site(grid=GRID)).locations == layers.locations

    node = Node()
    scene = Scene(node)
    scene.draw(layers, None, 0)
    scene.draw(replace(layers, locations=(vague,) * len(layers.locations)), None, 0)
    ring, label, *gone = node.markers("located")
    assert [np.hypot(point.x - 30, point.y - 40) for point in ring.points] == pytest.approx([12] * len(ring.points))
    assert label.text == "east +/-12 m"
    assert [(marker.id, marker.action) for marker in gone] == [(ring.id, ring.DELETE), (label.id, ring.DELETE)]


def test_the_lines_meet_at_the_vehicle_and_the_buildings_stand_in_their_cells():
    height_m = np.zeros((30, 40))
    height_m[2:4, 5:8] = 6.5
    node = Node()
    markers = FlightMarkers(node, open_site(height_m=height_m))
    markers.publish(np.array([1.0, 2, 10]), np.array([(1.5, 2, 10), (30, 2, 10)]))
    (course,) = node.markers("course")
    assert list(map(xyz, course.points)) == [[1, 2, 10], [30, 2, 10]]
    assert xyz(node.markers("vehicle")[1].pose.position) == xyz(node.markers("track")[0].points[-1]) == [1, 2, 10]
    (building,) = node.markers("buildings")
    assert (xyz(building.pose.position), xyz(building.scale)) == ([-24, -58, 3.5], [12, 8, 7])


@pytest.mark.parametrize("grid", [Grid((20, 20), 1.0, (500.0, -900.0)), Grid((400, 400), 10.0), Grid((8, 300), 5.0)])
def test_the_camera_holds_the_whole_of_any_site_and_the_points_leave_no_gaps(grid):
    manager = fitted_config(open_site(grid=grid))["Visualization Manager"]
    view = manager["Views"]["Current"]
    pitch = view["Pitch"]
    assert view["Yaw"] == pytest.approx(1.5 * np.pi, abs=1e-3)  # from the south
    forward = np.array([0, np.cos(pitch), -np.sin(pitch)])
    eye_m = np.array(list(view["Focal Point"].values())) - view["Distance"] * forward
    xmin, ymin, xmax, ymax = grid.bounds_m
    corners_m = np.array([(x, y, z) for x in (xmin, xmax) for y in (ymin, ymax) for z in (0, 10)]) - eye_m
    half_view_m = corners_m @ forward * np.tan(np.pi / 8)  # RViz sees 45 degrees, in a window of about 4 by 3
    across = corners_m[:, 0] / (4 / 3 * half_view_m)
    up = corners_m @ [0, np.sin(pitch), np.cos(pitch)] / half_view_m
    assert np.abs([across, up]).max() < 1
    assert np.ptp(across) > 0.6
    spacing_m = grid.resolution_m * (2 if grid.size > 100_000 else 1)
    assert np.sqrt(2) <= manager["Displays"][0]["Size (m)"] / spacing_m < 2


def test_rviz_is_started_for_the_site_that_is_heard(ros, tmp_path, monkeypatch):
    (program := tmp_path / "rviz2").write_text('#!/bin/sh\ncp "$2" "$0.rviz"\necho "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    site = open_site(settings={"frame_prefix": "uav1/"})
    publisher = ros.observer.node.create_publisher(topics.SITE.type, topics.SITE.name, topics.SITE.qos)
    publisher.publish(topics.SITE.type(data=site.to_json()))
    said = ros.exits(ros.start(ROOT / "scripts" / "open_rviz", "--ros-args", "-r", f"__ns:=/{ros.namespace}"))
    assert f".rviz --ros-args -r __ns:=/{ros.namespace}" in said
    config = yaml.safe_load((tmp_path / "rviz2.rviz").read_text())
    assert config == fitted_config(site)
    assert config["Visualization Manager"]["Global Options"]["Fixed Frame"] == "uav1/map"
