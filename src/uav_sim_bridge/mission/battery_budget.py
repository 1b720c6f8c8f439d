"""Distance, time and charge: how much longer the vehicle can stay out and still land with its reserve."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from uav_sim_bridge.interfaces import OwnReturn, VehicleState
from uav_sim_bridge.settings.flight import FlightSettings

LANDING_MPS = 0.7  # PX4's default MPC_LAND_SPEED. That, or an autopilot's slower one, is taken for the whole descent
TOUCHDOWN_S = 9.0  # to settle above home, and on the ground until the motors stop
SLOWER = 1.25  # the way home against its plan, for headwind
LONGER = 1.05  # and for wander about the line

ASSUMED_ENDURANCE_S = 900.0  # until the drain has been measured
CHARGE_STEP = 0.01  # MAVLink reports whole percent
DRAIN_SPAN_S = (30, 120)  # the drain is measured over at least, and at most, this long
SAG_S = 10  # a level that follows the voltage settles within this long of a change in load


@dataclass(frozen=True)
class WayHome:
    """The flight to above home as the motion model times it, and the height from which the landing then begins."""

    duration_s: float
    length_m: float
    height_m: float
    sinks_m: float = 0.0  # how far the ground on the way lies below home's, at most
    rises_m: float = 0.0  # and above it


class BatteryBudget:
    """Keeps the odometer, the flight time and the battery's drain."""

    def __init__(self, settings: FlightSettings) -> None:
        self._settings = settings
        self.distance_m = 0.0
        self.time_s = 0.0
        self.battery: float | None = None
        self.own_return: OwnReturn | None = None  # of an autopilot, whose failsafe may fly the way home in our place
        self._last: VehicleState | None = None
        self._charges: deque[tuple[float, float]] = deque(maxlen=DRAIN_SPAN_S[1])  # about one a second

    @property
    def limited(self) -> bool:
        """Whether anything but the survey's own length can end the flight."""
        return bool(self._settings.max_distance_m or self._settings.max_time_s or self.battery is not None)

    @property
    def share_left(self) -> float | None:
        """Of the time or the distance that one battery gives, whichever is less. None where neither is set."""
        limits = ((self.time_s, self._settings.max_time_s), (self.distance_m, self._settings.max_distance_m))
        return min((max(1 - spent / limit, 0.0) for spent, limit in limits if limit), default=None)

    @property
    def spent_per_s(self) -> float:
        """The most spare time that one second can cost: itself, flying it back, and coming down from its climb."""
        return 1 + SLOWER + self._settings.climb_mps / self._landing_mps

    @property
    def _landing_mps(self) -> float:
        return min(LANDING_MPS, self.own_return.landing_mps) if self.own_return else LANDING_MPS

    def update(self, state: VehicleState, dt_s: float, flying: bool) -> None:
        """Account for one tick."""
        if state.battery is not None:
            self.battery = state.battery
        if flying and self._last:
            self.time_s += dt_s
            if state.resets == self._last.resets:
                self.distance_m += math.dist(state.position_m.tolist(), self._last.position_m.tolist())
            if self.battery is not None and (not self._charges or self.time_s >= self._charges[-1][0] + 1):
                self._charges.append((self.time_s, self.battery))
        self._last = state

    def spare_s(self, way: WayHome) -> tuple[float, str]:
        """Seconds of cruise beyond the way home and the landing, and which limit allows no more."""
        settings = self._settings
        usable = 1 - self._settings.reserve
        home_s, home_m = self._cost(way)
        spares = [(math.inf, "")]
        if settings.max_distance_m:
            left_m = usable * settings.max_distance_m - self.distance_m
            spares.append(((left_m - home_m) / settings.speed_mps, "the range limit"))
        if settings.max_time_s:
            spares.append((usable * settings.max_time_s - self.time_s - home_s, "the flight time limit"))
        if self.battery is not None:
            left = self.battery - CHARGE_STEP - settings.reserve
            spares.append((left / self.drain_per_s() - home_s, "the battery"))
        return min(spares)

    def _cost(self, way: WayHome) -> tuple[float, float]:
        """Seconds and metres until the motors stop, even if the autopilot's Return takes over anywhere on the way."""
        level_s = way.duration_s
        detour_s = detour_m = 0.0
        if own := self.own_return:
            climb_m = max(own.altitude_m - way.height_m + way.sinks_m, 0.0)
            descent_m = max(own.altitude_m - way.height_m, way.rises_m)
            level_s = max(level_s, way.length_m / own.speed_mps)
            detour_s = own.waits_s + climb_m / own.climb_mps + descent_m / own.descent_mps
            detour_m = climb_m + descent_m
        landing_s = way.height_m / self._landing_mps + TOUCHDOWN_S
        return SLOWER * level_s + detour_s + landing_s, LONGER * (way.length_m + way.height_m) + detour_m

    def drain_per_s(self) -> float:
        """Share of a full charge, rounded up. The steepest fall and any rise are taken for sag, and left out."""
        if len(self._charges) <= 2 * SAG_S:
            return 1 / ASSUMED_ENDURANCE_S
        times_s, charges = np.array(self._charges).T
        falls = charges[:-SAG_S] - charges[SAG_S:]
        steepest = int(falls.argmax())
        fall = charges[0] - charges[-1] - falls[steepest]
        span_s = times_s[-1] - times_s[0] - (times_s[steepest + SAG_S] - times_s[steepest])
        if times_s[-1] - times_s[0] < DRAIN_SPAN_S[0]:
            return float(max(1 / ASSUMED_ENDURANCE_S, fall / span_s))
        if falls.min() < 0:
            fall = fall - falls.min()
            span_s = span_s - SAG_S
        return float((max(fall, 0) + 2 * CHARGE_STEP) / span_s)
