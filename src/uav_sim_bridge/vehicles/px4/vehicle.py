"""Flying a PX4 multicopter in offboard mode."""

import math

import numpy as np
import shapely
from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.flight import GPS, FlightSettings
from radiomap_core.settings.record import reject_unknown
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Control, Setpoint, VehicleState
from uav_sim_bridge.vehicles.px4.commander import Commander, Refused, Steps
from uav_sim_bridge.vehicles.px4.link import Link
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.preflight import PARAMETERS, Envelope, unsafe_parameters
from uav_sim_bridge.vehicles.px4.telemetry import Telemetry

TAKE_OFF_S = 30.0
STREAM_FIRST_S = 1.2  # setpoints must flow before offboard mode is entered
STILL_MPS, BRAKING_S = 0.7, 6.0
FAREWELL_S, FAREWELL_TICK_S = 3.0, 0.05
CARRIED_M = 1.0  # then the preflight check is made again from the new place
ON_GROUND_M = 10.0
NEAR_M, ABOVE_HOME_M = 5.0, 2.0
ALWAYS_ACCURATE_M = 0.5
MULTICOPTERS = [
    getattr(mavlink, f"MAV_TYPE_{kind}")
    for kind in ("QUADROTOR", "HEXAROTOR", "OCTOROTOR", "TRICOPTER", "DODECAROTOR", "DECAROTOR")
] + [43]  # MAV_TYPE_GENERIC_MULTIROTOR, which older dialects lack
UNUSED = sum(getattr(mavlink, f"POSITION_TARGET_TYPEMASK_{part}_IGNORE") for part in ("AX", "AY", "AZ", "YAW_RATE"))
NO_REMOTE_CONTROL = "the remote control is lost, so nobody could take over; switch it on, or restore its link"


