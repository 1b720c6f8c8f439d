"""The simulated vehicle's clock, which runs faster than the computer's and stands still for a plan."""

import time

from rosgraph_msgs.msg import Clock

from radiomap_core.ros import topics
from radiomap_core.ros.conversions import header
from radiomap_core.ros.node import RadiomapNode


class SimulatedTime:
    """Counts from the computer's time at the start, and is published on /clock unless another simulator is."""

    def __init__(self, node: RadiomapNode, use_sim_time: bool) -> None:
        """Under `use_sim_time` it is always published, since the nodes then have no other clock."""
        self._node = node
        self._needed = use_sim_time
        self._began_ns = time.time_ns()
        self._publisher = node.advertise(topics.CLOCK)

    def advance(self, time_s: float) -> int:
        """Publish a time of the flight's clock, and return it as a stamp."""
        stamp_ns = self._began_ns + round(time_s * 1e9)
        if self._needed or self._node.count_publishers(topics.CLOCK.name) == 1:
            self._publisher.publish(Clock(clock=header(stamp_ns, "").stamp))
        return stamp_ns
