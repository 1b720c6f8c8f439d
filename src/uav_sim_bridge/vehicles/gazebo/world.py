"""A self-contained Gazebo world in a map's own frame: the ground, the map's buildings and the quadrotor."""

from itertools import islice
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import Truth
from radiomap_core.geo.boxes import boxes, whole_metres
from radiomap_core.grid import Grid
from uav_sim_bridge.vehicles.gazebo.quadrotor import add_quadrotor
from uav_sim_bridge.vehicles.gazebo.sdf import add, add_system, paint
from uav_sim_bridge.vehicles.gazebo.window import add_window

SDF_VERSION = "1.9"  # the newest that both Fortress and Harmonic read
STEP_S = 0.004
MAX_BOXES = 10_000
GAP_M = 0.01  # walls stand back this far, since Gazebo cannot fill outlines that meet at a corner
TAKE_OFF_ROOM_M = 12.0
SYSTEMS = {"physics": "Physics", "user-commands": "UserCommands", "scene-broadcaster": "SceneBroadcaster"}


def world_sdf(truth: Truth) -> str:
    """Buildings are made of whole cells, with their heights rounded up to whole metres."""
    grid = truth.grid
    height_m = np.zeros(grid.shape) if truth.height_m is None else whole_metres(truth.height_m)

    root = Element("sdf", version=SDF_VERSION)
    world = add(root, "world", "radiomap")
    add(world, "physics", "default", max_step_size=STEP_S, real_time_factor=1).set("type", "ode")
    for library, name in SYSTEMS.items():
        add_system(world, library, name)
    add(world, "scene", ambient=(0.5, 0.5, 0.5, 1), background=(0.7, 0.8, 0.9, 1), grid="false")
    sun = add(world, "light", "sun", pose=(0, 0, 500, 0, 0, 0), diffuse=(0.9, 0.9, 0.85, 1), direction=(0.5, 0.3, -0.8))
    sun.set("type", "directional")
    _add_ground(world, grid)
    take_off_m = _take_off_point(grid, height_m)
    add_quadrotor(world, *take_off_m)
    add_window(world, *take_off_m)
    indent(root)
    _add_buildings(world, grid, height_m)
    return f'<?xml version="1.0"?>\n<!-- Written by `radiomap world`. -->\n{tostring(root, "unicode")}\n'


def _add_ground(world: Element, grid: Grid) -> None:
    xmin, ymin, xmax, ymax = grid.bounds_m
    model = add(world, "model", "ground", static="true", pose=((xmin + xmax) / 2, (ymin + ymax) / 2, 0, 0, 0, 0))
    link = add(model, "link", "ground")
    plane = {"plane": {"normal": (0, 0, 1), "size": (xmax - xmin, ymax - ymin)}}
    add(link, "collision", "surface", geometry=plane)
    add(link, "visual", "grass", geometry=plane, material=paint(0.45, 0.5, 0.42))


def _add_buildings(world: Element, grid: Grid, height_m: np.ndarray) -> None:
    """One extruded shape for each height, since every shape costs time at every step, even if it never moves.

    A shape takes one line: indented like the rest, a city would run to tens of thousands.
    """
    found = list(islice(boxes(grid, height_m), MAX_BOXES + 1))
    if len(found) > MAX_BOXES:
        raise RadiomapError(f"the buildings need more than {MAX_BOXES:,} boxes; use a smaller map or larger cells")
    if not found:
        return
    centres_m, sizes_m = np.array(found).transpose(1, 0, 2)
    footprints = shapely.box(*(centres_m - sizes_m / 2)[:, :2].T, *(centres_m + sizes_m / 2)[:, :2].T)
    link = add(add(world, "model", "buildings", static="true"), "link", "buildings")
    link.text = "\n"
    for top_m in np.unique(sizes_m[:, 2]).tolist():
        touching = shapely.buffer(footprints[sizes_m[:, 2] == top_m], GAP_M, join_style="mitre")
        outline = shapely.union_all(touching).buffer(-2 * GAP_M, join_style="mitre").simplify(GAP_M / 10)
        for tag, looks in (("collision", {}), ("visual", {"material": paint(0.8, 0.8, 0.7)})):
            shape = add(link, tag, f"{tag}_{top_m:g}_m", **looks)
            shape.tail = "\n"
            _add_outline(add(shape, "geometry"), outline, top_m)


def _add_outline(geometry: Element, outline: BaseGeometry, top_m: float) -> None:
    """A ring inside another is a courtyard."""
    for ring in shapely.get_rings(shapely.get_parts(outline)):
        polyline = add(geometry, "polyline", height=top_m)
        for x_m, y_m in ring.coords:
            SubElement(polyline, "point").text = f"{x_m:.3f} {y_m:.3f}"


def _take_off_point(grid: Grid, height_m: np.ndarray) -> tuple[float, float]:
    """The cell nearest to x = y = 0 that has room around it, or else the most room."""
    room_m = ndimage.distance_transform_edt(np.pad(height_m == 0, 1))[1:-1, 1:-1] * grid.resolution_m
    if not room_m.any():
        raise RadiomapError("buildings cover the whole map, so the quadrotor has nowhere to stand; use another map")
    centres = grid.centres_m(np.argwhere(room_m >= min(TAKE_OFF_ROOM_M, room_m.max())))
    x_m, y_m = centres[np.hypot(*centres.T).argmin()].tolist()
    return x_m, y_m
