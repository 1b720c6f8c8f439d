"""Distance, time and charge: how much longer the vehicle can stay out and still land with its reserve."""

import math
from collections import deque

from radiomap_core.geo.trajectory import usable_acceleration
from radiomap_core.settings.flight import FlightSettings
from uav_sim_bridge.interfaces import VehicleState

LANDING_MPS = 0.7  # PX4's default MPC_LAND_SPEED, taken for the whole descent
TOUCHDOWN_S = 5.0
SLOWER, LONGER = 1.25, 1.05  # the way home against its plan: headwind, and wander about the line

ASSUMED_ENDURANCE_S = 900.0  # until the drain has been measured
CHARGE_STEP = 0.01  # MAVLink reports whole percent
DRAIN_SPAN_S = (20, 120)  # the drain is measured over at least, and at most, this long


class BatteryBudget:
    def __init__(self, settings: FlightSettings, altitude_m: float) -> None:
        self._settings, self._altitude_m = settings, altitude_m
        self.distance_m = 0.0
        self.time_s = 0.0
        self.battery: float | None = None
        self._last: VehicleState | None = None
        self._charges: deque[tuple[float, float]] = deque(maxlen=DRAIN_SPAN_S[1])

    @property
    def limited(self) -> bool:
        return bool(self._settings.max_distance_m or self._settings.max_time_s or self.battery is not None)

    def update(self, state: VehicleState, dt_s: float, flying: bool) -> None:
        if state.battery is not None:
            self.battery = state.battery
        if flying and self._last:
            self.time_s += dt_s
            if state.resets == self._last.resets:
                self.distance_m += math.dist(state.position_m, self._last.position_m)
            if self.battery is not None and (not self._charges or self.time_s >= self._charges[-1][0] + 1):
                self._charges.append((self.time_s, self.battery))
        self._last = state

    def spare_s(self, way_home_m: float, legs: int) -> tuple[float, str]:
        """Seconds of cruise beyond the way home and the landing, and which limit allows no more."""
        settings, speed = self._settings, self._settings.speed_mps
        cruise_s = way_home_m / speed + legs * speed / usable_acceleration(settings)
        home_s = SLOWER * cruise_s + self._altitude_m / LANDING_MPS + TOUCHDOWN_S
        usable = 1 - settings.reserve
        spares = [(math.inf, "")]
        if settings.max_distance_m:
            left_m = usable * settings.max_distance_m - self.distance_m
            spares.append(((left_m - LONGER * (way_home_m + self._altitude_m)) / speed, "max_distance_m"))
        if settings.max_time_s:
            spares.append((usable * settings.max_time_s - self.time_s - home_s, "max_time_s"))
        if self.battery is not None:
            left = self.battery - CHARGE_STEP - settings.reserve
            spares.append((left / self._drain_per_s() - home_s, "the battery"))
        return min(spares)

    def _drain_per_s(self) -> float:
        if len(self._charges) < 2:
            return 1 / ASSUMED_ENDURANCE_S
        (then_s, then), (now_s, now) = self._charges[0], self._charges[-1]
        if now_s - then_s < DRAIN_SPAN_S[0]:
            return max(1 / ASSUMED_ENDURANCE_S, (then - now - CHARGE_STEP) / (now_s - then_s))
        return (max(then - now, 0) + CHARGE_STEP) / (now_s - then_s)
