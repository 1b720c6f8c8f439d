"""How the stand-in flies each mode, with PX4's default speeds. Return follows navigator/rtl.cpp and rtl_direct.cpp."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from uav_sim_bridge.simulation.autopilot.body import Body, shortened
from uav_sim_bridge.vehicles.px4.modes import Mode

GAIN_PER_S = 0.95
BRAKING_MPS2 = 3.0
SPEED_MPS = 12.0
RETURN_MPS = 5.0
UP_MPS = 3.0
DOWN_MPS = 1.5
TAKE_OFF_MPS = 1.5
LAND_MPS = 0.7
LAND_FROM_M = 7.5
SPIN_UP_S = 4.0  # of a take-off pass on the ground
JERK_S = 0.35  # how its own modes ease into an acceleration
SETTLE_S = 0.8  # into a speed
APPROACH_S = 2.5  # into a place


@dataclass(frozen=True)
class Target:
    """An offboard setpoint, in the estimate's frame."""

    xy_m: complex
    z_m: float
    velocity_mps: complex = 0j
    climb_mps: float = 0.0
    heading_deg: float | None = None
    acceleration_mps2: complex = 0j


class Navigator:
    """Steers by the estimate, and knows of no fence and no obstacle."""

    def __init__(self, body: Body, parameters: Mapping[str, float]) -> None:
        self._body = body
        self._parameters = parameters
        self.target = Target(0j, 0.0)
        self._mode = Mode.POSITION
        self._home_m = 0j
        self._height_m = 0.0
        self._heading_deg = body.heading_deg
        self._in_mode_s = 0.0
        self._goal_m: complex | None = None  # of a Return that has climbed; without one, the guide comes to rest
        self._guide_m = self._guide_mps = self._guide_mps2 = 0j  # the setpoint of the autopilot's own modes

    @property
    def at_height(self) -> bool:
        """Whether a take-off, or the climb of a Return, has got high enough."""
        radius_m = self._parameters["NAV_MC_ALT_RAD"]
        if self._mode is Mode.TAKEOFF and self._height_m < radius_m:
            radius_m = self._height_m / 2
        return self._body.z_m >= self._height_m - radius_m

    def begin(self, mode: Mode, home_m: complex) -> None:
        """Enter a mode. It starts by braking."""
        body = self._body
        took_off = self._mode is Mode.TAKEOFF and self.at_height
        self._mode = mode
        self._home_m = home_m
        self._heading_deg = body.heading_deg
        self._guide_m = body.estimate_m
        self._guide_mps = body.velocity_mps
        self._guide_mps2 = 0j
        self._goal_m = None
        self._in_mode_s = 0.0
        if mode is Mode.RETURN and body.above_ground_m > 0:
            self._height_m = max(body.z_m, self._return_altitude_m(abs(body.estimate_m - home_m)))
        elif mode is Mode.TAKEOFF:
            self._height_m = self._parameters["MIS_TAKEOFF_ALT"]
        elif not (mode is Mode.HOLD and took_off):  # that Hold climbs on
            self._height_m = body.z_m

    def descend_blind(self, dt_s: float) -> None:
        """Without a position, for one step."""
        self._body.fly(dt_s, None, -LAND_MPS, self._heading_deg)
        self._guide_m = self._body.estimate_m
        self._guide_mps = self._body.velocity_mps

    def steer(self, dt_s: float) -> None:
        """Fly the mode for one step."""
        body = self._body
        mode = self._mode
        self._in_mode_s += dt_s
        if mode is Mode.OFFBOARD:
            target = self.target
            wanted_mps = shortened(target.velocity_mps + GAIN_PER_S * (target.xy_m - body.estimate_m), SPEED_MPS)
            climb_mps = target.climb_mps + target.z_m - body.z_m
            climb_mps = min(max(climb_mps, -DOWN_MPS), UP_MPS)
            body.fly(dt_s, wanted_mps, climb_mps, target.heading_deg, target.acceleration_mps2)
            return
        if mode is Mode.RETURN and self.at_height and body.above_ground_m > 0:
            self._goal_m = self._home_m
            arrived = abs(body.estimate_m - self._home_m) < self._parameters["NAV_ACC_RAD"]
            if arrived and self._parameters["RTL_LAND_DELAY"] >= 0:
                self._mode = Mode.LAND
        if mode is Mode.TAKEOFF and body.above_ground_m <= 0 and self._in_mode_s < SPIN_UP_S:
            climb_mps = 0.0
        elif mode is Mode.LAND:
            climb_mps = -DOWN_MPS if body.z_m > LAND_FROM_M else -LAND_MPS
        else:
            climb_mps = min(max(self._height_m - body.z_m, -DOWN_MPS), TAKE_OFF_MPS if mode is Mode.TAKEOFF else UP_MPS)
        self._move_guide(dt_s)
        wanted_mps = shortened(self._guide_mps + GAIN_PER_S * (self._guide_m - body.estimate_m), SPEED_MPS)
        body.fly(dt_s, wanted_mps, climb_mps, self._heading_deg, self._guide_mps2)

    def _move_guide(self, dt_s: float) -> None:
        wanted_mps = 0j if self._goal_m is None else shortened((self._goal_m - self._guide_m) / APPROACH_S, RETURN_MPS)
        wanted_mps2 = shortened((wanted_mps - self._guide_mps) / SETTLE_S, BRAKING_MPS2)
        self._guide_mps2 += (wanted_mps2 - self._guide_mps2) * min(dt_s / JERK_S, 1)
        self._guide_mps += self._guide_mps2 * dt_s
        self._guide_m += self._guide_mps * dt_s

    def _return_altitude_m(self, distance_m: float) -> float:
        """Close to home, a cone takes the place of the full climb."""
        parameters = self._parameters
        full_m = parameters["RTL_RETURN_ALT"]
        radius_m = parameters["NAV_ACC_RAD"]
        cone_deg = parameters["RTL_CONE_ANG"]
        if cone_deg <= 0 or distance_m > max(parameters["RTL_MIN_DIST"], radius_m):
            return full_m
        cone_m = max(distance_m / math.tan(math.radians(cone_deg)), 2 * radius_m)
        return min(full_m, 2 * distance_m if distance_m <= radius_m else cone_m)
