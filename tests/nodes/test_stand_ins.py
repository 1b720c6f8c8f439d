"""One of our nodes with a user's programs, or a replayed bag, in place of the other two."""

import json

import numpy as np
import pytest
from support.rig import GRID, open_site

from radiomap_core.estimate import Estimate
from radiomap_core.sample_store import LEVEL_POINT, POINT
from radiomap_core.settings.node import PLANNER, RECONSTRUCTOR

WIDTH = GRID.shape[1]


def start(ros, name, *words):
    return ros.start("-m", "radiomap.nodes", name, "--ros-args", "-r", f"__ns:=/{ros.namespace}", *words)


def keep_publishing(ros, messages):
    node = ros.observer.node
    publishers = [(node.create_publisher(topic.type, topic.name, topic.qos), message) for topic, message in messages]
    node.create_timer(0.2, lambda: [publisher.publish(message) for publisher, message in publishers])


def map_the_southern_row(ros, transmitter, names=()):
    """Send readings of -70 dBm from west to east, and over again: as a bag would, or with no names on `samples`."""
    from radiomap_core.ros import conversions, topics

    text, header = topics.SITE.type, conversions.header(1, "map")
    site = open_site(settings={"binding": "recorded"} if names else {})
    points = np.zeros(len(transmitter), POINT if names else LEVEL_POINT)
    points["z"], points["rss_dbm"], points["index"] = site.altitude_m, -70, np.arange(len(points))
    points["x"], points["y"] = GRID.centres_m()[0, points["index"] % WIDTH].T
    status = {"flight_id": site.flight_id, "phase": "done", "counts": {"samples": len(points)}}
    sent = [(topics.SITE, text(data=site.to_json())), (topics.STATUS, text(data=json.dumps(status)))]
    if names:
        points["transmitter"] = transmitter
        sent.append((topics.READINGS, conversions.readings_to_cloud(points, site.flight_id, header)))
        sent.append((topics.TRANSMITTERS, text(data=json.dumps({"flight_id": site.flight_id, "names": names}))))
    else:
        sent.append((topics.SAMPLES, conversions.to_cloud(points, header)))
    keep_publishing(ros, sent)
    start(ros, RECONSTRUCTOR, "-p", f"out:={ros.out}", "-p", "method:=kriging", "-p", "required_share:=null")
    ros.until(lambda: ros.observer.value(RECONSTRUCTOR, "complete") == "True")
    with np.load(ros.out / "layers.npz") as result:
        return dict(result)


def test_the_reconstructor_alone_maps_the_samples_of_a_bridge_of_one_layer(ros):
    result = map_the_southern_row(ros, [0] * 9)
    assert result["count"][0, 0, 0, :10].tolist() == [1] * 9 + [0]
    assert result["rss_dbm"] == pytest.approx(-70, abs=0.1)


def test_in_a_replayed_scan_a_transmitter_that_was_listed_once_is_unheard_far_from_there(ros):
    result = map_the_southern_row(ros, [0] * WIDTH + [1], ["often", "once"])
    assert result["transmitter_names"].tolist() == ["often", "once"]
    assert result["count"].sum((1, 2, 3)).tolist() == [WIDTH, 1]
    assert result["unheard"][:, 0, 0, [0, -1]].tolist() == [[0, 0], [0, 1]]


def test_the_planner_alone_answers_from_an_estimate_of_one_layer(ros):
    from radiomap_core.ros import conversions, layer_clouds, topics

    text, site, ones = topics.SITE.type, open_site(), np.ones(GRID.shape)
    estimate = Estimate(GRID, -70 * ones, 5 * ones, 1.0, 0 * ones, altitude_m=site.altitude_m)
    request = {"stamp_ns": 77, "start_m": site.home_m, "steps": 30, "mapped": 0}
    keep_publishing(
        ros,
        [
            (topics.SITE, text(data=site.to_json())),
            (topics.STATUS, text(data=json.dumps({"flight_id": site.flight_id, "request": request}))),
            (topics.ESTIMATE, layer_clouds.estimate_to_cloud(estimate, conversions.header(1, "map"))),
        ],
    )
    paths = ros.record(topics.PATH)
    start(ros, PLANNER)
    ros.until(lambda: paths)
    points_m, _, stamp_ns = conversions.from_path(paths[0])
    assert (stamp_ns, points_m[0].tolist()) == (77, [*site.home_m, site.altitude_m])
    assert 0 < np.linalg.norm(np.diff(points_m, axis=0), axis=1).sum() <= 30 * GRID.resolution_m + 1e-6
