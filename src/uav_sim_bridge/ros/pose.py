"""Where the vehicle is, as odometry, a fix and a transform."""

import math

from geometry_msgs.msg import Pose, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus

from radiomap_core.ros import topics
from radiomap_core.ros.display import point
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import VehicleState

BODY_FRAME = "radiomap_vehicle"  # an autopilot's own driver may already publish base_link


class PoseTopics:
    """Publishes `odom`, and `fix` where the site has an anchor."""

    def __init__(self, node: RadiomapNode, site: Site) -> None:
        self._node = node
        self._anchor = site.anchor
        self._body_frame = node.frame_prefix + BODY_FRAME
        self._fixes = node.advertise(topics.FIX) if site.anchor else None
        self._odometry = node.advertise(topics.ODOM)
        self._published_s: float | None = None
        try:
            from tf2_ros import TransformBroadcaster
        except ImportError:
            self._transforms = None
        else:
            self._transforms = TransformBroadcaster(node)

    def publish(self, state: VehicleState, stamp_ns: int) -> None:
        """Publish a position once, so that one that has gone stale stops arriving here too."""
        if state.time_s == self._published_s:
            return
        self._published_s = state.time_s
        stamped = self._node.header(stamp_ns)
        yaw_rad = 0.0 if math.isnan(state.yaw_rad) else state.yaw_rad
        turn = Quaternion(z=math.sin(yaw_rad / 2), w=math.cos(yaw_rad / 2))
        east, north, up = state.velocity_mps.tolist()
        cos = math.cos(yaw_rad)
        sin = math.sin(yaw_rad)
        odometry = Odometry(header=stamped, child_frame_id=self._body_frame)
        odometry.pose.pose = Pose(position=point(state.position_m), orientation=turn)
        odometry.twist.twist.linear = Vector3(x=cos * east + sin * north, y=cos * north - sin * east, z=up)
        self._odometry.publish(odometry)
        if self._anchor and self._fixes:
            latitude, longitude = self._anchor.to_geographic(state.position_m[:2]).tolist()
            # The message's altitude counts from the ellipsoid, and ours from the take-off point: so it is unknown.
            fix = NavSatFix(latitude=latitude, longitude=longitude, altitude=math.nan)
            fix.header.stamp = stamped.stamp
            fix.header.frame_id = self._body_frame
            fix.status.status = NavSatStatus.STATUS_FIX
            self._fixes.publish(fix)
        if self._transforms:
            transform = TransformStamped(header=stamped, child_frame_id=self._body_frame)
            x, y, z = state.position_m.tolist()
            transform.transform.translation = Vector3(x=x, y=y, z=z)
            transform.transform.rotation = turn
            self._transforms.sendTransform(transform)
