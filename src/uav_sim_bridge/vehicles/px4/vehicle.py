"""Flying a PX4 multicopter in offboard mode."""

import math

import numpy as np
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.flight import GPS, FlightSettings
from radiomap_core.site import Site
from radiomap_core.status import THE_AIRCRAFT
from uav_sim_bridge.interfaces import LINK_LOST, Control, OwnReturn, Setpoint, VehicleState
from uav_sim_bridge.vehicles.kinematic import limited
from uav_sim_bridge.vehicles.px4.commander import Commander, Refused, Steps
from uav_sim_bridge.vehicles.px4.link import Link
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.parameters import own_return
from uav_sim_bridge.vehicles.px4.preflight import Preflight
from uav_sim_bridge.vehicles.px4.setpoints import setpoint_fields
from uav_sim_bridge.vehicles.px4.telemetry import Telemetry

TAKE_OFF_S, LAST_METRES_S = 30.0, 8.0
STREAM_FIRST_S = 1.2  # setpoints must flow before offboard mode is entered
ON_ITS_WAY_S = 0.1  # of COM_OF_LOSS_T, for a setpoint to cross the link
STILL_MPS, BRAKING_S = 0.7, 6.0
FAREWELL_S, FAREWELL_TICK_S = 3.0, 0.05
NEAR_M, ABOVE_HOME_M = 5.0, 2.0
WHAT_FOLLOWS = {
    Mode.RETURN.custom_mode: "PX4 is flying it home; watch it land",
    Mode.LAND.custom_mode: "PX4 is landing it; watch it land",
    Mode.HOLD.custom_mode: "it is hovering, and will not come home by itself; take over with the remote control",
}


class Px4Vehicle:
    """A `Vehicle` and an `Autopilot`. It sends nothing that could move the aircraft unless that is ours."""

    def __init__(self, link: Link, settings: FlightSettings, site: Site) -> None:
        assert site.anchor
        self._link, self._settings, self._site, self._anchor = link, settings, site, site.anchor
        self._commander = Commander(link)
        self._telemetry = Telemetry(link, site.anchor, needs_fix=GPS not in settings.accept_unsafe)
        self._preflight = Preflight(link, self._telemetry, settings, site)
        self._engaged = False
        self._setpoint: Setpoint | None = None  # the last one sent
        self._streamed_s: float | None = None  # when that was, while PX4 waits for the next

    def state(self, now_s: float) -> VehicleState | None:
        link, commander, telemetry = self._link, self._commander, self._telemetry
        if not link.has_fix:
            return None
        link.keep_time(now_s)
        telemetry.update()
        self._let_go_after_a_gap()
        commander.listen(now_s)
        if not (linked := link.is_alive(now_s)):
            commander.let_go()
        commander.proceed()
        self._leave_offboard_on_the_ground()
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
            telemetry.dead_reckoning,
        )

    def objections(self) -> list[str]:
        return self._preflight.objections()

    def failure(self) -> str:
        return self._commander.failure

    def own_return(self) -> OwnReturn:
        return own_return(self._link.parameters or {})

    def wait(self, seconds: float) -> float:
        return self._link.wait(seconds)

    def left_in_air(self) -> str:
        commander = self._commander
        if not commander.armed or (self._telemetry.on_ground and commander.mode != Mode.TAKEOFF.custom_mode):
            return ""
        if not self._link.is_alive(commander.now_s):
            return f"{THE_AIRCRAFT}was in the air when it was last heard; take over with the remote control"
        follows = WHAT_FOLLOWS.get(commander.mode, "radiomap no longer steers it; land it with the remote control")
        return f"{THE_AIRCRAFT}is still in the air: {follows}"

    def engage(self) -> None:
        commander = self._commander
        if objection := self._preflight.remote_control():
            raise RadiomapError(objection)
        if commander.in_failsafe and commander.mode not in (Mode.HOLD.custom_mode, Mode.RETURN.custom_mode):
            raise RadiomapError("a failsafe is bringing the vehicle down; only the pilot should interrupt that")
        self._engaged = True
        self._setpoint = self._streamed_s = None
        commander.claim(self._take_off() if self._telemetry.on_ground else self._enter_offboard())

    def command(self, setpoint: Setpoint) -> None:
        now_s = self._link.now_s
        self._let_go_after_a_gap()
        if not self._commander.our_modes:
            return
        acceleration_mps2 = self._acceleration_mps2(setpoint, now_s)
        self._setpoint, self._streamed_s = setpoint, now_s
        fields = setpoint_fields(setpoint, acceleration_mps2, self._anchor, self._telemetry.ground_amsl_m)
        self._link.send("SET_POSITION_TARGET_GLOBAL_INT", {"time_boot_ms": int(now_s * 1000) % 2**32, **fields})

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

    def _acceleration_mps2(self, setpoint: Setpoint, now_s: float) -> np.ndarray:
        """Told of it, PX4 brakes with the setpoint, and not only once it has overshot."""
        if self._setpoint is None or self._streamed_s is None or now_s <= self._streamed_s:
            return np.zeros(3)
        change_mps = setpoint.velocity_mps - self._setpoint.velocity_mps
        return limited(change_mps / (now_s - self._streamed_s), self._settings.usable_acceleration_mps2)

    def _let_go_after_a_gap(self) -> None:
        """A gap in the setpoints starts PX4's failsafe. Any that came after it would end that failsafe unasked."""
        if self._streamed_s is None or not self._commander.our_modes:
            return
        now_s = self._link.now_s
        allowed_s = (self._link.parameters or {}).get("COM_OF_LOSS_T", 1.0) - ON_ITS_WAY_S
        if (gap_s := now_s - self._streamed_s) > allowed_s:
            self._commander.let_go(f"the bridge stalled for {gap_s:.1f} s, so the autopilot's failsafe has the vehicle")
        elif now_s - self._link.heard_s > allowed_s:
            self._commander.let_go(LINK_LOST)

    def _leave_offboard_on_the_ground(self) -> None:
        """On disarming, PX4 goes back to the offboard mode of the last flight. Its own check fails in that mode."""
        commander = self._commander
        stranded = commander.mode == Mode.OFFBOARD.custom_mode and not commander.armed
        if stranded and not (self._engaged or self._settings.passive):
            commander.ask_for(Mode.HOLD)

    def _return_is_clear(self) -> bool:
        """From the last position, and from the last setpoint, which is the better guess when positions have stopped."""
        values, home_m = self._link.parameters or {}, self._telemetry.home_m
        if home_m is None or self._link.rally_points:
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
        yield from self._await_take_off_height()
        yield from self._enter_offboard()

    def _await_take_off_height(self) -> Steps:
        """PX4's own Hold climbs on to the take-off's altitude. A pilot's Hold stays where it began."""
        since_s = self._commander.now_s
        while self._telemetry.position_m[2] < (self._link.parameters or {}).get("MIS_TAKEOFF_ALT", 0) - 1:
            if self._commander.now_s - since_s > LAST_METRES_S:
                raise Refused("the take-off was stopped short")
            yield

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
        self._streamed_s = None
