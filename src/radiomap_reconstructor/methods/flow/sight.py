"""Where the buildings would cast a transmitter's shadows.

A roof beside the antenna hides much of the sky, and a few metres of error move that shadow far. So the shadows are
cast from several places around the transmitter's, and averaged into a chance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit

from radiomap_core.geo.terrain import terrain_of
from radiomap_reconstructor.observations import Observations

TRIALS = 12
USUAL_ERROR_M = np.array([3.5, 3.5, 1.5])  # of the antenna's place among the buildings, even where both are known
ERROR_PER_M = np.array([0.5, 0.5, 0.15])  # more, for each metre by which the readings leave the place in doubt
MOST_DOUBT_M = 40.0
BLIND_CELLS = (0.5, 2.0)  # roofs nearer than this are left out, in turn: a cell is too coarse to say if they block
FAR_CELLS = 3.5  # roofs beyond this cast a shadow that the place's error hardly moves
AZIMUTHS = 256
NEAR_CELLS = 12.0  # roofs are looked for every half cell up to about here, and then ever more sparsely
EDGE_RAD = 0.01  # the width of a shadow's edge at the horizon
EDGE_SHARE = 0.06  # and what it gains of its elevation
ROWS = 48  # of elevation, in which buildings are counted
ALONG_READINGS = 21  # an antenna's pattern changes little over so many


@dataclass(frozen=True)
class Sight:
    """Arrays are [plane, iy, ix]."""

    shadow: np.ndarray  # the chance that a building stands in the way
    far_shadow: np.ndarray  # the same for those that are not beside the antenna
    deep_shadow: np.ndarray  # the chance that several do, which lets little through
    clearance_rad: np.ndarray  # of the ray over the skyline

    @classmethod
    def of(
        cls, observations: Observations, rays: np.ndarray, source_m: tuple[float, float, float], off_m: float
    ) -> "Sight":
        """`rays` are the cells' [3, plane, iy, ix] ray coordinates, from a place that may be off by `off_m`."""
        azimuth, elevation, log_range = rays
        across = np.exp(log_range) * np.cos(elevation) / observations.grid.resolution_m
        ring = (2 * NEAR_CELLS * np.arcsinh(across / NEAR_CELLS)).astype(int)
        ranges = NEAR_CELLS * np.sinh(np.arange(1, ring.max() + 2) / (2 * NEAR_CELLS))
        sector = ((azimuth + np.pi) / (2 * np.pi) * AZIMUTHS).astype(int) % AZIMUTHS
        index = ring * AZIMUTHS + sector
        direction = _row(np.tan(elevation)) * AZIMUTHS + sector
        edge_rad = EDGE_RAD + EDGE_SHARE * np.abs(elevation)

        errors_m = np.hypot(USUAL_ERROR_M, ERROR_PER_M * min(off_m, MOST_DOUBT_M))
        halves = np.random.default_rng(0).standard_normal((TRIALS // 2, 3))
        offsets_m = errors_m * np.vstack([halves, -halves]) / halves.std(0)
        slopes = _roof_slopes(observations, np.add(source_m, offsets_m), ranges)
        shadow, far_shadow, deep_shadow, clearance_rad = np.zeros((4, *observations.shape), np.float32)
        for slope, blind_cells in zip(slopes, np.linspace(*BLIND_CELLS, TRIALS), strict=True):
            over_rad = elevation - _skyline_rad(slope, ranges > blind_cells).take(index)
            clearance_rad += over_rad / TRIALS
            hidden = expit(-over_rad / edge_rad) / TRIALS
            shadow += hidden
            deep_shadow += hidden * (_buildings_crossed(slope[ranges > blind_cells]) > 1).take(direction)
            far_shadow += expit((_skyline_rad(slope, ranges > FAR_CELLS).take(index) - elevation) / edge_rad) / TRIALS
        return cls(shadow, far_shadow, deep_shadow, clearance_rad)

    def agreement(self, observations: Observations, levels_db: np.ndarray) -> float:
        """The correlation, along the track, of being in the light with the (n,) levels less their path loss."""
        order = np.argsort(observations.time_s, kind="stable")
        series = np.array([levels_db, 1 - observations.at(self.shadow)])[:, order]
        series -= series.mean(1, keepdims=True)
        level, lit = series - 0.8 * ndimage.uniform_filter1d(series, ALONG_READINGS)
        return float(level @ lit / np.sqrt((level @ level + 1) * (lit @ lit + 1)))


def _roof_slopes(observations: Observations, places_m: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """[place, range, azimuth]: the tangent of the surface's elevation. Ranges are in cells; off the grid it is low."""
    grid = observations.grid
    terrain = terrain_of(grid)
    surface_m = np.pad(terrain.z_m + observations.buildings_m, 1, constant_values=-1e4).astype(np.float32)
    angles = (np.arange(AZIMUTHS) + 0.5) / AZIMUTHS * 2 * np.pi - np.pi
    x, y = ((places_m[:, :2] - grid.origin_m) / grid.resolution_m + 1).T.astype(np.float32)[..., None, None]
    iy = np.clip(y + np.outer(ranges, np.sin(angles)).astype(np.float32), 0, grid.shape[0] + 1).astype(np.int32)
    ix = np.clip(x + np.outer(ranges, np.cos(angles)).astype(np.float32), 0, grid.shape[1] + 1).astype(np.int32)
    rise_m = surface_m[iy, ix] - terrain.lifted(places_m)[:, 2, None, None].astype(np.float32)
    return np.asarray(rise_m / (grid.resolution_m * ranges[:, None]).astype(np.float32))


def _skyline_rad(slopes: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """[range, azimuth]: the highest elevation so far, among the ranges that are counted."""
    return np.arctan(np.maximum.accumulate(np.where(counted[:, None], np.maximum(slopes, -1), -1)))


def _buildings_crossed(slopes: np.ndarray) -> np.ndarray:
    """[row, azimuth]: how often the surface rises through a ray in that direction, from [range, azimuth] slopes."""
    pixels = _row(np.vstack([np.full(AZIMUTHS, -1, np.float32), slopes])) * AZIMUTHS + np.arange(AZIMUTHS)
    rises = pixels[1:] > pixels[:-1]
    feet, tops = (np.bincount(ends[rises], minlength=ROWS * AZIMUTHS) for ends in (pixels[:-1], pixels[1:]))
    return (feet - tops).reshape(ROWS, AZIMUTHS).cumsum(0)


def _row(slope: np.ndarray) -> np.ndarray:
    """Rows are densest near the horizon."""
    return np.asarray(np.clip(9 * np.arcsinh(slope / 0.06) + 6, 0, ROWS - 1), int)
