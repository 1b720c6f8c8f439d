"""The NumPy archives that hold maps: map.npz, layers.npz and traced truths share their keys for the grid."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import PriorCheck
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import Terrain
from radiomap_core.grid import Grid
from radiomap_core.tails import SHAPE

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1536 * 2**20


def place_keys(grid: Grid, anchor: Anchor | None) -> dict[str, Any]:
    """The keys that every archive begins with."""
    keys = {
        "format_version": FORMAT_VERSION,
        "resolution_m": grid.resolution_m,
        "origin_m": np.array(grid.origin_m, float),
    }
    if grid.terrain:
        keys |= {"terrain_m": grid.terrain.z_m.astype(np.float32), "peak_m": grid.terrain.peak_m.astype(np.float32)}
    return keys | ({"anchor_deg": np.array([anchor.latitude, anchor.longitude])} if anchor else {})


class MapFile:
    """The arrays of a map file, each checked as it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.arrays = self._read()
        if "format_version" in self.arrays and (version := self.numbers("format_version", ())) > FORMAT_VERSION:
            raise RadiomapError(f"{path} has format {version:g}, newer than this radiomap reads; upgrade radiomap")
        shape = self.numbers("rss_dbm").shape
        self.stacked = len(shape) == 4  # whether its levels are [transmitter, altitude, iy, ix], and not [iy, ix]
        resolution_m = float(self.numbers("resolution_m", ()))
        (x, y) = self.numbers("origin_m", (2,)).tolist()
        try:
            self.grid = Grid(shape[2:] if self.stacked else shape, resolution_m, (x, y))
        except RadiomapError as error:
            raise RadiomapError(f"{path}: {error}") from error
        if "terrain_m" in self.arrays:
            peak_m = np.nan_to_num(self.numbers("peak_m", self.grid.shape, finite=False), nan=np.inf, posinf=np.inf)
            self.grid = Terrain(self.grid, self.layer("terrain_m"), peak_m).draped

    def _read(self) -> dict[str, np.ndarray]:
        if not self.path.is_file():
            raise RadiomapError(f"there is no map file {self.path}; give a map.npz or a file from `radiomap trace`")
        try:
            with zipfile.ZipFile(self.path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
            with np.load(self.path, allow_pickle=False) as file:
                return {key: np.asarray(file[key]) for key in file}
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError, RuntimeError, OSError) as error:
            raise self.fault(str(error)) from error

    def fault(self, cause: str) -> RadiomapError:
        return RadiomapError(f"{self.path} is damaged or no radio map ({cause}); restore it or make it again")

    def numbers(self, key: str, shape: tuple[int, ...] | None = None, finite: bool = True) -> np.ndarray:
        if key not in self.arrays:
            raise self.fault(f"it has no {key}")
        array = self.arrays[key]
        if array.dtype.kind not in "fiu" or (finite and not np.isfinite(array).all()):
            raise self.fault(f"{key} holds values that are not finite numbers")
        if shape is not None and array.shape != shape:
            raise self.fault(f"{key} has the shape {array.shape}, not {shape}")
        return array.astype(float)

    def stack(self, key: str) -> np.ndarray:
        """An array with the shape of the levels."""
        return self.numbers(key, self.arrays["rss_dbm"].shape)

    def layer(self, key: str) -> np.ndarray:
        return self.numbers(key, self.grid.shape)

    @property
    def axes(self) -> tuple[tuple[str, ...], np.ndarray]:
        """The transmitters' names and the altitudes of a stacked file, in the file's order."""
        transmitters, altitudes = self.arrays["rss_dbm"].shape[:2]
        names, altitudes_m = (self.arrays.get(key, np.empty(0)) for key in ("transmitter_names", "altitudes_m"))
        if names.shape != (transmitters,) or len(set(names.tolist())) < max(transmitters, 1):
            raise self.fault(f"transmitter_names should hold {transmitters} different names")
        if altitudes_m.shape != (altitudes,) or altitudes_m.dtype.kind not in "fiu" or not altitudes:
            raise self.fault(f"altitudes_m should hold {altitudes} numbers")
        if altitudes > 1 and not (np.diff(np.sort(altitudes_m)) > 0).all():
            raise self.fault("altitudes_m should hold different numbers")
        return tuple(names.astype(str).tolist()), altitudes_m.astype(float)

    @property
    def anchor(self) -> Anchor | None:
        return Anchor(*self.numbers("anchor_deg", (2,)).tolist()) if "anchor_deg" in self.arrays else None

    @property
    def altitude_m(self) -> float | None:
        return float(self.numbers("altitude_m", ())) if "altitude_m" in self.arrays else None

    def tails(self, key: str, cells: tuple[int, ...]) -> np.ndarray | None:
        """Those of levels with this shape, if the file has them."""
        if (tails := self.arrays.get(key)) is None:
            return None
        if tails.dtype != np.int8 or tails.shape != (*cells, *SHAPE):
            raise self.fault(f"{key} should be int8 of the shape {(*cells, *SHAPE)}")
        return tails

    @property
    def check(self) -> PriorCheck | None:
        if "prior_check" not in self.arrays:
            return None
        try:
            return PriorCheck(**json.loads(str(self.arrays["prior_check"])))
        except (ValueError, TypeError) as error:
            raise self.fault(f"prior_check: {error}") from error
