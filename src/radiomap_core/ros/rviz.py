"""Starting RViz with its camera and its points sized to the survey's site. RViz reads neither from a topic."""

import os
import tempfile
from contextlib import suppress
from shutil import which
from typing import Any

import rclpy
import yaml
from rclpy.executors import ExternalShutdownException

from radiomap_core.errors import RadiomapError
from radiomap_core.resources import shipped
from radiomap_core.ros import display, topics
from radiomap_core.site import Site

CONFIG = "config/radiomap.rviz"
DISTANCE = 1.8  # of the camera, in the map's longer sides
TOP_VIEW_PIXELS = 600  # that the longer side takes from above
OVERLAP = 1.45  # a square this many cells wide leaves no gap, however it is turned


def open_rviz(arguments: list[str]) -> None:
    """Wait for a survey's `site`, and become rviz2. The command line's ROS arguments go on to it."""
    if not which("rviz2"):
        raise RadiomapError(f"rviz2 is not installed; install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-rviz2")
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        config = fitted_config(_wait_for_site(arguments))
        with tempfile.NamedTemporaryFile("w", prefix="radiomap-", suffix=".rviz", delete=False) as file:
            yaml.safe_dump(config, file, sort_keys=False)
        os.execvp("rviz2", ["rviz2", "-d", file.name, *arguments[1:]])


def fitted_config(site: Site) -> dict[str, Any]:
    """The shipped configuration, with both views on the whole site and the column beside it."""
    config = yaml.safe_load(shipped(CONFIG).read_text())
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = f"{site.settings.get('frame_prefix', '')}{topics.FRAME}"

    grid = site.grid
    for entry in manager["Displays"]:
        if "Size (m)" in entry:
            topic = entry["Topic"]["Value"]
            step = display.thinning(grid, len(site.altitudes_m) if topic == topics.STACK.name else 1)
            shrunk = display.COLUMN_WIDTH if topic == topics.UNCERTAINTY_INSET.name else 1
            entry["Size (m)"] = OVERLAP * shrunk * step * grid.resolution_m

    span_m = display.span_m(grid)
    top_m = site.altitudes_m[-1]
    xmin, ymin, xmax, ymax = grid.bounds_m
    x_m = (xmin + xmax + (display.COLUMN_GAP + display.COLUMN_WIDTH) * span_m) / 2
    y_m = (ymin + ymax) / 2
    views = manager["Views"]
    views["Current"] |= {"Distance": DISTANCE * span_m + top_m, "Focal Point": {"X": x_m, "Y": y_m, "Z": 0.0}}
    views["Current"]["Near Clip Distance"] = span_m / 100  # any nearer, and the depths of the map's parts blur
    views["Saved"][0] |= {"Scale": TOP_VIEW_PIXELS / span_m, "X": x_m, "Y": y_m}
    return dict(config)


def _wait_for_site(arguments: list[str]) -> Site:
    """Discovery is left as the launch file set it, so that this hears exactly what RViz will."""
    rclpy.init(args=arguments)
    try:
        node = rclpy.create_node("rviz", start_parameter_services=False)
        node.get_logger().info(f"RViz opens once a survey is heard in {node.get_namespace()}")
        heard: list[Any] = []
        node.create_subscription(topics.SITE.type, topics.SITE.name, heard.append, topics.SITE.qos)
        while not heard:
            rclpy.spin_once(node, timeout_sec=0.2)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    return Site.from_json(heard[0].data)
