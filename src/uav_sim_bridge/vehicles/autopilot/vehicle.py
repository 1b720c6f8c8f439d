"""Flying a multicopter by setpoints, through its autopilot."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.site import Site
from radiomap_core.status import THE_AIRCRAFT
from uav_sim_bridge.interfaces import LINK_LOST, Control, OwnReturn, Setpoint, VehicleState
from uav_sim_bridge.settings.flight import GPS, FlightSettings
from uav_sim_bridge.vehicles.autopilot.commander import Commander, Steps
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware, FlightMode
from uav_sim_bridge.vehicles.autopilot.link import Link
from uav_sim_bridge.vehicles.autopilot.preflight import Preflight
from uav_sim_bridge.vehicles.autopilot.rules import Values
from uav_sim_bridge.vehicles.autopilot.setpoints import setpoint_fields
from uav_sim_bridge.vehicles.autopilot.telemetry import Telemetry
from uav_sim_bridge.vehicles.kinematic import limited

TAKE_OFF_S = 30.0
ON_ITS_WAY_S = 0.1  # of the autopilot's patience, for a setpoint to cross the link
STILL_MPS = 0.7
BRAKING_S = 6.0
FAREWELL_S = 3.0
FAREWELL_TICK_S = 0.05
NEAR_M = 5.0
ABOVE_HOME_M = 2.0


class AutopilotVehicle(ABC):
    """A `Vehicle` and an `Aircraft`. It sends nothing that could move the aircraft unless that is ours."""

    firmware: ClassVar[Firmware]
    stream_first_s: ClassVar[float] = 0.0  # for which setpoints must flow before the steered mode is entered
    holds: ClassVar[str]  # what the pilot is told of an aircraft that we leave in its hold mode

    def __init__(self, link: Link, settings: FlightSettings, site: Site) -> None:
        assert site.anchor
        self._link = link
        self._settings = settings
        self._site = site
        self._anchor = site.anchor
        self._commander = Commander(link, self._switched_by_itself)
        self._telemetry = Telemetry(link, site.anchor, needs_fix=GPS not in settings.accept_unsafe)
        self._preflight = Preflight(link, self._telemetry, settings, site)
        self._engaged = False  # ever
        self._setpoint: Setpoint | None = None  # the last one sent
        self._streamed_s: float | None = None  # when that was, while the autopilot waits for the next

    def state(self, now_s: float) -> VehicleState | None:
        link = self._link
        commander = self._commander
        telemetry = self._telemetry
        if not link.has_fix:
            return None
        link.keep_time(now_s)
        telemetry.update()
        self._let_go_after_a_gap()
        commander.listen(now_s)
        if not (linked := link.is_alive(now_s)):
            commander.let_go()
        commander.proceed()
        if not self._settings.passive:
            self._tend()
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
            telemetry.home_m if self._settings.passive else None,
        )

    def objections(self) -> list[str]:
        return self._preflight.objections()

    def failure(self) -> str:
        return self._commander.failure

    def own_return(self) -> OwnReturn:
        return self.firmware.own_return(self._values)

    def wait(self, seconds: float) -> float:
        return self._link.wait(seconds)

    def left_in_air(self) -> str:
        commander = self._commander
        firmware = self.firmware
        if not commander.armed or (self._telemetry.on_ground and not self._is_taking_off()):
            return ""
        if not self._link.is_alive(commander.now_s):
            return f"{THE_AIRCRAFT}was in the air when it was last heard; take over with the remote control"
        follows = {
            firmware.return_mode.custom_mode: f"{firmware.name} is flying it home; watch it land",
            firmware.land_mode.custom_mode: f"{firmware.name} is landing it; watch it land",
            firmware.hold_mode.custom_mode: self.holds,
        }.get(commander.mode, "radiomap no longer steers it; land it with the remote control")
        return f"{THE_AIRCRAFT}is still in the air: {follows}"

    def engage(self) -> None:
        commander = self._commander
        if objection := self._preflight.remote_control():
            raise RadiomapError(objection)
        if commander.in_failsafe and (objection := self._why_not_take_back()):
            raise RadiomapError(objection)
        self._engaged = True
        self._setpoint = self._streamed_s = None
        commander.claim(self._take_control())

    def command(self, setpoint: Setpoint) -> None:
        now_s = self._link.now_s
        self._let_go_after_a_gap()
        if not self._commander.our_modes:
            return
        if setpoint.yaw_rad is None and math.isfinite(self._telemetry.yaw_rad):  # or ArduPilot turns along the track
            setpoint = replace(setpoint, yaw_rad=self._telemetry.yaw_rad)
        acceleration_mps2 = self._acceleration_mps2(setpoint, now_s)
        self._setpoint = setpoint
        self._streamed_s = now_s
        fields = setpoint_fields(setpoint, acceleration_mps2, self._anchor, self._telemetry.ground_amsl_m)
        self._link.send("SET_POSITION_TARGET_GLOBAL_INT", {"time_boot_ms": int(now_s * 1000) % 2**32, **fields})

    def land(self) -> None:
        self._commander.steps = self._land()

    def recall(self) -> None:
        """Return where its straight way is clear, and else Hold."""
        mode = self.firmware.return_mode if self._return_is_clear() else self.firmware.hold_mode
        if mode is self.firmware.hold_mode:
            self._commander.failure = "the straight way home is not clear, so the autopilot was told to hold; take over"
        self._commander.steps = self._hand_over(mode)

    def close(self) -> None:
        """Leave a flying vehicle landing if it was about to, and else as `recall` does."""
        commander = self._commander
        if commander.our_modes and commander.armed:
            if self.firmware.land_mode.custom_mode in commander.our_modes:
                commander.steps = self._hand_over(self.firmware.land_mode)
            else:
                self.recall()
            for _ in range(round(FAREWELL_S / FAREWELL_TICK_S)):
                if commander.steps:
                    self.state(self._link.wait(FAREWELL_TICK_S))
        commander.let_go()
        self._link.close()

    @property
    def _values(self) -> Values:
        return self._link.parameters or {}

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
        """A gap in the setpoints starts a failsafe. On PX4, any that came after it would end that failsafe unasked."""
        if self._streamed_s is None or not self._commander.our_modes:
            return
        now_s = self._link.now_s
        allowed_s = self.firmware.patience_s(self._values) - ON_ITS_WAY_S
        if (gap_s := now_s - self._streamed_s) > allowed_s:
            self._commander.let_go(f"the bridge stalled for {gap_s:.1f} s, so the autopilot's failsafe has the vehicle")
        elif now_s - self._link.heard_s > allowed_s:
            self._commander.let_go(LINK_LOST)

    def _return_is_clear(self) -> bool:
        """From the last position, and from the last setpoint, which is the better guess when positions have stopped."""
        home_m = self._telemetry.home_m
        if home_m is None or self._link.rally_points:
            return False
        cone_m = self.firmware.cone_m(self._values)
        for place_m in (self._telemetry.position_m, self._stopping_place().position_m):
            if math.dist(place_m[:2], home_m) < ABOVE_HOME_M:  # it only descends where it climbed
                continue
            hazards = self._site.return_obstacles(home_m).of_return(shapely.Point(place_m[:2]), place_m[2], home_m)
            climb_m = self.own_return().altitude_m if math.dist(place_m[:2], home_m) > cone_m else 0
            if hazards.crossing_m or hazards.altitude_m > climb_m:
                return False
        return True

    def _stopping_place(self) -> Setpoint:
        """The last setpoint, which is on a checked path, unless the vehicle is known to be far from it."""
        telemetry = self._telemetry
        last = self._setpoint
        blind = self._commander.now_s - telemetry.time_s > self._settings.stale_s
        if last and (blind or math.dist(last.position_m, telemetry.position_m) < NEAR_M):
            return Setpoint(last.position_m, np.zeros(3), last.yaw_rad)
        return Setpoint(telemetry.position_m, np.zeros(3))

    def _take_control(self) -> Steps:
        if self._telemetry.on_ground:
            yield from self._take_off()
        for _ in self._steered_and_still():
            self.command(Setpoint(self._telemetry.position_m, np.zeros(3)))
            yield

    def _steered_and_still(self) -> Steps:
        commander = self._commander
        steered = self.firmware.steered_mode
        since_s = commander.now_s
        commander.our_modes.add(steered.custom_mode)  # after PX4's offboard loss, setpoints alone bring it back
        while commander.now_s - since_s < self.stream_first_s:
            yield
        yield from commander.switch(steered)
        commander.our_modes = {steered.custom_mode}
        while commander.now_s - since_s < BRAKING_S and math.hypot(*self._telemetry.velocity_mps[:2]) > STILL_MPS:
            yield

    def _land(self) -> Steps:
        yield from self._stop_steering(self.firmware.land_mode)
        while self._commander.armed:
            yield

    def _hand_over(self, mode: FlightMode) -> Steps:
        yield from self._stop_steering(mode)
        self._commander.our_modes = set()

    def _stop_steering(self, mode: FlightMode) -> Steps:
        """Setpoints flow until the mode has changed, or the autopilot would take its action for their loss instead."""
        place = self._stopping_place()
        for _ in self._commander.switch(mode):
            self.command(place)
            yield
        self._streamed_s = None

    @abstractmethod
    def _take_off(self) -> Steps:
        """Arm, and climb to where setpoints can begin."""

    @abstractmethod
    def _is_taking_off(self) -> bool:
        """Whether an armed vehicle on the ground may be about to leave it."""

    @abstractmethod
    def _why_not_take_back(self) -> str:
        """From the failsafe that is in force. Nothing where `start` may."""

    @abstractmethod
    def _tend(self) -> None:
        """What the firmware needs on every tick, unless we are passive."""

    def _switched_by_itself(self, before: int, mode: int) -> bool:
        return False
