"""Turning readings into samples: each gets the position that the vehicle had when it was taken."""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from radiomap_core.samples import FLIGHT, MAX_LEVEL_DB, TRANSIT, Samples
from radiomap_core.settings.flight import FlightSettings
from uav_sim_bridge.interfaces import Reading, VehicleState

HISTORY_S = 60.0  # beyond the latency; a Wi-Fi scan can report an entry that is half a minute old


class Recorder:
    def __init__(self, settings: FlightSettings, altitude_m: float) -> None:
        self._settings, self._altitude_m = settings, altitude_m
        self.missing = 0  # attempts that gave no level
        self.unplaced = 0  # levels from a time at which the position is not known
        self._times_s: list[float] = []
        self._track: list[tuple[VehicleState, bool]] = []
        self._waiting: list[tuple[float, float]] = []  # readings that are newer than the newest position

    def track(self, state: VehicleState, in_transit: bool) -> None:
        """Note a position, and whether the vehicle is taking off or landing."""
        if self._times_s and state.time_s < self._times_s[-1]:  # a simulator's clock was reset
            self._times_s, self._track = [], []
        if not self._times_s or state.time_s > self._times_s[-1]:
            self._times_s.append(state.time_s)
            self._track.append((state, in_transit))
        kept_s = HISTORY_S + self._settings.latency_s
        if state.time_s - self._times_s[0] > 2 * kept_s:
            old = bisect_left(self._times_s, state.time_s - kept_s)
            del self._times_s[:old], self._track[:old]

    def place(self, readings: Iterable[Reading], now_s: float) -> Samples | None:
        """The samples that can be made by now, with times on the flight loop's clock."""
        for reading in readings:
            if abs(reading.rss_dbm) < MAX_LEVEL_DB and math.isfinite(reading.age_s):
                time_s = now_s - max(reading.age_s, 0.0) - self._settings.latency_s
                self._waiting.append((time_s, reading.rss_dbm + self._settings.offset_db))
            else:
                self.missing += 1
        waiting, self._waiting, rows = self._waiting, [], []
        for time_s, rss_dbm in waiting:
            after = bisect_left(self._times_s, time_s)
            if after == len(self._times_s) and abs(now_s - time_s) <= self._settings.stale_s + self._settings.latency_s:
                self._waiting.append((time_s, rss_dbm))
            elif place := self._between(after - 1, after, time_s):
                rows.append((time_s, place[0], rss_dbm, place[1]))
            else:
                self.unplaced += 1
        if not rows:
            return None
        times_s, positions_m, levels_dbm, sources = map(np.array, zip(*rows, strict=True))
        return Samples(times_s, positions_m, levels_dbm, sources)

    def _between(self, before: int, after: int, time_s: float) -> tuple[np.ndarray, str] | None:
        if before < 0 or after == len(self._track):
            return None
        (first, first_in_transit), (second, second_in_transit) = self._track[before], self._track[after]
        gap_s = second.time_s - first.time_s
        position_m = first.position_m + (time_s - first.time_s) / gap_s * (second.position_m - first.position_m)
        if gap_s > self._settings.stale_s or first.resets != second.resets or not np.isfinite(position_m).all():
            return None
        level = abs(position_m[2] - self._altitude_m) <= self._settings.altitude_tolerance_m
        return position_m, FLIGHT if level and not (first_in_transit or second_in_transit) else TRANSIT
