"""A self-contained Gazebo world in a map's own frame: the ground, the map's buildings and the quadrotor."""

from collections.abc import Iterator
from itertools import islice
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
from scipy import ndimage

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from uav_sim_bridge.vehicles.gazebo.quadrotor import add_quadrotor
from uav_sim_bridge.vehicles.gazebo.sdf import add, add_system, paint

SDF_VERSION = "1.9"  # the newest that both Fortress and Harmonic read
STEP_S = 0.004
MAX_BOXES = 10_000
LOWEST_BUILDING_M = 0.5
TAKE_OFF_ROOM_M = 12.0
SYSTEMS = {"physics": "Physics", "user-commands": "UserCommands", "scene-broadcaster": "SceneBroadcaster"}


def world_sdf(truth: Truth) -> str:
    """Buildings are boxes of whole cells, with their heights rounded up to whole metres."""
    grid = truth.grid
    height_m = np.zeros(grid.shape) if truth.height_m is None else truth.height_m
    height_m = np.where(height_m >= LOWEST_BUILDING_M, np.ceil(height_m - 1e-3), 0)

    root = Element("sdf", version=SDF_VERSION)
    world = add(root, "world", "radiomap")
    add(world, "physics", "default", max_step_size=STEP_S, real_time_factor=1).set("type", "ode")
    for library, name in SYSTEMS.items():
        add_system(world, library, name)
    add(world, "scene", ambient=(0.5, 0.5, 0.5, 1), background=(0.7, 0.8, 0.9, 1), grid="false")
    add(world, "light", "sun", diffuse=(0.9, 0.9, 0.85, 1), direction=(-0.4, 0.3, -0.9)).set("type", "directional")
    _add_ground(world, grid)
    add_quadrotor(world, *_take_off_point(grid, height_m))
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
    """One line a shape: indented like the rest, a city would run to tens of thousands."""
    boxes = list(islice(_boxes(height_m), MAX_BOXES + 1))
    if len(boxes) > MAX_BOXES:
        raise RadiomapError(f"the buildings need more than {MAX_BOXES:,} boxes; use a smaller map or larger cells")
    if not boxes:
        return
    link = add(add(world, "model", "buildings", static="true"), "link", "buildings")
    link.text = "\n"
    for number, (iy, ix, rows, columns) in enumerate(boxes):
        x_m, y_m = grid.centres_m(np.array([iy + (rows - 1) / 2, ix + (columns - 1) / 2])).tolist()
        top_m = float(height_m[iy, ix])
        size = (columns * grid.resolution_m, rows * grid.resolution_m, top_m)
        shape = {"pose": (x_m, y_m, top_m / 2, 0, 0, 0), "geometry": {"box": {"size": size}}}
        add(link, "collision", f"c{number}", **shape).tail = "\n"
        add(link, "visual", f"v{number}", **shape, material=paint(0.8, 0.8, 0.7)).tail = "\n"


def _boxes(height_m: np.ndarray) -> Iterator[tuple[int, int, int, int]]:
    """Rectangles of one height that tile the buildings: first row, first column, rows and columns."""
    left = np.pad(height_m, ((0, 1), (0, 1)))
    for iy, ix in np.argwhere(height_m).tolist():
        if top_m := left[iy, ix]:
            columns = int((left[iy, ix:] != top_m).argmax())
            rows = int((left[iy:, ix : ix + columns] != top_m).any(1).argmax())
            left[iy : iy + rows, ix : ix + columns] = 0
            yield iy, ix, rows, columns


def _take_off_point(grid: Grid, height_m: np.ndarray) -> tuple[float, float]:
    """The cell nearest to x = y = 0 that has room around it, or else the most room."""
    room_m = ndimage.distance_transform_edt(np.pad(height_m == 0, 1))[1:-1, 1:-1] * grid.resolution_m
    if not room_m.any():
        raise RadiomapError("buildings cover the whole map, so the quadrotor has nowhere to stand; use another map")
    centres = grid.centres_m(np.argwhere(room_m >= min(TAKE_OFF_ROOM_M, room_m.max())))
    x_m, y_m = centres[np.hypot(*centres.T).argmin()].tolist()
    return x_m, y_m
