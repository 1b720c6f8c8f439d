"""One transmitter's readings as the picture that the network sees, and the ground that each pixel stands for.

The flight fills the middle, to scale. The outermost pixels stand for ever wider ground, out to the horizon, so that
one picture holds both a place on the site and the bearing of one far beyond it.
"""

from dataclasses import dataclass

import numpy as np

from radiomap_reconstructor.methods.flow.binning import STRONG
from radiomap_reconstructor.methods.flow.locator import PIXELS, REACH, Frame, flight_image

TO_SCALE = 35  # pixels from the middle
FAR_PIXELS = np.array([TO_SCALE, 42, 62, 120, 400, 3000])  # how far out each further pixel's edge would lie, to scale
GROUND_M = 1.5  # the lowest height, and an unknown one: readings on the ground say least
NARROWEST_HEIGHTS = 4.0  # the least width of a flight's part of the picture
NARROWEST_M = 80.0
SPOT_PIXELS = 0.8  # readings within a square of this side are merged, however many they are
SPOT_HEIGHT_M = 8.0
UPPER = 0.7  # their level is this quantile, since fades and dropouts only go down

OFFSETS = np.moveaxis(np.indices((PIXELS, PIXELS))[::-1], 0, -1) - (PIXELS - 1) / 2  # [row, column, 2]: east and north
FAR = np.abs(OFFSETS).max(-1) > TO_SCALE
_EDGES = TO_SCALE + np.arange(len(FAR_PIXELS))


@dataclass(frozen=True)
class Picture:
    """It depends neither on the order of the readings nor on their calibration."""

    channels: np.ndarray  # [channel, row, column]
    centre_m: np.ndarray  # (2,)
    pixel_m: float

    @classmethod
    def of(cls, position_m: np.ndarray, level_db: np.ndarray, floor_db: float | None) -> "Picture":
        """From at least one reading at (n, 3) positions. A height may be NaN, and so is a level that was not heard."""
        xy_m = position_m[:, :2]
        z_m = np.fmax(position_m[:, 2], GROUND_M)
        centre_m = (xy_m.min(0) + xy_m.max(0)) / 2
        width_m = max(np.ptp(xy_m, axis=0).max(), NARROWEST_HEIGHTS * np.median(z_m), NARROWEST_M)
        pixel_m = float(REACH * width_m / PIXELS)
        spots_m, spots_db, unheard = _spots(np.c_[xy_m - centre_m, z_m], level_db, floor_db, SPOT_PIXELS * pixel_m)
        spots_m[:, 2] = spots_m[:, 2].clip(*np.quantile(spots_m[:, 2], (0.1, 0.9)))  # a take-off is no altitude
        strong_db = np.quantile(spots_db if unheard.all() else spots_db[~unheard], STRONG)
        frame = Frame(OFFSETS[0, 0] * pixel_m, pixel_m)
        return cls(flight_image(spots_m, spots_db - strong_db, unheard, frame), centre_m, pixel_m)

    def places_m(self, offsets: np.ndarray = OFFSETS) -> np.ndarray:
        """Where (..., 2) offsets from the middle, in pixels, lie on the ground."""
        out = np.maximum(np.abs(offsets).max(-1, keepdims=True), TO_SCALE)
        return self.centre_m + self.pixel_m * offsets * _to_scale(out) / out

    def offsets(self, places_m: np.ndarray) -> np.ndarray:
        """The reverse. The farthest places get the middle of the outermost pixels."""
        offsets = (places_m - self.centre_m) / self.pixel_m
        out = np.maximum(np.abs(offsets).max(-1, keepdims=True), TO_SCALE)
        return offsets / out * np.minimum(np.interp(np.log(out), np.log(FAR_PIXELS), _EDGES), OFFSETS.max())

    @property
    def areas_m2(self) -> np.ndarray:
        """[row, column]: the ground that each pixel stands for."""
        out = np.abs(OFFSETS).max(-1)
        return self.pixel_m**2 * np.where(FAR, (_to_scale(out + 0.5) ** 2 - _to_scale(out - 0.5) ** 2) / (2 * out), 1)


def _to_scale(out: np.ndarray) -> np.ndarray:
    return np.exp(np.interp(out, _EDGES, np.log(FAR_PIXELS)))


def _spots(
    position_m: np.ndarray, level_db: np.ndarray, floor_db: float | None, side_m: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (m, 3) positions and the levels of the merged readings, and which were mostly not heard.

    A reading that was not heard counts as at the floor, or at the weakest level if that is lower.
    """
    cubes = np.rint(position_m / (side_m, side_m, SPOT_HEIGHT_M)) @ (1, 2 * PIXELS, 4 * PIXELS**2)
    _, spot, count = np.unique(cubes, return_inverse=True, return_counts=True)
    missed = np.isnan(level_db)
    lowest_db = np.fmin.reduce(level_db, initial=np.nan if floor_db is None else floor_db)
    level_db = np.where(missed, np.nan_to_num(lowest_db), level_db)
    rank = count.cumsum() - count + UPPER * (count - 1)
    spots_db = np.interp(rank, np.arange(len(spot)), level_db[np.lexsort((level_db, spot))])
    spots_m = np.column_stack([np.bincount(spot, axis) / count for axis in position_m.T])
    return spots_m, spots_db, np.bincount(spot, missed) > UPPER * count
