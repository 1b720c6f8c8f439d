"""Another survey, or a replayed bag, on the topics of a flight."""

import json

import numpy as np
import pytest
from support.rig import open_site

from radiomap_core.files.sample_log import read_samples
from radiomap_core.ros.binding import PATIENCE, STRANGER, Binding
from radiomap_core.sample_store import POINT
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR


def binding(key):
    followed, warnings = [], []
    return Binding(key, lambda site: followed.append(site.flight_id), warnings.append), followed, warnings


def site(flight_id, key=""):
    return open_site(flight_id=flight_id, settings={"binding": key})


def test_with_a_key_no_other_bridge_is_followed_even_if_it_comes_first_and_stays_alone():
    bound, followed, warnings = binding("key")
    for flight_id, key in (("laptop", "other"), ("drone", "key"), ("bag", "")):
        bound.offer(site(flight_id, key))
    assert not any(bound.hears(flight_id) for flight_id in ["laptop", "bag"] * 2 * PATIENCE)
    assert (followed, warnings, bound.hears("drone")) == (["drone"], [STRANGER] * 2, True)


def test_without_a_key_the_first_bridge_is_kept_while_it_talks():
    bound, followed, warnings = binding("")
    bound.offer(site("first"))
    bound.offer(site("second"))
    assert [bound.hears(flight_id) for flight_id in ["second", "first"] * PATIENCE] == [False, True] * PATIENCE
    assert (followed, warnings) == (["first"], [STRANGER])
    assert [bound.hears("second") for _ in range(PATIENCE)][-2:] == [False, True]
    assert followed == ["first", "second"]


def test_a_flight_ignores_the_site_samples_status_and_paths_of_another(ros):
    from radiomap_core.ros import conversions, topics
    from radiomap_core.ros.messages import BridgeStatus

    node = ros.observer.node
    sent = (topics.SITE, topics.STATUS, topics.READINGS, topics.SAMPLES, topics.PLANNER_STATUS, topics.PATH)
    out = {topic.name: node.create_publisher(topic.type, topic.name, topic.qos) for topic in sent}
    out["site"].publish(topics.SITE.type(data=site("stranger").to_json()))  # before our own bridge's
    wrong = np.zeros(1000, POINT)
    wrong["index"], wrong["rss_dbm"], wrong["z"] = np.arange(1000), 50, 4

    def chatter():
        header = conversions.header(node.get_clock().now().nanoseconds, "map")
        out["status"].publish(
            topics.STATUS.type(data=BridgeStatus(flight_id="stranger", phase="done").model_dump_json())
        )
        out["planner_status"].publish(topics.STATUS.type(data=json.dumps({"flight_id": "stranger"})))
        out["readings"].publish(conversions.readings_to_cloud(wrong, "stranger", header))
        out["path"].publish(conversions.to_path(np.array([(0.0, 0.0, 4.0), (40.0, 0.0, 4.0)]), 2, header))

    node.create_timer(0.1, chatter)
    said = ros.exits(ros.bringup(steps=60, speedup=50.0))
    assert all(f"{name}: {STRANGER}" in said for name in (BRIDGE, RECONSTRUCTOR, PLANNER))
    assert "refused a path: another survey" in said
    assert (ros.metrics["stop_reason"], ros.metrics["rmse_db"] < 3) == ("the survey distance is flown", True)
    with np.load(ros.out / "map.npz") as result:
        assert result["count"].sum() == np.sum(read_samples(ros.out / "samples.csv").source != "transit")
        assert result["rss_dbm"].max() == pytest.approx(-56, abs=6)
