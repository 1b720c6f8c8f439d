"""A flight's samples on their topics: every transmitter's on `readings`, and one's on `samples`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String, UInt32

from radiomap_core.ros import conversions, topics
from radiomap_core.ros.messages import TransmitterNames
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.sample_store import LevelFeed, SampleStore
from radiomap_core.site import Site

POINTS_AT_ONCE = 3200  # a message then fits Linux's default socket buffer


class SampleTopics:
    """Keeps a copy of the flight's samples, so that a subscriber can ask for any of them again."""

    def __init__(self, node: RadiomapNode, site: Site) -> None:
        self.store = SampleStore(site.grid, site.floor_db)
        self._node = node
        self._flight_id = site.flight_id
        self._levels = LevelFeed(self.store)
        self._names_out = node.advertise(topics.TRANSMITTERS)
        self._readings = _Stream(node, topics.READINGS, topics.RESEND_READINGS)
        self._samples = _Stream(node, topics.SAMPLES, topics.RESEND)

    def add(self, points: np.ndarray, names: tuple[str, ...]) -> None:
        """Take new POINTs, and the names of all transmitters if there is a new one."""
        self.store.name(names)
        self.store.add(points)
        if names:
            self._names_out.publish(
                String(data=TransmitterNames(flight_id=self._flight_id, names=names).model_dump_json())
            )

    def publish(self, transmitter: str) -> None:
        """Send the next batch on each topic."""
        header = self._node.header()
        self._readings.publish(
            self.store.points, partial(conversions.readings_to_cloud, flight_id=self._flight_id, header=header)
        )
        self._samples.publish(self._levels.update(transmitter), partial(conversions.to_cloud, header=header))


class _Stream:
    def __init__(self, node: RadiomapNode, topic: topics.Topic, resend: topics.Topic) -> None:
        self._publisher = node.advertise(topic)
        self._sent = 0
        node.listen(resend, self._rewind)

    def publish(self, points: np.ndarray, to_cloud: Callable[[np.ndarray], PointCloud2]) -> None:
        if len(batch := points[self._sent : self._sent + POINTS_AT_ONCE]):
            self._sent += len(batch)
            self._publisher.publish(to_cloud(batch))

    def _rewind(self, message: UInt32) -> None:
        self._sent = min(self._sent, message.data)
