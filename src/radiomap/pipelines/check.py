"""Everything that a flight needs, tried on the bench."""

import time
from collections.abc import Iterator
from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import require_ros
from uav_sim_bridge.bench import Finding, check_autopilot_and_area, check_disk, check_radio
from uav_sim_bridge.settings.node import BridgeSettings


def check_everything(settings: BridgeSettings, out: Path, namespace: str, wait_s: float) -> Iterator[Finding]:
    """One part's fault does not hide another's."""
    yield from check_autopilot_and_area(settings, wait_s)
    from_radio = settings.signal in ("radio", "mavlink")
    if from_radio:
        yield check_radio(settings, wait_s)
    elif settings.simulates_signal:
        yield Finding("radio", not settings.has_autopilot, "the signal is simulated: for a real flight, set signal")
    try:
        yield from _check_ros(namespace, None if from_radio or settings.simulates_signal else wait_s)
    except RadiomapError as error:
        yield Finding("ROS", False, str(error))
    yield check_disk(out)


def _check_ros(namespace: str, driver_wait_s: float | None) -> Iterator[Finding]:
    """With a time, also wait that long for a radio driver's message."""
    require_ros()
    from radiomap_core.ros import topics
    from radiomap_core.ros.observer import Observer
    from radiomap_core.ros.session import ros_session

    with ros_session([], catch_signals=False):
        observer = Observer(namespace)
        yield Finding("ROS", True, "a node starts")
        if driver_wait_s is None:
            return
        messages: list[object] = []
        for topic in (topics.RSS, topics.NAMED_RSS):
            observer.node.create_subscription(topic.type, topic.name, messages.append, topic.qos)
        until_s = time.monotonic() + driver_wait_s
        while not messages and time.monotonic() < until_s:
            observer.spin(0.1)
        if messages:
            yield Finding("radio", True, "a driver publishes")
        else:
            yield Finding("radio", False, "nothing is published on rss or named_rss: start the driver, or set signal")
