"""Grids, clouds and markers for RViz."""

import array
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from radiomap_core.colours import colour_table, rgb
from radiomap_core.grid import Grid
from radiomap_core.ros.conversions import to_cloud

# RViz draws 0 as transparent and gives 99 and 100 their own colours.
DISPLAY_RANGE = (1, 98)
MAX_POINTS = 100_000  # of a cloud
COLOURED_POINT = [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("rgb", "<u4")]
WHITE = "#ffffff"
# Beside the map stands a column with the legends and a small map. These are shares of the map's longer side.
COLUMN_GAP = 0.1
COLUMN_WIDTH = 0.5
TEXT_HEIGHT = 0.04


@dataclass(frozen=True)
class Scale:
    """The colours of one quantity. `field` names it in a cloud."""

    field: str
    palette: str
    limits: tuple[float, float]

    def colours(self, values: np.ndarray) -> np.ndarray:
        """(..., 3) bytes of red, green and blue."""
        return colour_table(self.palette)[np.rint(np.interp(values, self.limits, (0, 255))).astype(int)]


def span_m(grid: Grid) -> float:
    """The map's longer side, by which everything is sized."""
    return max(grid.shape) * grid.resolution_m


def thinning(grid: Grid, layers: int = 1) -> int:
    """A cloud of so many layers has one in this many rows and columns."""
    return math.ceil(math.sqrt(layers * grid.size / MAX_POINTS))


def point(xyz_m: Iterable[float]) -> Point:
    """Three numbers as a message."""
    x, y, z = map(float, xyz_m)
    return Point(x=x, y=y, z=z)


def colour(red_green_blue: np.ndarray) -> ColorRGBA:
    """Three bytes as a message."""
    red, green, blue = (red_green_blue / 255).tolist()
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def marker(header: Header, name: str, kind: int, hex_colour: str, size_m: float, **fields: Any) -> Marker:
    """A marker whose size is its width, height or diameter, as its kind has it. With a zero stamp it lasts."""
    scale = Vector3(x=size_m, y=size_m, z=size_m)
    if kind in (Marker.LINE_STRIP, Marker.LINE_LIST):
        scale = Vector3(x=size_m)
    elif kind == Marker.TEXT_VIEW_FACING:
        scale = Vector3(x=size_m / 2, z=size_m)  # x is the width of a space, where RViz reads it
    return Marker(header=header, ns=name, type=kind, color=colour(rgb([hex_colour])[0]), scale=scale, **fields)


def label(
    header: Header, name: str, number: int, text: str, at_m: Iterable[float], height_m: float, hex_colour: str = WHITE
) -> Marker:
    """Text that faces the camera."""
    pose = Pose(position=point(at_m))
    return marker(header, name, Marker.TEXT_VIEW_FACING, hex_colour, height_m, id=number, pose=pose, text=text)


def to_occupancy_grid(values: np.ndarray, limits: tuple[float, float], grid: Grid, header: Header) -> OccupancyGrid:
    """[iy, ix] values as shades between the limits, on the ground."""
    shades = np.where(np.isnan(values), -1, np.rint(np.interp(values, limits, DISPLAY_RANGE))).astype(np.int8)
    info = MapMetaData(
        resolution=float(grid.resolution_m),
        width=grid.shape[1],
        height=grid.shape[0],
        origin=Pose(position=point((*grid.origin_m, 0))),
    )
    return OccupancyGrid(header=header, info=info, data=array.array("b", shades.tobytes()))


def to_coloured_cloud(
    values: np.ndarray, xy_m: np.ndarray, z_m: np.ndarray | float, scale: Scale, step: int, header: Header
) -> PointCloud2:
    """[..., iy, ix] values at [iy, ix, 2] places and at heights that broadcast to them. It has a row for each layer."""
    points = np.empty(values.shape, [*COLOURED_POINT, (scale.field, "<f4")])
    points["x"] = xy_m[..., 0]
    points["y"] = xy_m[..., 1]
    points["z"] = z_m
    points[scale.field] = values
    points = points[..., ::step, ::step].copy()
    points["rgb"] = scale.colours(points[scale.field]) @ np.array([1 << 16, 1 << 8, 1])
    return to_cloud(points.reshape(*values.shape[:-2], -1), header)
