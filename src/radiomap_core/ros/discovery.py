"""The environment that the nodes run in.

Anyone who can discover them may also call `start`, so by default that is this computer alone.
"""

import os
from importlib.util import find_spec

from radiomap_core.errors import RadiomapError

NAMESPACE = "radiomap"
ROS_VARIABLE, OUR_VARIABLE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "RADIOMAP_DISCOVERY_RANGE"
RANGES = ("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT")
# BLAS threads spin while they wait, which takes the core that the flight loop needs.
NODE_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def discovery_range() -> str:
    """Sourcing ROS sets its own variable to SUBNET, so only ours shows that somebody chose to open the network."""
    chosen = os.environ.get(OUR_VARIABLE, "").upper() or RANGES[0]
    if chosen not in RANGES:
        raise RadiomapError(f"{OUR_VARIABLE} is {chosen}; set it to one of {', '.join(RANGES)}")
    return chosen


def require_ros() -> None:
    if find_spec("rclpy") is None:
        raise RadiomapError("ROS 2 is not installed here; source your ROS 2 setup.bash, or install radiomap[ros]")
