"""The Gazebo vehicle's two topics."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from radiomap_core.ros import topics
from radiomap_core.ros.node import RadiomapNode
from uav_sim_bridge.vehicles.gazebo.vehicle import GazeboVehicle


def connect_gazebo(node: RadiomapNode, clock: Callable[[], float]) -> GazeboVehicle:
    commands = node.advertise(topics.CMD_VEL)

    def send_twist(linear_mps: np.ndarray, yaw_rate: float) -> None:
        x, y, z = map(float, linear_mps)
        commands.publish(Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(z=float(yaw_rate))))

    def on_odometry(message: Odometry) -> None:
        position, turn, velocity = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist.linear
        vehicle.on_odometry(
            clock(),
            np.array([position.x, position.y, position.z]),
            np.array([turn.x, turn.y, turn.z, turn.w]),
            np.array([velocity.x, velocity.y, velocity.z]),
        )

    vehicle = GazeboVehicle(send_twist)
    node.listen(topics.VEHICLE_ODOM, on_odometry)
    return vehicle
