"""The reconstructor's copy of a flight's samples."""

import time
from collections import deque
from collections.abc import Callable

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import UInt32

from radiomap_core.ros import conversions, topics
from radiomap_core.ros.messages import TransmitterNames
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.sample_store import SampleStore
from radiomap_core.site import Site

RESEND_AFTER_S = 0.5


class SampleInbox:
    """Fills `store` from `readings`, and asks again for whatever it missed. Call `open` before using it."""

    def __init__(self, node: RadiomapNode, on_growth: Callable[[], None]) -> None:
        self._on_growth = on_growth
        self._flight_id = ""
        self._announced = 0
        self._grew_s = 0.0
        self._lists: deque[TransmitterNames] = deque(maxlen=topics.TRANSMITTERS.room)  # they can precede the site
        self._resend_readings = node.advertise(topics.RESEND_READINGS)
        node.listen_to_json(topics.TRANSMITTERS, TransmitterNames, self._on_names)
        node.listen(topics.READINGS, self._on_readings)

    @property
    def behind(self) -> bool:
        """Whether the bridge has announced samples that are not here yet."""
        return len(self.store) < self._announced

    def open(self, site: Site) -> None:
        """Begin a flight with an empty store."""
        self.store = SampleStore(site.grid, site.floor_db)
        self._announced = 0
        self._flight_id = site.flight_id
        for listed in self._lists:
            if listed.flight_id == site.flight_id:
                self.store.name(listed.names)

    def expect(self, samples: int) -> None:
        """Note how many samples the bridge has."""
        if not self.behind:
            self._grew_s = time.monotonic()
        self._announced = samples
        if self.behind and time.monotonic() - self._grew_s > RESEND_AFTER_S:
            self._grew_s = time.monotonic()
            self._resend_readings.publish(UInt32(data=len(self.store)))

    def _on_names(self, listed: TransmitterNames) -> None:
        self._lists.append(listed)
        if listed.flight_id == self._flight_id:
            self.store.name(listed.names)
            self._on_growth()

    def _on_readings(self, cloud: PointCloud2) -> None:
        if not self._flight_id:
            return
        held = len(self.store)
        self.store.add(conversions.readings_from_cloud(cloud, self._flight_id))
        if len(self.store) > held:
            self._grew_s = time.monotonic()
            self._on_growth()
