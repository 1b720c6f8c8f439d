"""The Gazebo vehicle's two topics."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from radiomap_core.ros import topics
from radiomap_core.ros.node import RadiomapNode
from uav_sim_bridge.process import messages


class GazeboTopics:
    """Passes odometry to the flight, and its twists to Gazebo."""

    def __init__(self, node: RadiomapNode, send: Callable[[messages.Order], None]) -> None:
        self._send = send
        self._commands = node.advertise(topics.CMD_VEL)
        node.listen(topics.VEHICLE_ODOM, self._on_odometry)

    def steer(self, linear_mps: np.ndarray, yaw_rate: float) -> None:
        """Publish a (3,) velocity in the body frame, and a yaw rate in radians a second."""
        x, y, z = map(float, linear_mps)
        self._commands.publish(Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(z=float(yaw_rate))))

    def _on_odometry(self, message: Odometry) -> None:
        position = message.pose.pose.position
        turn = message.pose.pose.orientation
        velocity = message.twist.twist.linear
        self._send(
            messages.Odometry(
                np.array([position.x, position.y, position.z]),
                np.array([turn.x, turn.y, turn.z, turn.w]),
                np.array([velocity.x, velocity.y, velocity.z]),
            )
        )
