"""Complete maps for a simulated receiver: traced maps and sites, and any map.npz or layers.npz."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radiomap_core.files.archive import MapFile
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.layers import altitude_weights
from radiomap_core.samples import MAX_LEVEL_DB, UNNAMED

DEFAULT_ALTITUDE_M = 50.0


@dataclass(frozen=True)
class Truth:
    """Every transmitter's level at every altitude, and the buildings."""

    grid: Grid
    rss_dbm: np.ndarray  # [transmitter, altitude, iy, ix]
    transmitter_names: tuple[str, ...]
    altitudes_m: np.ndarray  # ascending
    height_m: np.ndarray | None = None  # buildings, [iy, ix]
    anchor: Anchor | None = None

    @classmethod
    def single(
        cls,
        grid: Grid,
        rss_dbm: np.ndarray,
        altitude_m: float = DEFAULT_ALTITUDE_M,
        height_m: np.ndarray | None = None,
        anchor: Anchor | None = None,
    ) -> "Truth":
        """The truth of one [iy, ix] layer."""
        return cls(grid, rss_dbm[None, None], (UNNAMED,), np.array([altitude_m], float), height_m, anchor)

    @property
    def altitude_m(self) -> float:
        """The lowest altitude."""
        return float(self.altitudes_m[0])

    def levels_at(self, position_m: np.ndarray) -> np.ndarray:
        """[transmitter, n] levels at (n, 3) positions: blended in dB between altitudes, and NaN off the grid."""
        iy, ix = self.grid.cells_at(position_m[:, :2]).T
        blended = (self.rss_dbm[:, :, iy, ix] * altitude_weights(position_m[:, 2], self.altitudes_m)).sum(1)
        return np.where(self.grid.contains(position_m[:, :2]), blended, np.nan)

    def blocked(self, clearance_m: float, altitude_m: float | None = None) -> np.ndarray:
        """Cells where a building comes within the clearance of the flight altitude (by default the lowest)."""
        if self.height_m is None:
            return np.zeros(self.grid.shape, bool)
        return self.height_m + clearance_m > (self.altitude_m if altitude_m is None else altitude_m)


def load_truth(path: Path) -> Truth:
    """Read a file of one layer or of many."""
    file = MapFile(path)
    rss_dbm = file.stack("rss_dbm")
    if np.abs(rss_dbm).max(initial=0) >= MAX_LEVEL_DB:
        raise file.fault(f"rss_dbm reaches {np.abs(rss_dbm).max():g}, which is no level in dB")
    height_m = file.layer("height_m") if "height_m" in file.arrays else None
    if not file.stacked:
        return Truth.single(file.grid, rss_dbm, file.altitude_m or DEFAULT_ALTITUDE_M, height_m, file.anchor)
    names, altitudes_m = file.axes
    upwards = altitudes_m.argsort()
    altitudes_m = np.nan_to_num(altitudes_m[upwards], nan=DEFAULT_ALTITUDE_M)
    return Truth(file.grid, rss_dbm[:, upwards], names, altitudes_m, height_m, file.anchor)
