"""How the stand-in flies each mode, with PX4's default speeds. Return follows navigator/rtl.cpp and rtl_direct.cpp."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from uav_sim_bridge.simulation.autopilot.body import Body, shortened
from uav_sim_bridge.vehicles.px4.modes import Mode

GAIN_PER_S, BRAKING_MPS2, SPEED_MPS, RETURN_MPS = 0.95, 3.0, 12.0, 5.0
UP_MPS, DOWN_MPS, TAKE_OFF_MPS, LAND_MPS, LAND_FROM_M = 3.0, 1.5, 1.5, 0.7, 7.5
REACHED_HEIGHT_M = 0.8  # NAV_MC_ALT_RAD


@dataclass(frozen=True)
class Target:
    """An offboard setpoint, in the estimate's frame."""

    xy_m: complex
    z_m: float
    velocity_mps: complex = 0j
    climb_mps: float = 0.0
    heading_deg: float | None = None


class Navigator:
    """Steers by the estimate, and knows of no fence and no obstacle."""

    def __init__(self, body: Body, parameters: Mapping[str, float]) -> None:
        self._body, self._parameters = body, parameters
        self.target = Target(0j, 0.0)
        self._mode, self._home_m = Mode.POSITION, 0j
        self._held_m, self._height_m, self._heading_deg = 0j, 0.0, body.heading_deg

    @property
    def at_height(self) -> bool:
        """Whether a take-off, or the climb of a Return, has got high enough."""
        return self._body.z_m >= self._height_m - REACHED_HEIGHT_M

    def begin(self, mode: Mode, home_m: complex) -> None:
        """Enter a mode. It starts from where the vehicle can stop."""
        body = self._body
        self._mode, self._home_m, self._heading_deg = mode, home_m, body.heading_deg
        self._held_m = body.estimate_m + body.velocity_mps * abs(body.velocity_mps) / (2 * BRAKING_MPS2)
        if mode is Mode.RETURN and body.z_m > 0:
            self._height_m = max(body.z_m, self._return_altitude_m(abs(body.estimate_m - home_m)))
        elif mode is Mode.TAKEOFF or (mode is Mode.HOLD and abs(self._height_m - body.z_m) < 1):
            self._height_m = self._parameters["MIS_TAKEOFF_ALT"] if mode is Mode.TAKEOFF else self._height_m
        else:
            self._height_m = body.z_m

    def steer(self, dt_s: float) -> None:
        """Fly the mode for one step."""
        body, mode = self._body, self._mode
        if mode is Mode.OFFBOARD:
            target = self.target
            wanted_mps = shortened(target.velocity_mps + GAIN_PER_S * (target.xy_m - body.estimate_m), SPEED_MPS)
            climb_mps = target.climb_mps + target.z_m - body.z_m
            body.fly(dt_s, wanted_mps, min(max(climb_mps, -DOWN_MPS), UP_MPS), target.heading_deg)
            return
        if mode is Mode.RETURN and self.at_height and body.z_m > 0:
            self._held_m = self._home_m
            arrived = abs(body.estimate_m - self._home_m) < self._parameters["NAV_ACC_RAD"]
            if arrived and self._parameters["RTL_LAND_DELAY"] >= 0:
                self._mode = Mode.LAND
        if mode is Mode.LAND:
            climb_mps = -DOWN_MPS if body.z_m > LAND_FROM_M else -LAND_MPS
        else:
            climb_mps = min(max(self._height_m - body.z_m, -DOWN_MPS), TAKE_OFF_MPS if mode is Mode.TAKEOFF else UP_MPS)
        wanted_mps = shortened(GAIN_PER_S * (self._held_m - body.estimate_m), RETURN_MPS)
        body.fly(dt_s, wanted_mps, climb_mps, self._heading_deg)

    def _return_altitude_m(self, distance_m: float) -> float:
        """Close to home, a cone takes the place of the full climb."""
        parameters = self._parameters
        full_m, radius_m, cone_deg = parameters["RTL_RETURN_ALT"], parameters["NAV_ACC_RAD"], parameters["RTL_CONE_ANG"]
        if cone_deg <= 0 or distance_m > max(parameters["RTL_MIN_DIST"], radius_m):
            return full_m
        cone_m = max(distance_m / math.tan(math.radians(cone_deg)), 2 * radius_m)
        return min(full_m, 2 * distance_m if distance_m <= radius_m else cone_m)
