"""The vehicle, its track and the fence, as odometry, a transform and markers."""

import math

import numpy as np
import shapely
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from visualization_msgs.msg import Marker, MarkerArray

from radiomap_core.ros import topics
from radiomap_core.ros.conversions import header
from radiomap_core.ros.display import marker, point
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import VehicleState

BODY_FRAME = "radiomap_vehicle"  # an autopilot's own driver may already publish base_link
MAX_TRACK_POINTS = 4000
WHITE, YELLOW, ORANGE = (1.0, 1.0, 1.0), (1.0, 0.9, 0.0), (1.0, 0.5, 0.0)


class VehicleDisplay:
    def __init__(self, node: RadiomapNode, site: Site) -> None:
        self._node = node
        self._odometry, self._markers = node.advertise(topics.ODOM), node.advertise(topics.MARKERS)
        xmin, ymin, xmax, ymax = site.grid.bounds_m
        self._unit_m = max(xmax - xmin, ymax - ymin) / 400  # a line's width
        self._fence = self._outline(site)
        self._track: list[Point] = []
        self._pose: Pose | None = None
        self._shown_s: float | None = None
        try:
            from tf2_ros import TransformBroadcaster
        except ImportError:
            self._transforms = None
        else:
            self._transforms = TransformBroadcaster(node)

    def show_state(self, state: VehicleState) -> None:
        """Publish a position once, so that one that has gone stale stops arriving here too."""
        if state.time_s == self._shown_s:
            return
        self._shown_s, stamped = state.time_s, header(self._node.stamp_ns())
        turn = Quaternion(z=math.sin(state.yaw_rad / 2), w=math.cos(state.yaw_rad / 2))
        self._pose = Pose(position=point(state.position_m), orientation=turn)
        east, north, up = state.velocity_mps.tolist()
        cos, sin = math.cos(state.yaw_rad), math.sin(state.yaw_rad)
        odometry = Odometry(header=stamped, child_frame_id=BODY_FRAME)
        odometry.pose.pose = self._pose
        odometry.twist.twist.linear = Vector3(x=cos * east + sin * north, y=cos * north - sin * east, z=up)
        self._odometry.publish(odometry)
        if self._transforms:
            transform = TransformStamped(header=stamped, child_frame_id=BODY_FRAME)
            x, y, z = state.position_m.tolist()
            transform.transform.translation, transform.transform.rotation = Vector3(x=x, y=y, z=z), turn
            self._transforms.sendTransform(transform)

    def extend_track(self, points: np.ndarray) -> None:
        """Add flown samples. The track is thinned as it grows, so that its message stays small."""
        for x, y, z in points[["x", "y", "z"]].tolist():
            last = self._track[-1] if self._track else None
            if last is None or math.dist((x, y, z), (last.x, last.y, last.z)) > self._unit_m:
                self._track.append(Point(x=x, y=y, z=z))
        while len(self._track) > MAX_TRACK_POINTS:
            self._track = self._track[::2]

    def show_markers(self) -> None:
        if not self._markers.get_subscription_count():
            return
        markers = [self._fence]
        if len(self._track) > 1:
            markers.append(marker("track", Marker.LINE_STRIP, WHITE, self._unit_m, points=self._track))
        if self._pose:
            markers.append(marker("vehicle", Marker.SPHERE, YELLOW, 8 * self._unit_m, pose=self._pose))
        self._markers.publish(MarkerArray(markers=markers))

    def _outline(self, site: Site) -> Marker:
        fence = shapely.box(*site.grid.bounds_m) if site.fence is None else site.fence.simplify(self._unit_m / 4)
        ends = []
        for ring in shapely.get_rings(shapely.get_parts(fence)):
            ends += [point((x, y, site.altitude_m)) for x, y in np.repeat(ring.coords, 2, 0)[1:-1, :2]]
        return marker("fence", Marker.LINE_LIST, ORANGE, 1.5 * self._unit_m, points=ends)
