"""What is physical about the stand-in: a point mass in wind, the error of its position estimate, and its battery.

Horizontal vectors are complex numbers, east + 1j * north, which keeps a step to a few microseconds.
"""

import cmath
import math
import random
from collections.abc import Callable
from dataclasses import dataclass

# PX4's default gains and limits.
PROPORTIONAL = 1.8  # MPC_XY_VEL_P_ACC
INTEGRAL = 0.4  # MPC_XY_VEL_I_ACC
DERIVATIVE = 0.2  # MPC_XY_VEL_D_ACC
VERTICAL_GAIN_PER_S = 4.0  # MPC_Z_VEL_P_ACC
TILTED_MPS2 = 9.81  # at MPC_TILTMAX_AIR
TURN_DEG_S = 200.0  # MC_YAWRATE_MAX
TILT_S = 0.15  # how long the attitude takes to follow
DEAD_RECKONING_MPS2 = 0.15  # the bias of the acceleration that is integrated without a fix
AIRSPEED_MPS = 12.0
GUST_SHARE = 0.05  # of the wind gets past the controller
GUST_S = 2.0
DRIFT_S = 30.0  # over which the position error changes
WEATHERVANE_DEG_S = 0.3  # per m/s of wind, while nothing holds the heading
SAG_S = 2.0
CLIMB_POWER = 0.08  # against a hover, per m/s of climb
SPEED_POWER = 0.001  # per (m/s)^2 of airspeed


@dataclass(frozen=True)
class Conditions:
    """The day and the battery. The default is calm and exact."""

    wind_mps: complex = 0j
    position_error_m: float = 0.0  # at most; it wanders within that circle
    sag: float = 0.0  # share of a full charge by which the level reads low in a hover
    late_drain: float = 0.0  # how much faster than at the start the last of the charge goes; 0.3 is 30 %
    loaded: bool = False  # whether climbing and airspeed cost charge
    seed: int = 0
    drag_per_s: float = 1.0  # deceleration per m/s; this is that of PX4's simulator, and an aircraft's is less


def shortened(vector: complex, length: float) -> complex:
    """The vector, no longer than the length."""
    return vector if abs(vector) <= length else vector * (length / abs(vector))


class Body:
    """The true state, in metres from where the vehicle first stood. Heights count from the ground where it arms."""

    def __init__(self, endurance_s: float, conditions: Conditions) -> None:
        self.xy_m = 0j
        self.z_m = 0.0
        self.climb_mps = 0.0
        self.heading_deg = 90.0
        self.error_m = 0j  # the estimate less the truth
        self.charge = 1.0
        self.endurance_s = endurance_s
        self.conditions = conditions
        self.unaided_s = 0.0  # for how long the estimate has had no fix
        self.ground_m: Callable[[complex], float] = lambda xy_m: 0.0
        self._steered_mps = self._gust_mps = 0j
        self._thrust_mps2 = self._integral_mps2 = self._net_mps2 = 0j
        self._sag = 0.0
        self._random = random.Random(conditions.seed)

    @property
    def above_ground_m(self) -> float:
        return self.z_m - self.ground_m(self.xy_m)

    @property
    def velocity_mps(self) -> complex:
        """Over the ground."""
        return self._steered_mps + self._gust_mps

    @property
    def estimate_m(self) -> complex:
        """Where the autopilot believes that it is."""
        return self.xy_m + self.error_m

    @property
    def level(self) -> float:
        """The charge as the voltage shows it."""
        return max(self.charge - self._sag, 0.0)

    def rest(self, dt_s: float) -> None:
        """Stand with the motors off."""
        self._sag *= math.exp(-dt_s / SAG_S)

    def fly(
        self,
        dt_s: float,
        wanted_mps: complex | None,
        wanted_climb_mps: float,
        heading_deg: float | None,
        wanted_mps2: complex = 0j,
    ) -> None:
        """Follow a velocity and a heading for one short step. Without a velocity, stay level and drift."""
        self._push(dt_s, wanted_mps, wanted_mps2)
        self.climb_mps += (wanted_climb_mps - self.climb_mps) * min(VERTICAL_GAIN_PER_S * dt_s, 1)
        self.z_m += self.climb_mps * dt_s
        if self.z_m <= (ground_m := self.ground_m(self.xy_m)):
            self.z_m = ground_m
            self.climb_mps = 0.0
            self._steered_mps = self._gust_mps = self._integral_mps2 = 0j
        else:
            self._disturb(dt_s)
            self.xy_m += self.velocity_mps * dt_s
            self._turn(dt_s, heading_deg)
        self._drain(dt_s)

    def _push(self, dt_s: float, wanted_mps: complex | None, wanted_mps2: complex) -> None:
        """PX4's velocity controller against drag. It has long since leant into the steady wind, until it lets go."""
        wind_mps = self.conditions.wind_mps
        drag_per_s = self.conditions.drag_per_s
        if wanted_mps is None:
            asked_mps2 = drag_per_s * wind_mps
        else:
            error_mps = wind_mps + shortened(wanted_mps - wind_mps, AIRSPEED_MPS) - self._steered_mps
            asked_mps2 = wanted_mps2 + PROPORTIONAL * error_mps + self._integral_mps2 - DERIVATIVE * self._net_mps2
            if abs(asked_mps2) < TILTED_MPS2:
                self._integral_mps2 += INTEGRAL * error_mps * dt_s
        self._thrust_mps2 += (shortened(asked_mps2, TILTED_MPS2) - self._thrust_mps2) * min(dt_s / TILT_S, 1)
        self._net_mps2 = self._thrust_mps2 - drag_per_s * self._steered_mps
        self._steered_mps += self._net_mps2 * dt_s

    def _disturb(self, dt_s: float) -> None:
        if wind_mps := abs(self.conditions.wind_mps):
            self._gust_mps = self._wander(self._gust_mps, GUST_SHARE * wind_mps, dt_s / GUST_S)
        if self.unaided_s:
            self.error_m += cmath.rect(DEAD_RECKONING_MPS2 * self.unaided_s * dt_s, self.conditions.seed)
        elif most_m := self.conditions.position_error_m:
            self.error_m = shortened(self._wander(self.error_m, most_m / 2, dt_s / DRIFT_S), most_m)

    def _wander(self, value: complex, deviation: float, share: float) -> complex:
        """One step of an Ornstein-Uhlenbeck process."""
        kick = complex(self._random.gauss(0, 1), self._random.gauss(0, 1))
        return value * (1 - share) + deviation * math.sqrt(2 * share) * kick

    def _turn(self, dt_s: float, heading_deg: float | None) -> None:
        if heading_deg is None:
            turn_deg = WEATHERVANE_DEG_S * abs(self.velocity_mps - self.conditions.wind_mps) * dt_s
        else:
            turn_deg = min(
                max(math.remainder(heading_deg - self.heading_deg, 360), -TURN_DEG_S * dt_s), TURN_DEG_S * dt_s
            )
        self.heading_deg = (self.heading_deg + turn_deg) % 360

    def _drain(self, dt_s: float) -> None:
        conditions = self.conditions
        power = 1.0
        if conditions.loaded:
            power += (
                CLIMB_POWER * max(self.climb_mps, 0) + SPEED_POWER * abs(self.velocity_mps - conditions.wind_mps) ** 2
            )
        rate = power * (1 + conditions.late_drain * (1 - self.charge)) / self.endurance_s
        self.charge = max(self.charge - rate * dt_s, 0.0)
        self._sag += (conditions.sag * power - self._sag) * min(dt_s / SAG_S, 1)
