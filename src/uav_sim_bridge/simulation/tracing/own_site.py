"""A scene for Sionna from a user's terrain and buildings."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.archive import place_keys
from radiomap_core.files.buildings import is_traced
from radiomap_core.files.ground import read_site_ground
from radiomap_core.geo.boxes import boxes, whole_metres
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import Surface, terrain_of
from radiomap_core.grid import Grid
from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation.tracing.sionna import SionnaScene, lattice_faces
from uav_sim_bridge.simulation.tracing.sites import REACH

FINEST_M = 2.0  # of the scene's cells. Walls run along them, north and east
MOST_CELLS = 512
MATERIALS = {"ground": ("medium_dry_ground", 10.0), "buildings": ("concrete", 0.2)}  # ITU's name, and a thickness
CORNERS = np.array([(x, y, z) for z in (0, 1) for y in (-0.5, 0.5) for x in (-0.5, 0.5)])
SIDES = np.array([(4, 5, 7, 6), (0, 1, 5, 4), (1, 3, 7, 5), (3, 2, 6, 7), (2, 0, 4, 6)])  # the roof and the walls


class OwnSite:
    """The square around the anchor. Both files must also cover the ground around it where transmitters may stand."""

    def __init__(self, settings: TraceSettings) -> None:
        assert settings.anchor
        if is_traced(settings.buildings):
            raise RadiomapError(f"{settings.buildings} is a traced map; give --buildings footprints or a GeoTIFF")
        anchor = Anchor(*settings.anchor)
        side_m = settings.cells * settings.resolution_m
        mapped = read_site_ground(settings, anchor, _square(side_m, settings.resolution_m))
        self.account = mapped.account
        self.keys: dict[str, Any] = place_keys(mapped.grid, anchor)  # of each map's file
        self.keys["height_m"] = np.zeros(mapped.grid.shape) if mapped.height_m is None else mapped.height_m
        around = read_site_ground(settings, anchor, _square(REACH * side_m, max(FINEST_M, REACH * side_m / MOST_CELLS)))
        terrain = terrain_of(around.grid)
        self._ground = terrain.counted_from(float(terrain.at((0, 0))))
        # Rays graze a sheet that has each step of the model, and miss some of its cells.
        self._followed = terrain.smoothed.counted_from(float(terrain.at((0, 0))))
        self._grid = replace(around.grid, terrain=None)
        self._height_m = around.height_m

    def scene(self) -> SionnaScene:
        meshes = {"ground": _ground_mesh(self._ground, self._grid)}
        if self._height_m is not None and whole_metres(self._height_m).any():
            meshes["buildings"] = _building_mesh(self._ground, self._grid, self._height_m)
        with TemporaryDirectory(prefix="radiomap-scene-") as folder:
            for name, mesh in meshes.items():
                _write_ply(Path(folder, f"{name}.ply"), *mesh)
            path = Path(folder, "site.xml")
            path.write_text(f'<scene version="2.1.0">{"".join(map(_shape_xml, meshes))}</scene>')
            return SionnaScene(str(path), self._followed)


def _square(side_m: float, resolution_m: float) -> Grid:
    return Grid.covering((-side_m / 2, -side_m / 2, side_m / 2, side_m / 2), resolution_m)


def _ground_mesh(ground: Surface, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = grid.bounds_m
    count = 2 if ground.is_level else grid.shape[0] + 1
    x_m, y_m = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
    corners_m = ground.lifted(np.dstack([x_m, y_m, 0 * x_m]))
    return corners_m.reshape(-1, 3), lattice_faces((1, count, count))


def _building_mesh(ground: Surface, grid: Grid, height_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Boxes with level roofs, whose walls reach under the lowest ground."""
    centres_m, sizes_m = np.moveaxis(np.array(list(boxes(grid, whole_metres(height_m)))), 1, 0)
    corners_m = centres_m[:, None] + CORNERS * sizes_m[:, None]
    corners_m[:, :4, 2] = ground.z_m.min() - 1
    corners_m[:, 4:, 2] = (ground.at(centres_m) + sizes_m[:, 2])[:, None]
    faces = SIDES[:, [0, 1, 2, 0, 2, 3]] + len(CORNERS) * np.arange(len(corners_m))[:, None, None]
    return corners_m.reshape(-1, 3), faces.reshape(-1, 3)


def _write_ply(path: Path, corners_m: np.ndarray, faces: np.ndarray) -> None:
    rows = np.zeros(len(faces), [("count", "u1"), ("corners", "<i4", 3)])
    rows["count"] = 3
    rows["corners"] = faces
    header = [
        *("ply", "format binary_little_endian 1.0", f"element vertex {len(corners_m)}"),
        *(f"property float {axis}" for axis in "xyz"),
        *(f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header\n"),
    ]
    path.write_bytes("\n".join(header).encode() + corners_m.astype("<f4").tobytes() + rows.tobytes())


def _shape_xml(name: str) -> str:
    material, thickness_m = MATERIALS[name]
    return (
        f'<bsdf type="itu-radio-material" id="{material}"><string name="type" value="{material}"/>'
        f'<float name="thickness" value="{thickness_m}"/></bsdf>'
        f'<shape type="ply" id="{name}"><string name="filename" value="{name}.ply"/>'
        f'<boolean name="face_normals" value="true"/><ref id="{material}" name="bsdf"/></shape>'
    )
