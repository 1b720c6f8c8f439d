"""From the autopilot's messages to the vehicle's state in the map frame."""

import math

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.vehicles.autopilot.link import Fields, Link

JUMP_M = 1.5  # further than the velocity explains
JUMP_MPS2 = 1.5  # and than a change of it does


class Telemetry:
    """Positions come as latitude, longitude and height above sea level, so the estimator's origin never matters.

    A reset is seen as a jump of the position. ODOMETRY's reset_counter would also count the heading's, and PX4
    realigns that in every take-off.

    Positions keep coming after the fix is lost. Those are dead reckoning, and are not taken in.
    """

    def __init__(self, link: Link, anchor: Anchor, needs_fix: bool) -> None:
        self._link = link
        self._anchor = anchor
        self._needs_fix = needs_fix
        self._fields: Fields | None = None
        self.had_remote_control = self.dead_reckoning = False
        self.time_s = -math.inf  # of the position, on our clock
        self.position_m = np.zeros(3)
        self.velocity_mps = np.zeros(3)
        self.yaw_rad = math.nan
        self.ground_amsl_m = 0.0  # kept from take-off, whatever happens to home
        self.resets = 0

    def update(self) -> None:
        """Take in the newest position. The link must have a fix."""
        self.had_remote_control |= self.hears_remote_control
        self.dead_reckoning = self._needs_fix and self._link.armed and not self.uses_fix
        arrived_s, fields = self._link.latest["GLOBAL_POSITION_INT"]
        before = self._fields
        if fields is before or (before and self.dead_reckoning):
            return
        ground_m = (fields["alt"] - fields["relative_alt"]) / 1000
        if before is None or self.on_ground:
            self.ground_amsl_m = ground_m
        east_m, north_m = self._anchor.to_local(fields["lat"] / 1e7, fields["lon"] / 1e7).tolist()
        position_m = np.array([east_m, north_m, fields["alt"] / 1000 - self.ground_amsl_m])
        velocity_mps = np.array([fields["vy"] / 100, fields["vx"] / 100, -fields["vz"] / 100])
        if before:
            dt_s = (fields["time_boot_ms"] - before["time_boot_ms"]) / 1000
            expected_m = self.position_m + (self.velocity_mps + velocity_mps) * (dt_s / 2)
            self.resets += math.dist(position_m.tolist(), expected_m.tolist()) > JUMP_M + JUMP_MPS2 * dt_s**2
        stamped_s = self._link.clock.ours(fields["time_boot_ms"] / 1000)
        self.time_s = max(min(stamped_s, arrived_s), self.time_s + 1e-6)
        self.yaw_rad = math.pi / 2 - math.radians(fields["hdg"] / 100) if fields["hdg"] < 36000 else math.nan
        self._fields = fields
        self.position_m = position_m
        self.velocity_mps = velocity_mps

    @property
    def on_ground(self) -> bool:
        """Disarmed, or armed and not yet flying."""
        landed = self._link.field("EXTENDED_SYS_STATE", "landed_state") == mavlink.MAV_LANDED_STATE_ON_GROUND
        return landed or not self._link.armed

    @property
    def uses_fix(self) -> bool:
        """Whether the receiver has a fix, and the estimator takes it."""
        return self.accuracy_m != math.inf and self._link.firmware.uses_fix(self._link)

    @property
    def battery(self) -> float | None:
        """Share of a full charge."""
        percent = self._link.field("SYS_STATUS", "battery_remaining", -1)
        return percent / 100 if 0 <= percent <= 100 else None

    @property
    def accuracy_m(self) -> float | None:
        """Horizontal, as the GPS receiver reports it; infinite without a fix in three dimensions."""
        if self._link.field("GPS_RAW_INT", "fix_type", mavlink.GPS_FIX_TYPE_3D_FIX) < mavlink.GPS_FIX_TYPE_3D_FIX:
            return math.inf
        return self._link.field("GPS_RAW_INT", "h_acc", 0) / 1000 or None

    @property
    def home_m(self) -> tuple[float, float] | None:
        """Where the autopilot's Return ends."""
        latitude, longitude = (
            self._link.field("HOME_POSITION", key, math.inf) / 1e7 for key in ("latitude", "longitude")
        )
        if abs(latitude) > 90 or abs(longitude) > 180:
            return None
        east_m, north_m = self._anchor.to_local(latitude, longitude).tolist()
        return east_m, north_m

    @property
    def hears_remote_control(self) -> bool:
        """Or a ground station's joystick."""
        status = self._link.latest.get("SYS_STATUS", (0, {}))[1]
        sound = status.get("onboard_control_sensors_present", 0) & status.get("onboard_control_sensors_health", 0)
        return bool(sound & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
