"""The calls into Sionna RT, which is imported only when a scene is loaded."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.terrain import LEVEL, Surface

POWER_DBM = 30.0
MAX_DEPTH = 3
OLDEST_LLVM = 16  # with LLVM 15 the process aborts while it loads a scene
RAYS_PER_CALL = 30_000_000  # bounds the solver's memory
BANDS_GHZ = (1.0, 1.8, 2.4, 3.5, 5.8)  # the ITU materials are defined from 1 GHz


@dataclass(frozen=True)
class Window:
    """A square of a scene, and the carrier that is traced over it."""

    centre_m: tuple[float, float]
    cells: int
    resolution_m: float
    frequency_ghz: float

    @property
    def side_m(self) -> float:
        return self.cells * self.resolution_m

    @property
    def origin_m(self) -> np.ndarray:
        return np.array(self.centre_m) - self.side_m / 2


@dataclass(frozen=True)
class Antenna:
    """A column of elements with one of Sionna's patterns, half a wavelength apart."""

    pattern: str = "iso"
    elements: int = 1


class SionnaScene:
    """One of Sionna's scenes, by name, or a Mitsuba XML file. Every height that goes in or out counts from `ground`."""

    def __init__(self, name: str, ground: Surface = LEVEL) -> None:
        from sionna import rt

        self._ground = ground
        bundled = {key: value for key, value in vars(rt.scene).items() if str(value).endswith(".xml")}
        if name not in bundled and not Path(name).is_file():
            raise RadiomapError(f"scene {name} is neither a file nor one of Sionna's: {', '.join(sorted(bundled))}")
        try:
            self._scene = rt.load_scene(bundled.get(name, name))
        except (RuntimeError, ValueError, SyntaxError) as error:
            raise RadiomapError(f"Sionna cannot load {name} ({error}); give a Mitsuba XML scene") from error
        box = self._scene.mi_scene.bbox()
        self._low_m = np.array(box.min)
        self._high_m = np.array(box.max)

    def random_centre_m(self, side_m: float, rng: np.random.Generator) -> tuple[float, float]:
        """Anywhere that keeps a square of this side within the scene."""
        low = self._low_m[:2]
        high = self._high_m[:2]
        x, y = (low + high) / 2 + rng.uniform(-1, 1, 2) * np.maximum(high - low - side_m, 0) / 2
        return x, y

    def surface_m(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Height of the topmost surface at each point; the scene's lowest level where there is none."""
        import mitsuba as mi

        top = float(self._high_m[2]) + 1
        start = mi.Point3f(mi.Float(x.ravel()), mi.Float(y.ravel()), top)
        depth = np.array(self._scene.mi_scene.ray_intersect(mi.Ray3f(start, mi.Vector3f(0, 0, -1))).t)
        z_m = np.where(np.isfinite(depth), top - depth, float(self._low_m[2])).reshape(x.shape)
        return np.asarray(z_m - self._ground.at(np.stack([x, y], -1)))

    def cell_surface_m(self, window: Window) -> np.ndarray:
        """The same at the centres of the window's cells."""
        x, y = window.origin_m[:, None] + (np.arange(window.cells) + 0.5) * window.resolution_m
        return self.surface_m(*np.meshgrid(x, y))

    def power_mw(
        self,
        window: Window,
        heights_m: Sequence[float],
        antenna: Antenna,
        places_m: np.ndarray,
        aims_rad: np.ndarray,
        rays: int,
    ) -> np.ndarray:
        """[transmitter, height, iy, ix] from (n, 3) places, with (n, 2) azimuths and downward tilts."""
        from sionna import rt

        scene = self._scene
        try:
            scene.frequency = float(window.frequency_ghz) * 1e9
        except ValueError as error:
            raise RadiomapError(f"{error}; choose another --frequency-ghz") from error
        scene.tx_array = rt.PlanarArray(
            num_rows=antenna.elements, num_cols=1, pattern=antenna.pattern, polarization="V"
        )
        surface = _measurement_surface(window, heights_m, self._ground)
        places_m = self._ground.lifted(places_m)
        per_call = max(1, RAYS_PER_CALL // rays)
        watts = []
        for first in range(0, len(places_m), per_call):
            for name in list(scene.transmitters):
                scene.remove(name)
            for i in range(first, min(first + per_call, len(places_m))):
                aim = [*aims_rad[i].tolist(), 0.0]
                scene.add(rt.Transmitter(f"tx{i}", position=places_m[i].tolist(), orientation=aim, power_dbm=POWER_DBM))
            watts.append(np.array(rt.RadioMapSolver()(scene, samples_per_tx=rays, max_depth=MAX_DEPTH, **surface).rss))
        return 1e3 * np.concatenate(watts).reshape(len(places_m), len(heights_m), window.cells, window.cells, -1).mean(
            -1
        )


def _measurement_surface(window: Window, heights_m: Sequence[float], ground: Surface) -> dict[str, Any]:
    """The solver's arguments. Several planes go in as one mesh, two triangles a cell, so each ray serves them all."""
    import mitsuba as mi

    if len(heights_m) == 1 and ground.is_level:
        return {
            "center": [*map(float, window.centre_m), float(heights_m[0])],
            "orientation": [0, 0, 0],
            # Sionna rounds the number of cells up, so a hair less keeps it from adding one.
            "size": [float(window.side_m * (1 - 1e-6))] * 2,
            "cell_size": [float(window.resolution_m)] * 2,
        }
    x, y = window.origin_m[:, None] + np.arange(window.cells + 1) * window.resolution_m
    corners = ground.lifted(np.stack(np.meshgrid(heights_m, y, x, indexing="ij")[::-1], -1))
    faces = lattice_faces(corners.shape[:3])
    mesh = mi.Mesh("altitudes", corners.size // 3, faces.size // 3)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = corners.ravel().astype(np.float32)
    buffers["faces"] = faces.ravel().astype(np.uint32)
    buffers.update()
    return {"measurement_surface": mesh}


def lattice_faces(shape: tuple[int, ...]) -> np.ndarray:
    """(n, 3): two triangles for each square between [sheet, y, x] corners."""
    number = np.arange(np.prod(shape)).reshape(shape)
    south_west = number[:, :-1, :-1]
    north_east = number[:, 1:, 1:]
    faces = [south_west, number[:, :-1, 1:], north_east, south_west, north_east, number[:, 1:, :-1]]
    return np.stack(faces, -1).reshape(-1, 3)


def dbm(milliwatts: np.ndarray, floor_dbm: float) -> np.ndarray:
    return 10 * np.log10(np.maximum(milliwatts, 10 ** (floor_dbm / 10)))


def require_backend() -> None:
    """Refuse where Sionna would fail. The probe runs apart, since a bad LLVM can abort its process."""
    if find_spec("sionna") is None:
        raise RadiomapError("tracing needs Sionna RT; install it with: pip install sionna-rt")
    probe = (
        "import drjit as d;"
        "print('cuda' if d.has_backend(d.JitBackend.CUDA) else"
        " f'llvm {d.detail.llvm_version()}' if d.has_backend(d.JitBackend.LLVM) else 'none')"
    )
    answer = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=False).stdout
    if "cuda" in answer:
        return
    version = re.search(r"llvm \D*(\d+)", answer)
    if version is None or int(version[1]) < OLDEST_LLVM:
        found = f"LLVM {version[1]} is too old" if version else "no LLVM library was found"
        chosen = os.environ.get("DRJIT_LIBLLVM_PATH")
        raise RadiomapError(
            f"Sionna RT needs LLVM {OLDEST_LLVM} or later to trace on a CPU, and {found}; install it "
            "(Debian and Ubuntu: apt install libllvm19) or point DRJIT_LIBLLVM_PATH at it"
            + (f" (now {chosen})" if chosen else "")
        )
