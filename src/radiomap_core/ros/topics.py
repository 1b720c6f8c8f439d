"""Every topic's name, type and quality of service. All but /clock and /diagnostics are relative to the namespace."""

from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, PointCloud2
from std_msgs.msg import Float32, String, UInt32
from visualization_msgs.msg import MarkerArray

FRAME = "map"


@dataclass(frozen=True)
class Topic:
    """A name, a message type and a quality of service."""

    name: str
    type: type
    depth: int = 1
    latched: bool = False  # transient-local: a late subscriber gets the last `depth` messages
    reliable: bool = True
    room: int = 0  # messages that our subscriptions queue, so that another survey's cannot push ours out

    @property
    def qos(self) -> QoSProfile:
        return QoSProfile(
            depth=self.depth,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE,
            reliability=ReliabilityPolicy.RELIABLE if self.reliable else ReliabilityPolicy.BEST_EFFORT,
        )


SITE = Topic("site", String, latched=True, room=10)
STATUS = Topic("status", String, latched=True, room=10)
ODOM = Topic("odom", Odometry, depth=10)
FIX = Topic("fix", NavSatFix, depth=10)
TRANSMITTERS = Topic("transmitters", String, latched=True, room=10)
READINGS = Topic("readings", PointCloud2, depth=100)
RESEND_READINGS = Topic("resend_readings", UInt32, depth=10)
SAMPLES = Topic("samples", PointCloud2, depth=100, latched=True)
RESEND = Topic("resend", UInt32, depth=10)

LAYERS = Topic("layers", PointCloud2, latched=True, room=4)
LAYER_INFO = Topic("layer_info", String, latched=True, room=10)
ESTIMATE = Topic("estimate", PointCloud2, latched=True)
MAP = Topic("map", OccupancyGrid, latched=True)
VARIANCE = Topic("variance", OccupancyGrid, latched=True)

LEVEL = Topic("level", PointCloud2, latched=True)
UNCERTAINTY = Topic("uncertainty", PointCloud2, latched=True)
UNCERTAINTY_INSET = Topic("uncertainty_inset", PointCloud2, latched=True)
STACK = Topic("stack", PointCloud2, latched=True)

CANDIDATES = Topic("candidates", PoseArray, latched=True)
PATH = Topic("path", Path, depth=5, latched=True)
PLANNER_STATUS = Topic("planner_status", String, room=10)

# A best-effort subscription hears both kinds of publisher.
RSS = Topic("rss", Float32, depth=1000, reliable=False)
NAMED_RSS = Topic("named_rss", DiagnosticArray, depth=1000, reliable=False)
VEHICLE_ODOM = Topic("vehicle_odom", Odometry, reliable=False)
CMD_VEL = Topic("cmd_vel", Twist, depth=10)

MARKERS = Topic("markers", MarkerArray, latched=True)
CLOCK = Topic("/clock", Clock)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, depth=20)
