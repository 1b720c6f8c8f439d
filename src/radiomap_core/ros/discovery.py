"""Who can find the nodes. Anyone who can may also call `start`, so by default that is this computer alone."""

import os
from importlib.util import find_spec

from radiomap_core.errors import RadiomapError

NAMESPACE = "radiomap"
ROS_VARIABLE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
OUR_VARIABLE = "RADIOMAP_DISCOVERY_RANGE"
RANGES = ("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT")
LAUNCHER = "RADIOMAP_LAUNCHER_PID"  # a node ends when the process that this names has gone
# BLAS threads spin while they wait, which takes the core that the flight loop needs.
NODE_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def discovery_range() -> str:
    """Sourcing ROS sets its own variable to SUBNET, so only ours shows that somebody chose to open the network."""
    chosen = os.environ.get(OUR_VARIABLE, "").upper() or RANGES[0]
    if chosen not in RANGES:
        raise RadiomapError(f"{OUR_VARIABLE} is {chosen}; set it to one of {', '.join(RANGES)}")
    return chosen


def discovery_environment() -> dict[str, str]:
    """The variables that give any ROS program that range. Humble knows only the older one, which later ROS warns of."""
    chosen = discovery_range()
    if is_humble() and chosen == "LOCALHOST":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {ROS_VARIABLE: chosen}


def is_humble() -> bool:
    """Whether the sourced ROS is Humble, which has no discovery ranges and no static peers."""
    return os.environ.get("ROS_DISTRO") == "humble"


def require_ros() -> None:
    """Refuse to go on where rclpy cannot be imported."""
    if find_spec("rclpy") is None:
        raise RadiomapError("ROS 2 is not installed here; source your ROS 2 setup.bash, or install radiomap[ros]")