class Px4Vehicle:
    """A `Vehicle` and an `Autopilot`. It sends nothing that could move the aircraft unless that is ours."""

    def __init__(self, link: Link, settings: FlightSettings, site: Site) -> None:
        assert site.anchor
        reject_unknown(settings.accept_unsafe, [*PARAMETERS, GPS])
        self._link, self._settings, self._site, self._anchor = link, settings, site, site.anchor
        self._commander, self._telemetry = Commander(link), Telemetry(link, site.anchor)
        self._envelope: Envelope | None = None
        self._setpoint: Setpoint | None = None  # the last one sent

    def state(self, now_s: float) -> VehicleState | None:
        link, commander, telemetry = self._link, self._commander, self._telemetry
        if not link.has_fix:
            return None
        link.keep_time(now_s)
        telemetry.update()
        commander.listen(now_s)
        if not (linked := link.is_alive(now_s)):
            commander.let_go()
        commander.proceed()
        return VehicleState(
            telemetry.time_s,
            telemetry.position_m,
            telemetry.velocity_mps,
            self._control,
            telemetry.yaw_rad,
            telemetry.battery,
            telemetry.resets,
            linked,
            telemetry.accuracy_m,
        )

    def objections(self) -> list[str]:
        link, settings, telemetry = self._link, self._settings, self._telemetry
        kind = link.field("HEARTBEAT", "type")
        if link.field("HEARTBEAT", "autopilot") != mavlink.MAV_AUTOPILOT_PX4 or kind not in MULTICOPTERS:
            return ["the autopilot is not PX4 on a multicopter; with any other, set passive"]
        if link.parameters is None:
            return ["the autopilot's parameters have not been read yet; wait a moment"]
        x_m, y_m, height_m = telemetry.position_m.tolist()
        if not self._envelope or math.dist(self._envelope.home_m, (x_m, y_m)) > CARRIED_M:
            self._envelope = Envelope.of(self._site, (x_m, y_m))
        found = unsafe_parameters(link.parameters, self._envelope, settings.reserve, settings.accept_unsafe)
        if telemetry.home_m is None or (telemetry.on_ground and abs(height_m) > ON_GROUND_M):
            found.append(
                f"the autopilot has no valid home, and puts the vehicle {height_m:.0f} m up: "
                "wait for a better fix, and set COM_HOME_EN to 1"
            )
        if telemetry.lost_remote_control:
            found.append(NO_REMOTE_CONTROL)
        if not (settings.max_time_s or settings.max_distance_m or telemetry.battery is not None):
            found.append("the autopilot reports no battery level; set max_time_s or max_distance_m")
        return found + ([] if GPS in settings.accept_unsafe else self._poor_fix())

    def failure(self) -> str:
        return self._commander.failure

    def engage(self) -> None:
        commander = self._commander
        if self._telemetry.lost_remote_control:
            raise RadiomapError(NO_REMOTE_CONTROL)
        if commander.in_failsafe and commander.mode not in (Mode.HOLD.custom_mode, Mode.RETURN.custom_mode):
            raise RadiomapError("a failsafe is bringing the vehicle down; only the pilot should interrupt that")
        self._setpoint = None
        commander.claim(self._take_off() if self._telemetry.on_ground else self._enter_offboard())

    def command(self, setpoint: Setpoint) -> None:
        if not self._commander.our_modes:
            return
        self._setpoint, yaw_rad = setpoint, setpoint.yaw_rad
        latitude, longitude = self._anchor.to_geographic(setpoint.position_m[:2]).tolist()
        east, north, up = setpoint.velocity_mps.tolist()
        fields = {
            "time_boot_ms": int(self._commander.now_s * 1000) % 2**32,
            # PX4 gets the relative frame's height wrong when its origin and home are not level.
            "coordinate_frame": mavlink.MAV_FRAME_GLOBAL_INT,
            "type_mask": UNUSED | (mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE if yaw_rad is None else 0),
            "lat_int": round(latitude * 1e7),
            "lon_int": round(longitude * 1e7),
            "alt": float(setpoint.position_m[2]) + self._telemetry.ground_amsl_m,
            **{"vx": north, "vy": east, "vz": -up, "afx": 0.0, "afy": 0.0, "afz": 0.0, "yaw_rate": 0.0},
            "yaw": 0.0 if yaw_rad is None else math.remainder(math.pi / 2 - yaw_rad, math.tau),
        }
        self._link.send("SET_POSITION_TARGET_GLOBAL_INT", fields)

    def land(self) -> None:
        self._commander.steps = self._land()

    def recall(self) -> None:
        """Return where its straight way is clear, and else Hold."""
        mode = Mode.RETURN if self._return_is_clear() else Mode.HOLD
        if mode is Mode.HOLD:
            self._commander.failure = "the straight way home is not clear, so the autopilot was told to hold; take over"
        self._commander.steps = self._hand_over(mode)

    def close(self) -> None:
        """Leave a flying vehicle landing if it was about to, and else as `recall` does."""
        commander = self._commander
        if commander.our_modes and commander.armed:
            if Mode.LAND.custom_mode in commander.our_modes:
                commander.steps = self._hand_over(Mode.LAND)
            else:
                self.recall()
            for _ in range(round(FAREWELL_S / FAREWELL_TICK_S)):
                if commander.steps:
                    self.state(self._link.wait(FAREWELL_TICK_S))
        commander.let_go()
        self._link.close()

    @property
    def _control(self) -> Control:
        if self._commander.steps:
            return Control.BUSY
        if not self._commander.armed:
            return Control.IDLE
        return Control.OURS if self._commander.our_modes else Control.PILOT

    def _poor_fix(self) -> list[str]:
        if (accuracy_m := self._telemetry.accuracy_m) is None or math.isinf(accuracy_m):
            return [f"{GPS} reports no fix with a known accuracy: wait for one"]
        if accuracy_m <= max(self._site.margin_m / 2, ALWAYS_ACCURATE_M):
            return []
        return [
            f"{GPS} is accurate to {accuracy_m:.1f} m: wait for better, or set margin_m to {math.ceil(2 * accuracy_m)}"
        ]

    def _return_is_clear(self) -> bool:
        """From the last position, and from the last setpoint, which is the better guess when positions have stopped."""
        values, home_m = self._link.parameters or {}, self._telemetry.home_m
        if home_m is None:
            return False
        cone_m = max(values.get("RTL_MIN_DIST", 0), values.get("NAV_ACC_RAD", 0)) if values.get("RTL_CONE_ANG") else 0
        for place_m in (self._telemetry.position_m, self._stopping_place().position_m):
            if math.dist(place_m[:2], home_m) < ABOVE_HOME_M:  # it only descends where it climbed
                continue
            hazards = self._site.return_obstacles.of_return(shapely.Point(place_m[:2]), place_m[2], home_m)
            climb_m = values.get("RTL_RETURN_ALT", 0) if math.dist(place_m[:2], home_m) > cone_m else 0
            if hazards.crossing_m or hazards.altitude_m > climb_m:
                return False
        return True

    def _stopping_place(self) -> Setpoint:
        """The last setpoint, which is on a checked path, unless the vehicle is known to be far from it."""
        telemetry, last = self._telemetry, self._setpoint
        blind = self._commander.now_s - telemetry.time_s > self._settings.stale_s
        if last and (blind or math.dist(last.position_m, telemetry.position_m) < NEAR_M):
            return Setpoint(last.position_m, np.zeros(3), last.yaw_rad)
        return Setpoint(telemetry.position_m, np.zeros(3))

    def _take_off(self) -> Steps:
        commander = self._commander
        yield from commander.switch(Mode.HOLD)  # the manual modes do not arm without a remote control
        yield from commander.arm()
        yield from commander.switch(Mode.TAKEOFF)
        since_s = commander.now_s
        while commander.mode == Mode.TAKEOFF.custom_mode:  # near the ground PX4 may still realign its heading
            if commander.now_s - since_s > TAKE_OFF_S:
                raise Refused(f"the vehicle did not take off within {TAKE_OFF_S:g} s")
            yield
        yield from self._enter_offboard()

    def _enter_offboard(self) -> Steps:
        for _ in self._offboard_and_still():
            self.command(Setpoint(self._telemetry.position_m, np.zeros(3)))
            yield

    def _offboard_and_still(self) -> Steps:
        commander, since_s = self._commander, self._commander.now_s
        commander.our_modes.add(Mode.OFFBOARD.custom_mode)  # after an offboard loss, setpoints alone bring it back
        while commander.now_s - since_s < STREAM_FIRST_S:
            yield
        yield from commander.switch(Mode.OFFBOARD)
        commander.our_modes = {Mode.OFFBOARD.custom_mode}
        while commander.now_s - since_s < BRAKING_S and math.hypot(*self._telemetry.velocity_mps[:2]) > STILL_MPS:
            yield

    def _land(self) -> Steps:
        yield from self._leave_offboard(Mode.LAND)
        while self._commander.armed:
            yield

    def _hand_over(self, mode: Mode) -> Steps:
        yield from self._leave_offboard(mode)
        self._commander.our_modes = set()

    def _leave_offboard(self, mode: Mode) -> Steps:
        """Setpoints flow until the mode has changed, or PX4 would take its action for their loss instead."""
        place = self._stopping_place()
        for _ in self._commander.switch(mode):
            self.command(place)
            yield
