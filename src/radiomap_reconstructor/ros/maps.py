"""Layers on their topics: all of them for the planner, and the chosen one for RViz and other programs."""

import numpy as np
from std_msgs.msg import String

from radiomap_core.layers import Layers, nearest_altitude
from radiomap_core.ros import display, layer_clouds, topics
from radiomap_core.ros.node import RadiomapNode


class MapTopics:
    """Every topic here is latched."""

    def __init__(self, node: RadiomapNode) -> None:
        self._node, self._stamp_ns = node, 0
        self._shown: tuple[Layers, str, float] | None = None
        self._layers, self._info = node.advertise(topics.LAYERS), node.advertise(topics.LAYER_INFO)
        self._estimate, self._stack = node.advertise(topics.ESTIMATE), node.advertise(topics.STACK)
        self._map, self._variance = node.advertise(topics.MAP), node.advertise(topics.VARIANCE)
        self._legend = node.advertise(topics.MARKERS)

    def publish(self, layers: Layers, flight_id: str, mapped: int) -> None:
        """Send all layers, which include this many of the flight's mapped readings."""
        self._stamp_ns = max(self._node.stamp_ns(), self._stamp_ns + 1)  # it pairs the two, also on a paused clock
        cloud, info = layer_clouds.layers_to_cloud(layers, flight_id, mapped, self._node.header(self._stamp_ns))
        self._layers.publish(cloud)
        self._info.publish(String(data=info.model_dump_json()))

    def show(self, layers: Layers, transmitter: str, altitude_m: float) -> None:
        """Send the layer nearest to the altitude, and the stack, unless they are what was sent last.

        With no transmitter named, the layer is the first one's, and the stack the best server's.
        """
        names, grid = layers.transmitter_names, layers.grid
        if self._shown == (layers, transmitter, altitude_m) or (transmitter and transmitter not in names):
            return
        self._shown, header = (layers, transmitter, altitude_m), self._node.header()
        number = names.index(transmitter) if transmitter else 0
        estimate = layers.layer(number, int(nearest_altitude(altitude_m, layers.altitudes_m)))
        stack_dbm = layers.rss_dbm[number] if transmitter else layers.best_server.rss_dbm
        levels, variance = display.level_range(np.stack([estimate.rss_dbm, *stack_dbm])), estimate.std_db**2
        top = max(float(np.percentile(variance, 99)), 1e-6)
        self._estimate.publish(layer_clouds.estimate_to_cloud(estimate, header))
        self._map.publish(display.to_occupancy_grid(estimate.rss_dbm, levels, grid, 0.0, header))
        self._variance.publish(display.to_occupancy_grid(variance, (0, top), grid, layers.altitudes_m[0] / 2, header))
        self._legend.publish(display.legend(grid, levels, top, self._node.header(0)))
        if layers.rss_dbm.size > grid.size:
            self._stack.publish(display.to_stack(stack_dbm, levels, grid, layers.altitudes_m, header))
