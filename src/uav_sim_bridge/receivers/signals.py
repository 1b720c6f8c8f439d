"""Signals that need no program of their own: a traced map, and levels that arrive from elsewhere."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from radiomap_core.files.truth import Truth
from radiomap_core.samples import INITIAL, Samples
from radiomap_core.settings.nodes import BridgeSettings
from uav_sim_bridge.interfaces import Reading

Clock = Callable[[], float]
MAX_WAITING = 100_000


class MapSignal:
    """A receiver in a traced map. It reads once per cell of flight, or at `sample_rate_hz`."""

    def __init__(self, truth: Truth, settings: BridgeSettings, clock: Clock, rng: np.random.Generator) -> None:
        self._truth, self._settings, self._clock, self._rng = truth, settings, clock, rng
        self._last: tuple[float, np.ndarray] | None = None
        self._owed = 0.0  # the part of the next reading that has been flown or waited

    def known_before_take_off(self, altitude_m: float) -> Samples:
        grid = self._truth.grid
        chosen = self._rng.choice(grid.size, round(self._settings.initial * grid.size), replace=False)
        xy_m = grid.centres_m(np.column_stack(np.divmod(chosen, grid.shape[1])))
        position_m = np.column_stack([xy_m, np.full(len(xy_m), altitude_m)])
        rss_dbm = self._levels(xy_m) + self._settings.offset_db
        return Samples(np.zeros(len(xy_m)), position_m, rss_dbm, np.full(len(xy_m), INITIAL))

    def read(self, position_m: np.ndarray) -> list[Reading]:
        now_s = self._clock()
        (then_s, then_m), self._last = self._last or (now_s, position_m), (now_s, position_m)
        rate_hz = self._settings.sample_rate_hz
        gained = (
            (now_s - then_s) * rate_hz if rate_hz else math.dist(position_m, then_m) / self._truth.grid.resolution_m
        )
        before, self._owed = self._owed, self._owed + max(gained, 0.0)
        if self._owed < 1:
            return []
        due, self._owed = divmod(self._owed, 1)
        share = (np.arange(1, due + 1) - before) / gained  # of the way from the last position to this one
        levels = self._levels((then_m + share[:, None] * (position_m - then_m))[:, :2])
        return list(map(Reading, levels.tolist(), ((1 - share) * (now_s - then_s)).tolist()))

    def describe(self) -> str:
        return f"simulated, with {self._settings.noise_db:g} dB of noise"

    def close(self) -> None:
        """There is nothing to stop."""

    def _levels(self, xy_m: np.ndarray) -> np.ndarray:
        grid = self._truth.grid
        exact = np.where(grid.contains(xy_m), self._truth.rss_dbm[0, 0][tuple(grid.cells_at(xy_m).T)], np.nan)
        return exact + self._rng.normal(0, self._settings.noise_db, len(xy_m))


class PushedSignal:
    """Levels that another thread hands in: the `rss` topic, or a MAVLink radio's status."""

    def __init__(self, origin: str, clock: Clock) -> None:
        self._origin, self._clock = origin, clock
        self._waiting: deque[tuple[float, float]] = deque(maxlen=MAX_WAITING)

    def push(self, rss_dbm: float) -> None:
        self._waiting.append((self._clock(), rss_dbm))

    def read(self, position_m: np.ndarray) -> list[Reading]:
        arrived = [self._waiting.popleft() for _ in range(len(self._waiting))]
        now_s = self._clock()
        return [Reading(rss_dbm, now_s - time_s) for time_s, rss_dbm in arrived]

    def describe(self) -> str:
        return self._origin

    def close(self) -> None:
        """There is nothing to stop."""
