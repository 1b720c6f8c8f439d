"""One setpoint a tick: along the course, at a steady heading, and never far ahead of the vehicle."""

import math

from radiomap_core.geo.trajectory import Trajectory
from uav_sim_bridge.interfaces import Setpoint, VehicleState

LEASH_M = 4.0  # the setpoint waits for a vehicle that is further behind
STUCK_S = 15.0
SETTLE_S = (2.0, 5.0)  # at least and at most, at the end of the course, for the overshoot of the braking to die down
SETTLED_M = 0.6
TURN_RAD_S = math.radians(45)


class Steering:
    """An antenna's pattern turns with the vehicle, so one heading is held: `heading_deg`, or else the first seen."""

    def __init__(self, heading_deg: float | None) -> None:
        self._heading_rad = math.nan if heading_deg is None else math.radians(90 - heading_deg)
        self._yaw_rad = math.nan  # as commanded, on its way to the heading
        self._behind_s = self._still_s = 0.0
        self._behind_m = 0.0

    @property
    def stuck(self) -> bool:
        """Whether the vehicle has long stayed behind its setpoint."""
        return self._behind_s > STUCK_S

    @property
    def arrived(self) -> bool:
        """Whether the vehicle has come to rest at the end of the course."""
        least_s, most_s = SETTLE_S
        near_m = LEASH_M / 2 if self._still_s >= most_s else SETTLED_M
        return self._still_s >= least_s and self._behind_m < near_m

    def begin(self, state: VehicleState) -> None:
        """Call when a course begins at the vehicle."""
        if math.isnan(self._heading_rad):
            self._heading_rad = state.yaw_rad
        self._yaw_rad = self._heading_rad if math.isnan(state.yaw_rad) else state.yaw_rad
        self._behind_s = self._still_s = 0.0

    def step(self, trajectory: Trajectory, state: VehicleState, age_s: float, dt_s: float, holding: bool) -> Setpoint:
        """Move the setpoint on, or brake it while `holding`. The state is `age_s` old."""
        seen_m = state.position_m + state.velocity_mps * age_s
        self._behind_m = math.dist(seen_m.tolist(), trajectory.true_position_m.tolist())
        follows = self._behind_m < (LEASH_M / 2 if trajectory.finished else LEASH_M)
        self._behind_s = 0.0 if follows else self._behind_s + dt_s
        self._still_s = self._still_s + dt_s if trajectory.finished else 0.0
        return Setpoint(*trajectory.advance(dt_s, moving=follows and not holding), self._turn(dt_s))

    def forgive(self) -> None:
        """Call while the position is stale: how far behind the vehicle is cannot be known."""
        self._behind_s = 0.0

    def _turn(self, dt_s: float) -> float | None:
        if math.isnan(self._heading_rad):
            return None
        off_rad = math.remainder(self._heading_rad - self._yaw_rad, math.tau)
        self._yaw_rad += min(max(off_rad, -TURN_RAD_S * dt_s), TURN_RAD_S * dt_s)
        return self._yaw_rad
