"""Grids and markers for RViz."""

import array
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from radiomap_core.grid import Grid
from radiomap_core.ros.conversions import to_cloud

# RViz draws 0 as transparent and gives 99 and 100 their own colours.
DISPLAY_RANGE = (1, 98)
LEGEND_STEPS, LEGEND_LABELS = 33, 5
MAX_STACK_POINTS = 100_000
STACK_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("rgb", "<u4"), ("rss_dbm", "<f4")])
TEXT = (1.0, 1.0, 1.0)

Colour = tuple[float, float, float]


def point(xyz_m: Iterable[float]) -> Point:
    """Three numbers as a message."""
    x, y, z = map(float, xyz_m)
    return Point(x=x, y=y, z=z)


def marker(header: Header, name: str, kind: int, colour: Colour, size_m: float, **fields: Any) -> Marker:
    """A marker whose size is its width, height or diameter, as its kind has it. A zero stamp keeps it shown."""
    scale = Vector3(x=size_m, y=size_m, z=size_m)
    if kind in (Marker.LINE_STRIP, Marker.LINE_LIST):
        scale = Vector3(x=size_m)
    elif kind == Marker.TEXT_VIEW_FACING:
        scale = Vector3(z=size_m)
    return Marker(header=header, ns=name, type=kind, color=_rgba(colour), scale=scale, **fields)


def level_range(rss_dbm: np.ndarray) -> tuple[float, float]:
    """Limits for the colour scale that leave out the deepest shadows, and make each label a whole number."""
    low, step = math.floor(np.percentile(rss_dbm, 1)), LEGEND_LABELS - 1
    return low, low + step * max(math.ceil((rss_dbm.max() - low) / step), 1)


def to_occupancy_grid(
    values: np.ndarray, limits: tuple[float, float], grid: Grid, z_m: float, header: Header
) -> OccupancyGrid:
    """[iy, ix] values as colours between the limits, drawn at a height."""
    shown = np.where(np.isnan(values), -1, np.rint(np.interp(values, limits, DISPLAY_RANGE))).astype(np.int8)
    info = MapMetaData(
        resolution=float(grid.resolution_m),
        width=grid.shape[1],
        height=grid.shape[0],
        origin=Pose(position=point((*grid.origin_m, z_m))),
    )
    return OccupancyGrid(header=header, info=info, data=array.array("b", shown.tobytes()))


def to_stack(
    rss_dbm: np.ndarray, limits: tuple[float, float], grid: Grid, altitudes_m: np.ndarray, header: Header
) -> PointCloud2:
    """[altitude, iy, ix] levels as points at their heights, in the legend's colours. A large grid is thinned."""
    step = math.ceil(math.sqrt(rss_dbm.size / MAX_STACK_POINTS))
    rss_dbm = rss_dbm[:, ::step, ::step]
    points = np.empty(rss_dbm.shape, STACK_POINT)
    points["x"], points["y"] = np.moveaxis(grid.centres_m()[::step, ::step], -1, 0)
    points["z"], points["rss_dbm"] = altitudes_m[:, None, None], rss_dbm
    red = np.rint(np.interp(rss_dbm, limits, DISPLAY_RANGE) * 2.55).astype(np.uint32)
    points["rgb"] = red << 16 | 255 - red
    return to_cloud(points.reshape(len(points), -1), header)


def legend(grid: Grid, levels_dbm: tuple[float, float], variance_db2: float, header: Header) -> MarkerArray:
    """Colour bars beside the map: the level to the east, and the variance to the west."""
    xmin, ymin, xmax, ymax = grid.bounds_m
    unit_m = max(xmax - xmin, ymax - ymin) / LEGEND_STEPS
    y_m = (ymin + ymax) / 2 + unit_m * (np.arange(LEGEND_STEPS) - LEGEND_STEPS // 2)
    shares = (np.linspace(*DISPLAY_RANGE, LEGEND_STEPS) / 100).tolist()
    bars = (
        ("level", xmax, 1, [(s, 0.0, 1 - s) for s in shares], levels_dbm, "{:.0f}dBm"),  # RViz's costmap scheme
        ("variance", xmin, -1, [(1 - s, 1 - s, 1 - s) for s in shares], (0, variance_db2), "{:.3g}dB^2"),  # and map
    )
    markers = []
    for name, edge_m, side, colours, limits, label in bars:
        title = f"{name} legend"
        cubes = [point((edge_m + side * 1.5 * unit_m, y, 0)) for y in y_m]
        colors = list(map(_rgba, colours))
        markers.append(marker(header, title, Marker.CUBE_LIST, TEXT, unit_m, points=cubes, colors=colors))
        for i, (y, value) in enumerate(np.linspace((y_m[0], limits[0]), (y_m[-1], limits[1]), LEGEND_LABELS), 1):
            pose = Pose(position=point((edge_m + side * 5 * unit_m, y, 0)))
            text = label.format(value)
            markers.append(marker(header, title, Marker.TEXT_VIEW_FACING, TEXT, unit_m, id=i, pose=pose, text=text))
    return MarkerArray(markers=markers)


def _rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
