"""What the three nodes share. Each of a node's settings is a ROS parameter, and a key under it in the YAML file."""

from pydantic import Field

from radiomap_core.settings.record import Record

BRIDGE = "uav_sim_bridge"
RECONSTRUCTOR = "radiomap_reconstructor"
PLANNER = "uncertainty_planner"
MAX_RESTARTS = 5  # of a reconstructor or planner that keeps dying
SIM_TIME = "use_sim_time"
ROS_PARAMETERS = ("start_type_description_service", "qos_overrides")  # ROS declares these on every node


class NodeSettings(Record):
    """What every node takes."""

    binding: str = Field("", description="a key that ties three nodes to each other; launch and `bringup` make one")
