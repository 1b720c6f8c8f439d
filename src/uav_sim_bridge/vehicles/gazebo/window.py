"""Gazebo's window, as the world describes it."""

import math
from xml.etree.ElementTree import Element, SubElement

from uav_sim_bridge.vehicles.gazebo.quadrotor import NAME
from uav_sim_bridge.vehicles.gazebo.sdf import add

CAMERA_OFFSET_M = (-3.0, 0.0, 1.2)  # from the quadrotor


def add_window(world: Element, x_m: float, y_m: float) -> None:
    """A camera behind the quadrotor, which worlds/follow.sh sets following.

    A world that names any part of its window must name all.
    """
    window = add(world, "gui")
    behind_m, _, above_m = CAMERA_OFFSET_M
    start = (x_m + behind_m, y_m, above_m, 0, math.atan2(above_m, -behind_m), 0)
    view = _add_panel(window, "MinimalScene", "docked", engine="ogre2", scene="scene", camera_pose=start)
    add(view, "camera_clip", near=0.25, far=5000)
    _add_panel(window, "GzSceneManager", "floating")
    _add_panel(window, "InteractiveViewControl", "floating")
    _add_panel(window, "CameraTracking", "floating", follow_target=NAME, follow_offset=CAMERA_OFFSET_M)
    _add_panel(window, "WorldControl", "floating", corner="left", play_pause="true", step="true", use_event="true")
    _add_panel(window, "WorldStats", "floating", corner="right", sim_time="true", real_time_factor="true")


def _add_panel(window: Element, library: str, state: str, corner: str = "", **children: object) -> Element:
    """One of the window's plugins. A floating one sits in a lower corner of the view, or else is too small to see."""
    plugin = add(window, "plugin", library, **children)
    plugin.set("filename", library)
    layout = add(plugin, "gz-gui", title=library)
    properties = {"state": ("string", state), "showTitleBar": ("bool", "false")}
    if state == "floating":
        width, height = (290, 75) if corner else (5, 5)
        properties |= {"resizable": ("bool", "false"), "z": ("double", "1")}
        properties |= {"width": ("double", str(width)), "height": ("double", str(height))}
    for key, (kind, value) in properties.items():
        SubElement(layout, "property", key=key, type=kind).text = value
    if corner:
        anchors = SubElement(layout, "anchors", target="MinimalScene")
        for edge in (corner, "bottom"):
            SubElement(anchors, "line", own=edge, target=edge)
    return plugin
