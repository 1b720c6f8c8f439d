"""Arrays to standard ROS messages, and back."""

import array
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseArray, PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.ros.topics import FRAME
from radiomap_core.site import Site

FIELD_TYPES = {"<f4": PointField.FLOAT32, "<f8": PointField.FLOAT64, "<u4": PointField.UINT32}
CELL = np.dtype([(name, "<f4") for name in ("x", "y", "z", "rss_dbm", "variance_db2", "noise_db")] + [("count", "<u4")])


def header(stamp_ns: int) -> Header:
    return Header(stamp=Time(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9), frame_id=FRAME)


def to_cloud(points: np.ndarray, stamp_ns: int) -> PointCloud2:
    """A structured array of one or two dimensions as a cloud with the same fields."""
    points = np.atleast_2d(points)
    height, width = points.shape
    return PointCloud2(
        header=header(stamp_ns),
        height=height,
        width=width,
        fields=_fields(points.dtype),
        point_step=points.itemsize,
        row_step=points.itemsize * width,
        is_dense=True,
        data=array.array("B", points.tobytes()),
    )


def from_cloud(cloud: PointCloud2, layout: np.dtype) -> np.ndarray:
    """The (height, width) points of a cloud that has exactly this layout."""
    if list(cloud.fields) != _fields(layout) or len(cloud.data) != cloud.height * cloud.width * layout.itemsize:
        raise RadiomapError(f"the cloud does not have the fields {', '.join(layout.names or ())}")
    return np.frombuffer(cloud.data, layout).reshape(cloud.height, cloud.width)


def estimate_to_cloud(estimate: Estimate, stamp_ns: int) -> PointCloud2:
    cells = np.empty(estimate.grid.shape, CELL)
    cells["x"], cells["y"] = np.moveaxis(estimate.grid.centres_m(), -1, 0)
    cells["z"], cells["rss_dbm"], cells["variance_db2"] = estimate.altitude_m or 0, estimate.rss_dbm, estimate.std_db**2
    cells["noise_db"], cells["count"] = estimate.noise_db, estimate.count
    return to_cloud(cells, stamp_ns)


def estimate_from_cloud(cloud: PointCloud2, site: Site) -> Estimate | None:
    """None for an estimate of another grid."""
    cells = from_cloud(cloud, CELL)
    grid = site.grid
    if cells.shape != grid.shape or not np.allclose(cells[0, 0].tolist()[:2], grid.centres_m(np.zeros(2)), atol=0.01):
        return None
    rss_dbm, variance_db2 = cells["rss_dbm"].astype(float), cells["variance_db2"].astype(float)
    if not (np.isfinite(rss_dbm).all() and np.isfinite(variance_db2).all() and variance_db2.min() >= 0):
        raise RadiomapError("the estimate holds values that are not finite, or a negative variance")
    noise_db, count = float(cells["noise_db"][0, 0]), cells["count"].astype(np.int64)
    return Estimate(grid, rss_dbm, np.sqrt(variance_db2), noise_db, count, site.anchor, site.altitude_m)


def to_path(xy_m: np.ndarray, firm: int, altitude_m: float, stamp_ns: int) -> Path:
    """The first `firm` poses carry the path's stamp. The rest have none: they are flown only while planning."""
    stamped, tentative = header(stamp_ns), header(0)
    poses = [
        PoseStamped(header=stamped if i < firm else tentative, pose=pose)
        for i, pose in enumerate(_poses(xy_m, altitude_m))
    ]
    return Path(header=stamped, poses=poses)


def from_path(path: Path) -> tuple[np.ndarray, int, int]:
    """The (n, 2) positions, how many of them are firm, and the stamp. With under two stamped poses, all are firm."""
    xy_m = np.array([(pose.pose.position.x, pose.pose.position.y) for pose in path.poses]).reshape(-1, 2)
    stamped = [i for i, pose in enumerate(path.poses) if i and _nanoseconds(pose.header.stamp)]
    return xy_m, stamped[-1] + 1 if stamped else len(xy_m), _nanoseconds(path.header.stamp)


def to_pose_array(xy_m: np.ndarray, altitude_m: float, stamp_ns: int) -> PoseArray:
    return PoseArray(header=header(stamp_ns), poses=_poses(xy_m, altitude_m))


def _poses(xy_m: np.ndarray, altitude_m: float) -> Sequence[Pose]:
    return [Pose(position=Point(x=x, y=y, z=float(altitude_m))) for x, y in xy_m.tolist()]


def _nanoseconds(stamp: Time) -> int:
    return stamp.sec * 10**9 + stamp.nanosec


def _fields(layout: np.dtype) -> list[PointField]:
    return [
        PointField(name=name, offset=field[1], datatype=FIELD_TYPES[field[0].str], count=1)
        for name, field in (layout.fields or {}).items()
    ]
