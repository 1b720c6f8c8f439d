"""Layers on their topics: all of them for the planner, and the chosen one for other programs."""

import numpy as np
from std_msgs.msg import String

from radiomap_core.layers import Layers
from radiomap_core.ros import display, layer_clouds, topics
from radiomap_core.ros.node import RadiomapNode
from radiomap_reconstructor.ros.scene import level_range


class MapTopics:
    """Every topic here is latched."""

    def __init__(self, node: RadiomapNode) -> None:
        self._node = node
        self._stamp_ns = 0
        self._sent: tuple[Layers, int, int] | None = None
        self._layers = node.advertise(topics.LAYERS)
        self._info = node.advertise(topics.LAYER_INFO)
        self._estimate = node.advertise(topics.ESTIMATE)
        self._map = node.advertise(topics.MAP)
        self._variance = node.advertise(topics.VARIANCE)

    def publish(self, layers: Layers, flight_id: str, mapped: int) -> None:
        """Send all layers, which include this many of the flight's mapped readings."""
        self._stamp_ns = max(self._node.stamp_ns(), self._stamp_ns + 1)  # it pairs the two, also on a paused clock
        cloud, info = layer_clouds.layers_to_cloud(layers, flight_id, mapped, self._node.header(self._stamp_ns))
        self._layers.publish(cloud)
        self._info.publish(String(data=info.model_dump_json()))

    def publish_layer(self, layers: Layers, transmitter: int, altitude: int) -> None:
        """Send one layer, by its indices, unless it is what was sent last."""
        if self._sent == (layers, transmitter, altitude):
            return
        self._sent = (layers, transmitter, altitude)
        header = self._node.header()
        estimate = layers.layer(transmitter, altitude)
        levels_dbm = level_range(layers.rss_dbm[transmitter])
        variance_db2 = estimate.std_db**2
        top_db2 = max(float(np.percentile(variance_db2, 99)), 1e-6)
        self._estimate.publish(layer_clouds.estimate_to_cloud(estimate, header))
        self._map.publish(display.to_occupancy_grid(estimate.rss_dbm, levels_dbm, layers.grid, header))
        self._variance.publish(display.to_occupancy_grid(variance_db2, (0, top_db2), layers.grid, header))
