"""Arrays to standard ROS messages, and back."""

import array
import math
import zlib

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseArray, PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from radiomap_core.errors import RadiomapError
from radiomap_core.sample_store import POINT

FIELD_TYPES = {"<f4": PointField.FLOAT32, "<f8": PointField.FLOAT64, "<u4": PointField.UINT32, "|i1": PointField.INT8}
READING = np.dtype([*POINT.descr, ("flight_tag", "<u4")])  # the tag is the CRC-32 of the flight_id


def header(stamp_ns: int, frame: str) -> Header:
    """A stamp in nanoseconds and a frame, as a message."""
    return Header(stamp=Time(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9), frame_id=frame)


def nanoseconds(header: Header) -> int:
    """The header's stamp."""
    return header.stamp.sec * 10**9 + header.stamp.nanosec


def to_cloud(points: np.ndarray, header: Header) -> PointCloud2:
    """A structured array of one or two dimensions as a cloud with the same fields."""
    points = np.atleast_2d(points)
    height, width = points.shape
    return PointCloud2(
        header=header,
        height=height,
        width=width,
        fields=_fields(points.dtype),
        point_step=points.itemsize,
        row_step=points.itemsize * width,
        is_dense=all(np.isfinite(points[name]).all() for name in points.dtype.names or ()),
        data=array.array("B", points.tobytes()),
    )


def from_cloud(cloud: PointCloud2, layout: np.dtype) -> np.ndarray:
    """The (height, width) points of a cloud that has exactly this layout."""
    if list(cloud.fields) != _fields(layout) or len(cloud.data) != cloud.height * cloud.width * layout.itemsize:
        raise RadiomapError(f"the cloud does not have the fields {', '.join(layout.names or ())}")
    return np.frombuffer(cloud.data, layout).reshape(cloud.height, cloud.width)


def readings_to_cloud(points: np.ndarray, flight_id: str, header: Header) -> PointCloud2:
    """(n,) POINTs for the `readings` topic, marked as this flight's."""
    readings = _with_layout(points, READING)
    readings["flight_tag"] = zlib.crc32(flight_id.encode())
    return to_cloud(readings, header)


def readings_from_cloud(cloud: PointCloud2, flight_id: str) -> np.ndarray:
    """Those of the POINTs on `readings` that are this flight's."""
    readings = from_cloud(cloud, READING).ravel()
    return _with_layout(readings[readings["flight_tag"] == zlib.crc32(flight_id.encode())], POINT)


def to_path(points_m: np.ndarray, firm: int, stamped: Header) -> Path:
    """(n, 3) points as a path. The first `firm` poses carry its stamp; the rest are flown only while planning."""
    tentative = header(0, stamped.frame_id)
    poses = [PoseStamped(header=stamped if i < firm else tentative, pose=p) for i, p in enumerate(_poses(points_m))]
    return Path(header=stamped, poses=poses)


def from_path(path: Path) -> tuple[np.ndarray, int, int]:
    """The (n, 3) points, how many of them are firm, and the stamp. With under two stamped poses, all are firm."""
    positions = (pose.pose.position for pose in path.poses)
    points_m = np.array([(position.x, position.y, position.z) for position in positions]).reshape(-1, 3)
    stamped = [i for i, pose in enumerate(path.poses) if i and nanoseconds(pose.header)]
    return points_m, stamped[-1] + 1 if stamped else len(points_m), nanoseconds(path.header)


def to_pose_array(points_m: np.ndarray, header: Header) -> PoseArray:
    """(n, 3) points as poses."""
    return PoseArray(header=header, poses=_poses(points_m))


def _poses(points_m: np.ndarray) -> list[Pose]:
    return [Pose(position=Point(x=x, y=y, z=z)) for x, y, z in points_m.astype(float).tolist()]


def _with_layout(points: np.ndarray, layout: np.dtype) -> np.ndarray:
    """A copy with the fields that both layouts have, and zero in the others."""
    copy = np.zeros(points.shape, layout)
    for name in set(layout.names or ()) & set(points.dtype.names or ()):
        copy[name] = points[name]
    return copy


def _fields(layout: np.dtype) -> list[PointField]:
    return [
        PointField(name=name, offset=field[1], datatype=FIELD_TYPES[field[0].base.str], count=math.prod(field[0].shape))
        for name, field in (layout.fields or {}).items()
    ]
