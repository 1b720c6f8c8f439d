"""RViz alone, to watch a survey that runs elsewhere. It starts none of the three nodes."""

import os
from shutil import which

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    return LaunchDescription(
        [
            declare("drone", default_value="", description="its address; empty for a survey on this computer"),
            declare("namespace", default_value="radiomap", description="the survey's"),
            declare("use_sim_time", default_value="false", description="true to follow Gazebo's or a bag's clock"),
            OpaqueFunction(function=actions),
        ]
    )


def actions(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    if not which("rviz2"):
        raise RuntimeError(f"rviz2 is not installed; install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-rviz2")
    return [
        Node(
            package="radiomap",
            executable="open_rviz",
            namespace=arguments["namespace"],
            parameters=[{"use_sim_time": arguments["use_sim_time"].lower() in ("true", "1")}],
            additional_env=discovery(arguments["drone"]),
            output="screen",
        )
    ]


def discovery(drone: str) -> dict[str, str]:
    """This computer and the drone. Humble cannot name a peer, so there RViz listens to all, and the drone calls."""
    chosen = os.environ.get("RADIOMAP_DISCOVERY_RANGE", "").upper() or "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1" if chosen == "LOCALHOST" and not drone else "0"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": chosen} | ({"ROS_STATIC_PEERS": drone} if drone else {})
