"""The vehicle, its track and the fence, as odometry, a fix, a transform and markers."""

import math

import numpy as np
import shapely
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus
from visualization_msgs.msg import Marker, MarkerArray

from radiomap_core.ros import topics
from radiomap_core.ros.display import marker, point
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.sample_store import SOURCES
from radiomap_core.samples import INITIAL
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import VehicleState

BODY_FRAME = "radiomap_vehicle"  # an autopilot's own driver may already publish base_link
MAX_TRACK_POINTS = 4000
WHITE, YELLOW, ORANGE = (1.0, 1.0, 1.0), (1.0, 0.9, 0.0), (1.0, 0.5, 0.0)


class VehicleDisplay:
    """Publishes `odom`, `fix` where the site has an anchor, and `markers`."""

    def __init__(self, node: RadiomapNode, site: Site) -> None:
        self._node, self._anchor, self._body_frame = node, site.anchor, node.frame_prefix + BODY_FRAME
        self._fixes = node.advertise(topics.FIX) if site.anchor else None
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
        self._shown_s, stamped = state.time_s, self._node.header()
        yaw_rad = 0.0 if math.isnan(state.yaw_rad) else state.yaw_rad
        turn = Quaternion(z=math.sin(yaw_rad / 2), w=math.cos(yaw_rad / 2))
        self._pose = Pose(position=point(state.position_m), orientation=turn)
        east, north, up = state.velocity_mps.tolist()
        cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
        odometry = Odometry(header=stamped, child_frame_id=self._body_frame)
        odometry.pose.pose = self._pose
        odometry.twist.twist.linear = Vector3(x=cos * east + sin * north, y=cos * north - sin * east, z=up)
        self._odometry.publish(odometry)
        if self._anchor and self._fixes:
            latitude, longitude = self._anchor.to_geographic(state.position_m[:2]).tolist()
            # The message's altitude counts from the ellipsoid, and ours from the take-off point: so it is unknown.
            fix = NavSatFix(latitude=latitude, longitude=longitude, altitude=math.nan)
            fix.header.stamp, fix.header.frame_id = stamped.stamp, self._body_frame
            fix.status.status = NavSatStatus.STATUS_FIX
            self._fixes.publish(fix)
        if self._transforms:
            transform = TransformStamped(header=stamped, child_frame_id=self._body_frame)
            x, y, z = state.position_m.tolist()
            transform.transform.translation, transform.transform.rotation = Vector3(x=x, y=y, z=z), turn
            self._transforms.sendTransform(transform)

    def extend_track(self, points: np.ndarray) -> None:
        """Add the flown ones of these POINTs. The track is thinned as it grows, so that its message stays small."""
        for x, y, z in points[SOURCES[points["source"]] != INITIAL][["x", "y", "z"]].tolist():
            last = self._track[-1] if self._track else None
            if last is None or math.dist((x, y, z), (last.x, last.y, last.z)) > self._unit_m:
                self._track.append(Point(x=x, y=y, z=z))
        while len(self._track) > MAX_TRACK_POINTS:
            self._track = self._track[::2]

    def show_markers(self) -> None:
        """Publish the fence, the track and the vehicle, if anybody listens."""
        if not self._markers.get_subscription_count():
            return
        markers, lasting = [self._fence], self._node.header(0)
        if len(self._track) > 1:
            markers.append(marker(lasting, "track", Marker.LINE_STRIP, WHITE, self._unit_m, points=self._track))
        if self._pose:
            markers.append(marker(lasting, "vehicle", Marker.SPHERE, YELLOW, 8 * self._unit_m, pose=self._pose))
        self._markers.publish(MarkerArray(markers=markers))

    def _outline(self, site: Site) -> Marker:
        fence = shapely.box(*site.grid.bounds_m) if site.fence is None else site.fence.simplify(self._unit_m / 4)
        ends = []
        for ring in shapely.get_rings(shapely.get_parts(fence)):
            for z_m in {site.altitudes_m[0], site.altitudes_m[-1]}:
                ends += [point((x, y, z_m)) for x, y in np.repeat(ring.coords, 2, 0)[1:-1, :2]]
        return marker(self._node.header(0), "fence", Marker.LINE_LIST, ORANGE, 1.5 * self._unit_m, points=ends)
