"""A stand-in for Gazebo's velocity-controlled multicopter. Run as a program, it speaks the bridge's two topics.

Like the real one it takes twists in the body frame, tilts to accelerate, and flies the last twist for ever.
"""

import math
import sys
import time
from contextlib import suppress

import numpy as np


def multiply(p, q):
    return np.r_[p[3] * q[:3] + q[3] * p[:3] + np.cross(p[:3], q[:3]), p[3] * q[3] - p[:3] @ q[:3]]


def rotate(q, vector):
    return vector + 2 * np.cross(q[:3], np.cross(q[:3], vector) + q[3] * vector)


class Multicopter:
    def __init__(self, position_m=(0, 0, 0), yaw_rad=0.0, yaw_drift=0.0, floor_m=0.0):
        self.position_m, self.velocity_mps, self.acceleration = np.array(position_m, float), np.zeros(3), np.zeros(3)
        self.yaw_rad, self.yaw_drift, self.floor_m = yaw_rad, yaw_drift, floor_m
        self.twists, self.touchdown_mps = [], 0.0

    def twist(self, linear_mps, yaw_rate):
        self.twists.append((np.array(linear_mps), yaw_rate))

    @property
    def orientation(self):
        east, north, up = self.acceleration + np.array([0, 0, 9.8])
        tilt = np.array([-north, east, 0, up + math.hypot(east, north, up)])
        heading = np.array([0, 0, math.sin(self.yaw_rad / 2), math.cos(self.yaw_rad / 2)])
        return multiply(tilt / np.linalg.norm(tilt), heading)

    @property
    def odometry(self):
        orientation = self.orientation
        return self.position_m.copy(), orientation, rotate(orientation * (-1, -1, -1, 1), self.velocity_mps)

    def advance(self, duration_s):
        if not self.twists:
            return
        linear_mps, yaw_rate = self.twists[-1]
        steps = max(round(duration_s / 0.025), 1)
        for dt_s in [duration_s / steps] * steps:
            wanted = np.clip(2.5 * (rotate(self.orientation, linear_mps) - self.velocity_mps), -4, 4)
            self.acceleration += (wanted - self.acceleration) * min(dt_s / 0.12, 1)
            self.velocity_mps += self.acceleration * dt_s
            self.position_m += self.velocity_mps * dt_s
            self.yaw_rad += (yaw_rate + self.yaw_drift) * dt_s
            if self.position_m[2] < self.floor_m:
                self.touchdown_mps = max(self.touchdown_mps, -self.velocity_mps[2])
                self.position_m[2], self.velocity_mps = self.floor_m, np.zeros(3)


def serve(namespace, yaw_rad):
    """Print the position and the last twist's speed at 50 Hz, until ended."""
    import rclpy
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from rclpy.executors import ExternalShutdownException

    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
    node, model = rclpy.create_node("gazebo", namespace=namespace), Multicopter((2, -2, 0), yaw_rad)
    publisher, last_s = node.create_publisher(Odometry, "vehicle_odom", 10), time.monotonic()

    def step():
        nonlocal last_s
        now_s, message = time.monotonic(), Odometry()
        model.advance(now_s - last_s)
        last_s = now_s
        parts = (message.pose.pose.position, message.pose.pose.orientation, message.twist.twist.linear)
        for part, values in zip(parts, model.odometry, strict=True):
            for axis, value in zip("xyzw", values.tolist(), strict=False):
                setattr(part, axis, value)
        publisher.publish(message)
        print(*model.position_m, np.linalg.norm(model.twists[-1][0]) if model.twists else "nan", flush=True)

    node.create_subscription(
        Twist, "cmd_vel", lambda m: model.twist([m.linear.x, m.linear.y, m.linear.z], m.angular.z), 10
    )
    node.create_timer(0.02, step)
    with suppress(ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    serve(sys.argv[1], float(sys.argv[2]))
