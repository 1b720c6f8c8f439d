"""map.npz, and the traced maps that share its keys."""

import json
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.atomic import replacing
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate, PriorCheck
from radiomap_core.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.samples import MAX_LEVEL_DB

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 512 * 2**20
DEFAULT_ALTITUDE_M = 50.0


@dataclass(frozen=True)
class Truth:
    """A complete map, for a simulated receiver to sample."""

    grid: Grid
    rss_dbm: np.ndarray
    altitude_m: float = DEFAULT_ALTITUDE_M
    height_m: np.ndarray | None = None  # buildings
    anchor: Anchor | None = None

    def blocked(self, clearance_m: float, altitude_m: float | None = None) -> np.ndarray:
        """Cells where a building comes within the clearance of the flight altitude (by default the map's)."""
        if self.height_m is None:
            return np.zeros(self.grid.shape, bool)
        return self.height_m + clearance_m > (self.altitude_m if altitude_m is None else altitude_m)


def save_map(path: Path, estimate: Estimate, threshold_db: float | None = None) -> None:
    """Write the map whole or not at all. With a threshold it includes the probability of coverage."""
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "rss_dbm": estimate.rss_dbm.astype(np.float32),
        "std_db": estimate.std_db.astype(np.float32),
        "noise_db": estimate.noise_db,
        "count": estimate.count.astype(np.int32),
        "resolution_m": estimate.grid.resolution_m,
        "origin_m": np.array(estimate.grid.origin_m, float),
    }
    if estimate.anchor:
        arrays["anchor_deg"] = np.array([estimate.anchor.latitude, estimate.anchor.longitude])
    if estimate.altitude_m is not None:
        arrays["altitude_m"] = estimate.altitude_m
    if estimate.check:
        arrays["prior_check"] = json.dumps(asdict(estimate.check))
    if threshold_db is not None:
        arrays["threshold_db"] = threshold_db
        arrays["coverage_probability"] = estimate.coverage_probability(threshold_db).astype(np.float32)
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def load_map(path: Path) -> Estimate:
    file = MapFile(path)
    return Estimate(
        file.grid,
        file.layer("rss_dbm"),
        file.layer("std_db"),
        float(file.numbers("noise_db", ())),
        file.layer("count").astype(np.int64),
        file.anchor,
        file.altitude_m,
        file.check,
    )


def load_truth(path: Path) -> Truth:
    file = MapFile(path)
    rss_dbm = file.layer("rss_dbm")
    if np.abs(rss_dbm).max() >= MAX_LEVEL_DB:
        raise file.fault(f"rss_dbm reaches {np.abs(rss_dbm).max():g}, which is no level in dB")
    height_m = file.layer("height_m") if "height_m" in file.arrays else None
    return Truth(file.grid, rss_dbm, file.altitude_m or DEFAULT_ALTITUDE_M, height_m, file.anchor)


class MapFile:
    """The arrays of a map file, each checked as it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.arrays = self._read()
        if "format_version" in self.arrays and (version := self.numbers("format_version", ())) > FORMAT_VERSION:
            raise RadiomapError(f"{path} has format {version:g}, newer than this radiomap reads; upgrade radiomap")
        shape = self.numbers("rss_dbm").shape
        resolution_m, (x, y) = float(self.numbers("resolution_m", ())), self.numbers("origin_m", (2,)).tolist()
        try:
            self.grid = Grid(shape, resolution_m, (x, y))
        except RadiomapError as error:
            raise RadiomapError(f"{path}: {error}") from error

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

    def numbers(self, key: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
        if key not in self.arrays:
            raise self.fault(f"it has no {key}")
        array = self.arrays[key]
        if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
            raise self.fault(f"{key} holds values that are not finite numbers")
        if shape is not None and array.shape != shape:
            raise self.fault(f"{key} has the shape {array.shape}, not {shape}")
        return array.astype(float)

    def layer(self, key: str) -> np.ndarray:
        return self.numbers(key, self.grid.shape)

    @property
    def anchor(self) -> Anchor | None:
        return Anchor(*self.numbers("anchor_deg", (2,)).tolist()) if "anchor_deg" in self.arrays else None

    @property
    def altitude_m(self) -> float | None:
        return float(self.numbers("altitude_m", ())) if "altitude_m" in self.arrays else None

    @property
    def check(self) -> PriorCheck | None:
        if "prior_check" not in self.arrays:
            return None
        try:
            return PriorCheck(**json.loads(str(self.arrays["prior_check"])))
        except (ValueError, TypeError) as error:
            raise self.fault(f"prior_check: {error}") from error
