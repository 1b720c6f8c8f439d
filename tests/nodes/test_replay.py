"""The reconstructor alone, with a replayed bag in place of the bridge."""

import json

import numpy as np
import pytest
from support.rig import GRID, open_site

from radiomap_core.sample_store import POINT
from radiomap_core.settings.node import RECONSTRUCTOR

WIDTH = GRID.shape[1]


def start(ros, name, *words):
    return ros.start("-m", "radiomap.nodes", name, "--ros-args", "-r", f"__ns:=/{ros.namespace}", *words)


def keep_publishing(ros, messages):
    node = ros.observer.node
    publishers = [(node.create_publisher(topic.type, topic.name, topic.qos), message) for topic, message in messages]
    node.create_timer(0.2, lambda: [publisher.publish(message) for publisher, message in publishers])


def map_the_southern_row(ros, transmitter, names):
    """Send readings of -70 dBm from west to east, and over again, as a bag would."""
    from radiomap_core.ros import conversions, topics

    text, header = topics.SITE.type, conversions.header(1, "map")
    site = open_site()
    points = np.zeros(len(transmitter), POINT)
    points["z"], points["rss_dbm"], points["index"] = site.altitude_m, -70, np.arange(len(points))
    points["x"], points["y"] = GRID.centres_m()[0, points["index"] % WIDTH].T
    status = {"flight_id": site.flight_id, "phase": "done", "counts": {"samples": len(points)}}
    sent = [(topics.SITE, text(data=site.to_json())), (topics.STATUS, text(data=json.dumps(status)))]
    points["transmitter"] = transmitter
    sent.append((topics.READINGS, conversions.readings_to_cloud(points, site.flight_id, header)))
    sent.append((topics.TRANSMITTERS, text(data=json.dumps({"flight_id": site.flight_id, "names": names}))))
    keep_publishing(ros, sent)
    start(ros, RECONSTRUCTOR, "-p", f"out:={ros.out}", "-p", "method:=kriging", "-p", "required_share:=null")
    ros.until(lambda: ros.observer.value(RECONSTRUCTOR, "complete") == "True")
    with np.load(ros.out / "layers.npz") as result:
        return dict(result)


def test_in_a_replayed_scan_a_transmitter_that_was_listed_once_is_unheard_far_from_there(ros):
    result = map_the_southern_row(ros, [0] * WIDTH + [1], ["often", "once"])
    assert result["transmitter_names"].tolist() == ["often", "once"]
    assert result["count"].sum((1, 2, 3)).tolist() == [WIDTH, 1]
    assert result["rss_dbm"][0] == pytest.approx(-70, abs=0.1)
    assert result["unheard"][:, 0, 0, [0, -1]].tolist() == [[0, 0], [0, 1]]
