"""A simulated receiver, which hears every transmitter of a traced map."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.files.truth import Truth
from radiomap_core.samples import FLIGHT, INITIAL, Samples
from uav_sim_bridge.interfaces import Reading
from uav_sim_bridge.settings.node import BridgeSettings

OFF_THE_MAP = math.inf  # a fault, since the map cannot say whether anything would be heard there


class SimulatedReceiver:
    """Reads a truth with Gaussian noise of `noise_db`. A level that comes out under `floor_db` is not heard."""

    def __init__(self, truth: Truth, noise_db: float, floor_db: float | None, rng: np.random.Generator) -> None:
        self._truth = truth
        self._noise_db = noise_db
        self._floor_db = floor_db
        self._rng = rng

    def levels_at(self, position_m: np.ndarray) -> np.ndarray:
        """[n, transmitter] levels in dBm at (n, 3) positions: NaN where not heard, and OFF_THE_MAP there."""
        exact = self._truth.levels_at(position_m).T
        levels = exact + self._rng.normal(0, self._noise_db, exact.shape)
        if self._floor_db is not None:
            levels[levels < self._floor_db] = np.nan
        return np.where(np.isnan(exact), OFF_THE_MAP, levels)

    def sample(
        self, time_s: np.ndarray, position_m: np.ndarray, source: str = FLIGHT, heading_deg: ArrayLike = np.nan
    ) -> Samples:
        """A row per transmitter for each of the n times and (n, 3) positions that lie on the map."""
        levels = self.levels_at(position_m)
        reading, transmitter = np.nonzero(levels != OFF_THE_MAP)
        return Samples(
            time_s[reading],
            position_m[reading],
            levels[reading, transmitter],
            np.full(len(reading), source),
            transmitter.astype(np.int32),
            np.broadcast_to(heading_deg, len(time_s))[reading],
            transmitter_names=self._truth.transmitter_names,
        )

    def initial(self, share: float, altitudes_m: ArrayLike) -> Samples:
        """Readings at the centres of a random share of the cells of each altitude, known before take-off."""
        grid = self._truth.grid
        heights_m = np.atleast_1d(np.asarray(altitudes_m, float))
        each = round(share * grid.size)
        chosen = np.concatenate([self._rng.choice(grid.size, each, replace=False) for _ in heights_m])
        xy_m = grid.centres_m(np.column_stack(np.divmod(chosen, grid.shape[1])))
        return self.sample(np.zeros(len(xy_m)), np.column_stack([xy_m, heights_m.repeat(each)]), INITIAL)


class MapSignal:
    """The `Signal` of a simulated receiver. It reads once per cell of flight, or at `sample_rate_hz`."""

    def __init__(
        self,
        truth: Truth,
        settings: BridgeSettings,
        clock: Callable[[], float],
        rng: np.random.Generator,
        floor_db: float | None = None,
    ) -> None:
        """`floor_db` is a calibrated level, as in the log: it applies after `offset_db`."""
        self._truth = truth
        self._settings = settings
        self._clock = clock
        raw_floor_db = None if floor_db is None else floor_db - settings.offset_db
        self._receiver = SimulatedReceiver(truth, settings.noise_db, raw_floor_db, rng)
        self._last: tuple[float, np.ndarray] | None = None
        self._owed = 0.0  # the part of the next reading that has been flown or waited

    def known_before_take_off(self, altitudes_m: ArrayLike) -> Samples:
        """The share `initial` of the cells at each altitude, calibrated."""
        samples = self._receiver.initial(self._settings.initial, altitudes_m)
        return replace(samples, rss_dbm=samples.rss_dbm + self._settings.offset_db)

    def read(self, position_m: np.ndarray) -> list[Reading]:
        now_s = self._clock()
        (then_s, then_m) = self._last or (now_s, position_m)
        self._last = (now_s, position_m)
        rate_hz = self._settings.sample_rate_hz
        gained = (
            (now_s - then_s) * rate_hz if rate_hz else math.dist(position_m, then_m) / self._truth.grid.resolution_m
        )
        before = self._owed
        self._owed = self._owed + max(gained, 0.0)
        if self._owed < 1:
            return []
        due, self._owed = divmod(self._owed, 1)
        share = (np.arange(1, due + 1) - before) / gained  # of the way from the last position to this one
        levels = self._receiver.levels_at(then_m + share[:, None] * (position_m - then_m))
        return [
            Reading(rss_dbm, age_s, name)
            for age_s, row in zip(((1 - share) * (now_s - then_s)).tolist(), levels.tolist(), strict=True)
            for rss_dbm, name in zip(row, self._truth.transmitter_names, strict=True)
        ]

    def describe(self) -> str:
        return f"simulated, with {self._settings.noise_db:g} dB of noise"

    def close(self) -> None:
        """There is nothing to stop."""
