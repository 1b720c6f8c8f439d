"""Turning readings into samples: each gets the position and heading that the vehicle had when it was taken."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.quantities import QUANTITIES
from radiomap_core.samples import FLIGHT, MAX_LEVEL_DB, TRANSIT, Samples, without_placeholders
from uav_sim_bridge.interfaces import Reading, VehicleState
from uav_sim_bridge.settings.flight import FlightSettings

HISTORY_S = 60.0  # beyond the latency; a Wi-Fi scan can report an entry that is half a minute old


class _Place(NamedTuple):
    position_m: np.ndarray
    heading_deg: float
    source: str


class Recorder:
    """Keeps the vehicle's recent track, and places readings on it.

    A sample counts as FLIGHT at any height from the lowest of `altitudes_m` to the highest, give or take
    `altitude_tolerance_m`. `flight` numbers this flight among those of its survey.
    """

    def __init__(self, settings: FlightSettings, altitudes_m: ArrayLike, flight: int = 0) -> None:
        self._settings = settings
        self._flight = flight
        self._lowest_m = float(np.min(altitudes_m)) - settings.altitude_tolerance_m
        self._highest_m = float(np.max(altitudes_m)) + settings.altitude_tolerance_m
        self.missing = 0  # attempts that gave no level. Those that heard nothing become samples, and faults do not
        self.unplaced = 0  # readings from a time at which the position is not known
        self._times_s: list[float] = []
        self._track: list[tuple[VehicleState, bool]] = []
        self._waiting: list[tuple[float, Reading]] = []  # with their times, which are past the newest position

    def track(self, state: VehicleState, in_transit: bool) -> None:
        """Note a position, and whether the vehicle is taking off or landing."""
        if self._times_s and state.time_s < self._times_s[-1]:  # a simulator's clock was reset
            self._times_s = []
            self._track = []
        if not self._times_s or state.time_s > self._times_s[-1]:
            self._times_s.append(state.time_s)
            self._track.append((state, in_transit))
        kept_s = HISTORY_S + self._settings.latency_s
        if state.time_s - self._times_s[0] > 2 * kept_s:
            old = bisect_left(self._times_s, state.time_s - kept_s)
            del self._times_s[:old], self._track[:old]

    def place(self, readings: Iterable[Reading], now_s: float) -> Samples | None:
        """The samples that can be made by now, calibrated, with times on the flight loop's clock. None for none."""
        settings = self._settings
        timed = self._waiting
        for reading in readings:
            heard = abs(reading.rss_dbm) < MAX_LEVEL_DB
            sound = (heard or math.isnan(reading.rss_dbm)) and math.isfinite(reading.age_s)
            if not (heard and sound):
                self.missing += 1
            if sound:
                timed.append((now_s - max(reading.age_s, 0.0) - settings.latency_s, reading))

        self._waiting = []
        placed = []
        places = {time_s: self._place_at(time_s) for time_s in {time_s for time_s, _ in timed}}
        newest_s = self._times_s[-1] if self._times_s else -math.inf
        for time_s, reading in timed:
            if place := places[time_s]:
                placed.append((time_s, reading, place))
            elif time_s > newest_s and abs(now_s - time_s) <= settings.stale_s + settings.latency_s:
                self._waiting.append((time_s, reading))
            else:
                self.unplaced += 1
        return self._as_samples(placed) if placed else None

    def _as_samples(self, placed: list[tuple[float, Reading, _Place]]) -> Samples:
        times_s, readings, places = zip(*placed, strict=True)
        names = dict.fromkeys(reading.transmitter for reading in readings)
        numbers = {name: number for number, name in enumerate(names)}
        return Samples(
            time_s=np.array(times_s),
            position_m=np.array([place.position_m for place in places]),
            rss_dbm=np.array([reading.rss_dbm for reading in readings]) + self._settings.offset_db,
            source=np.array([place.source for place in places]),
            transmitter=np.array([numbers[reading.transmitter] for reading in readings]),
            heading_deg=np.array([place.heading_deg for place in places]),
            flight=np.full(len(placed), self._flight),
            transmitter_names=tuple(names),
            link={
                name: without_placeholders(name, [reading.link.get(name, np.nan) for reading in readings])
                for name in QUANTITIES
            },
        )

    def _place_at(self, time_s: float) -> _Place | None:
        after = bisect_left(self._times_s, time_s)
        if after in (0, len(self._track)):
            return None
        (first, first_in_transit), (second, second_in_transit) = self._track[after - 1 : after + 1]
        gap_s = second.time_s - first.time_s
        share = (time_s - first.time_s) / gap_s
        position_m = first.position_m + share * (second.position_m - first.position_m)
        if gap_s > self._settings.stale_s or first.resets != second.resets or not np.isfinite(position_m).all():
            return None
        turn_rad = (second.yaw_rad - first.yaw_rad + math.pi) % math.tau - math.pi
        heading_deg = (90 - math.degrees(first.yaw_rad + share * turn_rad)) % 360
        surveying = self._lowest_m <= position_m[2] <= self._highest_m and not (first_in_transit or second_in_transit)
        return _Place(position_m, heading_deg, FLIGHT if surveying else TRANSIT)
