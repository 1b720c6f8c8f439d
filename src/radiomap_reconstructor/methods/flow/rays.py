"""The level in each direction from the transmitter, by a network over an image of elevation and azimuth.

Above the roofs a shadow, like an antenna's lobe, depends on the direction alone. In this image the readings of all
altitudes fall together, and the transmitter's skyline is a curve.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from radiomap_core.covariance import ray_coordinates
from radiomap_core.geo.terrain import terrain_of
from radiomap_reconstructor.methods.flow.binning import LEVEL_UNIT_DB, STRONG, bin_sums, faded_mean, read_at
from radiomap_reconstructor.methods.kriging.fit import DB_PER_NEPER, FREE_SPACE
from radiomap_reconstructor.networks.channels import RAY_INPUTS, ray_level, ray_log_spread
from radiomap_reconstructor.networks.runtime import Network
from radiomap_reconstructor.observations import Observations

ROWS = 48
COLUMNS = 160
MARGIN = 16  # columns that repeat those of the other side
# Rows are even in arcsinh(elevation / FINE_RAD), so they are dense near the horizon, where most cells are.
FINE_RAD = 0.06
ROW_LIMITS = (-1.0, 4.0)
HEIGHT_UNIT_M = 30.0  # at least
SPREADING_DB = FREE_SPACE * DB_PER_NEPER  # per neper of range


@dataclass(frozen=True)
class Directions:
    """Positions as the image sees them. Arrays are (...)."""

    places: np.ndarray  # (2, ...): the row, and the column before the margin is added
    height: np.ndarray  # from -1 at the lowest plane to 1 at the highest
    free_space_db: np.ndarray  # what the network's level is added to

    def turned(self, turn: float, mirrored: bool) -> np.ndarray:
        """The places in another view. `turn` is a share of the full circle."""
        return np.stack([self.places[0], ((-1) ** mirrored * self.places[1] + turn * COLUMNS) % COLUMNS])


class RayImage:
    """The observations, of which at least one was heard, seen from `source_m`. That may be off by `off_m`."""

    def __init__(self, observations: Observations, source_m: tuple[float, float, float], off_m: float) -> None:
        self._observations = observations
        self._source_m = source_m
        self._off_m = off_m
        self._middle_m = observations.planes_m[[0, -1]].mean()
        self._half_m = np.ptp(observations.planes_m) / 2
        terrain = terrain_of(observations.grid)
        rise_m = terrain.at(observations.position_m).mean() - terrain.at(source_m)
        self._over_source_m = self._middle_m + rise_m - source_m[2]
        log_range = ray_coordinates(observations.position_m, self._source_m, terrain)[2]
        heard = ~observations.below
        unheard = observations.below
        self._strong_db = float(np.quantile((observations.level_db + SPREADING_DB * log_range)[heard], STRONG))
        self._own = self.directions(observations.position_m)
        level = np.clip((observations.level_db - self._own.free_space_db) / LEVEL_UNIT_DB + 1, -5, 4)
        height = self._own.height
        self._binned = np.array(
            [heard, heard * level, heard * level**2, unheard, unheard * level, height, height * level]
        )
        self._setting = self._alike_all_round()

    def directions(self, position_m: np.ndarray) -> Directions:
        """Of (..., 3) positions."""
        azimuth, elevation, log_range = ray_coordinates(position_m, self._source_m, self._observations.grid.terrain)
        if self._over_source_m < 0:  # a flight below the antenna is seen upside down
            elevation = -elevation
        rows = np.interp(np.arcsinh(elevation / FINE_RAD), ROW_LIMITS, (0, ROWS - 1))
        height = (position_m[..., 2] - self._middle_m) / max(self._half_m, HEIGHT_UNIT_M)
        places = np.stack([rows, azimuth / (2 * np.pi) * COLUMNS])
        return Directions(places, height, self._strong_db - SPREADING_DB * log_range)

    def features(self, turn: float, mirrored: bool) -> np.ndarray:
        """[channel, row, column] with the margins, in the order of RAY_INPUTS."""
        sums = bin_sums(self._own.turned(turn, mirrored), self._binned, (ROWS, COLUMNS))
        count = sums[0] + sums[3]
        total = sums[1] + sums[4]
        near_count, near_total, wide_count, wide_total = (
            ndimage.gaussian_filter(image, pixels, mode=("constant", "wrap"), truncate=3)
            for pixels in ((1.0, 1.0), (1.0, 6.0))
            for image in (count, total)
        )
        mean = total / (count + 1e-6)
        mean_height = sums[5] / (count + 1e-6)
        channels = {
            "heard": np.log1p(4 * sums[0]),
            "level": faded_mean(sums[1], sums[0], 0.05),
            "scatter": 2 * np.sqrt(faded_mean(np.abs(sums[2] - sums[1] ** 2 / (sums[0] + 1e-6)), sums[0], 0.3)),
            "unheard": np.log1p(4 * sums[3]),
            "bound": faded_mean(sums[4], sums[3], 0.05),
            "height": faded_mean(sums[5], count, 0.05),
            "rise": 3 * faded_mean(sums[6] - count * mean * mean_height, count, 0.3),
            "near_readings": np.log1p(8 * near_count),
            "near_level": faded_mean(near_total, near_count, 0.005),
            "cone_readings": np.log1p(8 * wide_count),
            "cone_level": faded_mean(wide_total, wide_count, 0.002),
        } | self._setting
        features = np.array([np.broadcast_to(channels[name], (ROWS, COLUMNS)) for name in RAY_INPUTS], np.float32)
        return np.pad(features, ((0, 0), (0, 0), (MARGIN, MARGIN)), "wrap")

    def _alike_all_round(self) -> dict[str, np.ndarray]:
        observations = self._observations
        rows = np.linspace(*ROW_LIMITS, ROWS)[:, None]
        apart_m = max(abs(self._over_source_m), 3.0)
        range_m = apart_m / np.maximum(np.sin(FINE_RAD * np.sinh(rows)), apart_m / 1000)
        floor_db = -np.inf if observations.floor_db is None else observations.floor_db
        floor = (floor_db - self._strong_db + SPREADING_DB * np.log(range_m)) / LEVEL_UNIT_DB
        heard = ~observations.below
        in_time_db = observations.level_db[heard][np.argsort(observations.time_s[heard], kind="stable")]
        return {
            "elevation": rows / 1.5 - 1,
            "cell": np.log(40 * observations.grid.resolution_m / range_m).clip(-3, 3),
            "floor": floor.clip(-5, 1) / 2 + 1.5,
            "depth": np.log(apart_m / 50).clip(-3, 3),
            "span": np.minimum(2 * self._half_m / apart_m, 3),
            "off": np.log1p(np.minimum(self._off_m, 500) / 10),
            "jitter": np.log(np.median(np.abs(np.diff(in_time_db, prepend=in_time_db[0]))) + 1) - 1,
        }


def predict_rays(
    observations: Observations, source_m: tuple[float, float, float], off_m: float, network: Network, views: int
) -> tuple[np.ndarray, np.ndarray]:
    """The level and its deviation in dB, each [plane, iy, ix], averaged over turned and mirrored views."""
    image = RayImage(observations, source_m, off_m)
    turns = [(0.382 * view, view % 2 == 1) for view in range(views)]
    answers = network(np.stack([image.features(*turn) for turn in turns]))[..., MARGIN:]
    mean_db, std_db = np.empty((2, *observations.shape), np.float32)
    for plane, z_m in enumerate(observations.planes_m):
        cells = image.directions(observations.grid.positions_m([z_m], observations.shape[1:])[0])
        answer = sum(read_at(own, cells.turned(*turn)) for own, turn in zip(answers, turns, strict=True)) / views
        mean_db[plane] = cells.free_space_db + LEVEL_UNIT_DB * ray_level(answer, cells.height)
        std_db[plane] = LEVEL_UNIT_DB * np.exp(ray_log_spread(answer, cells.height))
    return mean_db, std_db
