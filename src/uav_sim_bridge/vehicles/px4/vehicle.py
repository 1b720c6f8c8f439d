"""Flying a PX4 multicopter in offboard mode.

Positions and setpoints are latitude, longitude and height, so the estimator's local origin never matters.
"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from radiomap_core.settings.flight import FlightSettings
from radiomap_core.settings.record import reject_unknown
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Control, Setpoint, VehicleState
from uav_sim_bridge.vehicles.px4.link import Fields, Link
from uav_sim_bridge.vehicles.px4.modes import ACCEPTED, ARM_DISARM, ARMED, IN_PROGRESS, SET_MODE, Mode
from uav_sim_bridge.vehicles.px4.preflight import PARAMETERS, unsafe_parameters

LINK_LOST_S = 2.5
REPEAT_S, ANSWER_S, TAKE_OFF_S = 0.5, 5.0, 30.0
STREAM_FIRST_S = 1.2  # PX4 wants a second of setpoints before it enters offboard mode
AIRBORNE_M = 0.7
FAREWELL_S = 1.5
PX4, MULTICOPTERS = 12, (2, 13, 14, 15, 29, 35, 43)  # MAV_AUTOPILOT and MAV_TYPE
ON_GROUND = 1  # MAV_LANDED_STATE
# MAV_FRAME_GLOBAL_INT. PX4 gets the relative frame's height wrong when its origin and home are not level.
ABOVE_SEA_LEVEL = 5
POSITION_AND_VELOCITY = 0b1101_1100_0000  # ignores acceleration and yaw: a steady heading keeps the antenna steady

Steps = Iterator[None]  # a procedure that does a little on each tick


class _Refused(Exception):
    """The autopilot did not do what was asked."""


class Px4Vehicle:
    """Whatever we send that could move the vehicle is sent only while the flight mode is one that we asked for."""

    def __init__(self, link: Link, settings: FlightSettings, site: Site) -> None:
        assert site.anchor
        reject_unknown(settings.accept_unsafe, PARAMETERS)
        self._link, self._settings, self._site, self._anchor = link, settings, site, site.anchor
        free_m = site.grid.centres_m(np.argwhere(~site.blocked))
        self._reach_m = float(np.linalg.norm(free_m - site.home_m, axis=1).max()) + site.grid.resolution_m
        self._our_modes: set[int] = set()  # empty while the vehicle is not ours
        self._steps: Steps | None = None
        self._state: VehicleState | None = None
        self._mode, self._armed, self._now_s = 0, False, 0.0
        self._results: dict[int, int] = {}
        self._said = self._failure = ""

    def state(self, now_s: float) -> VehicleState | None:
        link, self._now_s = self._link, now_s
        if not link.fix:
            return None
        for _ in range(len(link.events)):
            self._note(*link.events.popleft())
        linked = now_s - link.latest["HEARTBEAT"][0] < LINK_LOST_S
        if not linked:
            self._let_go()
        self._proceed()
        time_s, position = link.latest["GLOBAL_POSITION_INT"]
        xy_m = self._anchor.to_local(position["lat"] / 1e7, position["lon"] / 1e7)
        percent = link.field("SYS_STATUS", "battery_remaining", -1)
        self._state = VehicleState(
            time_s,
            np.append(xy_m, position["relative_alt"] / 1000),
            np.array([position["vy"], position["vx"], -position["vz"]]) / 100,
            self._control,
            math.pi / 2 - math.radians(position["hdg"] / 100) if position["hdg"] < 36000 else 0.0,
            percent / 100 if 0 <= percent <= 100 else None,
            link.field("ODOMETRY", "reset_counter", 0),
            linked,
        )
        return self._state

    def objections(self) -> list[str]:
        link, settings = self._link, self._settings
        if link.field("HEARTBEAT", "autopilot") != PX4 or link.field("HEARTBEAT", "type") not in MULTICOPTERS:
            return ["the autopilot is not PX4 on a multicopter; with any other, set passive"]
        if link.parameters is None:
            return ["the autopilot's parameters have not been read yet; wait a moment"]
        found = unsafe_parameters(link.parameters, self._reach_m, self._site.altitude_m, settings.accept_unsafe)
        if "ODOMETRY" not in link.latest:
            found.append("the autopilot sends no ODOMETRY, which shows estimator resets; enable it on this link")
        if not (settings.max_time_s or settings.max_distance_m or (self._state and self._state.battery is not None)):
            found.append("the autopilot reports no battery level; set max_time_s or max_distance_m")
        return found

    def failure(self) -> str:
        return self._failure

    def engage(self) -> None:
        grounded = not self._armed or self._link.field("EXTENDED_SYS_STATE", "landed_state") == ON_GROUND
        self._our_modes, self._failure, self._said = {self._mode}, "", ""
        self._steps = self._take_off() if grounded else self._enter_offboard()

    def command(self, setpoint: Setpoint) -> None:
        if self._our_modes:
            latitude, longitude = self._anchor.to_geographic(setpoint.position_m[:2]).tolist()
            position = self._link.latest["GLOBAL_POSITION_INT"][1]
            east, north, up = setpoint.velocity_mps.tolist()
            fields = {
                "time_boot_ms": int(self._now_s * 1000) % 2**32,
                "coordinate_frame": ABOVE_SEA_LEVEL,
                "type_mask": POSITION_AND_VELOCITY,
                "lat_int": round(latitude * 1e7),
                "lon_int": round(longitude * 1e7),
                "alt": float(setpoint.position_m[2]) + (position["alt"] - position["relative_alt"]) / 1000,
                **{"vx": north, "vy": east, "vz": -up},
                **dict.fromkeys(("afx", "afy", "afz", "yaw", "yaw_rate"), 0.0),
            }
            self._link.send("SET_POSITION_TARGET_GLOBAL_INT", fields)

    def land(self) -> None:
        self._steps = self._land()

    def recall(self) -> None:
        self._steps = self._hand_over(Mode.RETURN)

    def close(self) -> None:
        """Leave a flying vehicle returning, or holding where the straight way home is not clear."""
        if self._state and self._our_modes and self._armed and Mode.LAND.custom_mode not in self._our_modes:
            straight_m = np.array([self._state.position_m[:2], self._site.home_m])
            clear = self._site.airspace.allows(straight_m, keep_margin=False)
            self._steps, since_s = self._hand_over(Mode.RETURN if clear else Mode.HOLD), self._now_s
            for waited_s in np.arange(0, FAREWELL_S, 0.05).tolist():
                self.state(since_s + waited_s)
                if not self._steps:
                    break
                time.sleep(0.05)
        self._let_go()
        self._link.close()

    @property
    def _control(self) -> Control:
        if self._steps:
            return Control.BUSY
        if not self._armed:
            return Control.IDLE
        return Control.OURS if self._our_modes else Control.PILOT

    def _note(self, name: str, fields: Fields) -> None:
        if name == "COMMAND_ACK":
            self._results[fields["command"]] = fields["result"]
        elif name == "STATUSTEXT":
            self._said = fields["text"].strip()
        else:
            was_armed, self._armed = self._armed, bool(fields["base_mode"] & ARMED)
            before, self._mode = self._mode, fields["custom_mode"]
            if self._mode != before and not self._took_off(before):
                self._our_modes.discard(before)  # going back to it would be somebody else's doing
            if (was_armed and not self._armed) or not (self._mode in self._our_modes or self._took_off(before)):
                self._let_go()
            elif self._took_off(before):
                self._our_modes.add(self._mode)

    def _took_off(self, before: int) -> bool:
        """Whether PX4 has just ended our take-off by itself. Lower down, a change to Hold is the pilot's."""
        height_m = self._link.field("GLOBAL_POSITION_INT", "relative_alt") / 1000
        high = height_m >= max((self._link.parameters or {}).get("MIS_TAKEOFF_ALT", 0) - 1, AIRBORNE_M)
        ended = (before, self._mode) == (Mode.TAKEOFF.custom_mode, Mode.HOLD.custom_mode)
        return ended and high and before in self._our_modes

    def _let_go(self) -> None:
        self._our_modes, self._steps = set(), None

    def _proceed(self) -> None:
        try:
            if self._steps:
                next(self._steps)
        except StopIteration:
            self._steps = None
        except _Refused as refusal:
            self._failure = f"{refusal}{f' ({self._said})' if self._said else ''}; see the ground station"
            self._let_go()

    def _take_off(self) -> Steps:
        yield from self._switch(Mode.HOLD)  # the manual modes do not arm without a remote control
        yield from self._ask("arm", lambda: self._armed, ARM_DISARM, 1)
        yield from self._switch(Mode.TAKEOFF)
        # PX4 finishes its own take-off first: near the ground its estimator may still reset the heading.
        since_s = self._now_s
        while self._mode == Mode.TAKEOFF.custom_mode:
            if self._now_s - since_s > TAKE_OFF_S:
                raise _Refused(f"the vehicle did not take off within {TAKE_OFF_S:g} s")
            yield
        yield from self._enter_offboard()

    def _enter_offboard(self) -> Steps:
        since_s = self._now_s
        while self._now_s - since_s < STREAM_FIRST_S:
            self._stay()
            yield
        yield from self._switch(Mode.OFFBOARD, streaming=True)
        self._our_modes = {Mode.OFFBOARD.custom_mode}

    def _land(self) -> Steps:
        yield from self._switch(Mode.LAND, streaming=True)
        while self._armed:
            yield

    def _hand_over(self, mode: Mode) -> Steps:
        yield from self._switch(mode)
        self._our_modes = set()

    def _switch(self, mode: Mode, streaming: bool = False) -> Steps:
        if not self._our_modes:
            return
        self._our_modes.add(mode.custom_mode)
        what = f"enter {mode.name.lower()} mode"
        for _ in self._ask(what, lambda: self._mode == mode.custom_mode, SET_MODE, 1, *mode.value):
            if streaming:
                self._stay()
            yield

    def _ask(self, what: str, done: Callable[[], bool], command: int, *parameters: float) -> Steps:
        """Send a command until it is acknowledged, and wait until the heartbeat shows its effect."""
        self._results.pop(command, None)
        since_s, sent_s = self._now_s, -math.inf
        while not done():
            if self._results.get(command, ACCEPTED) not in (ACCEPTED, IN_PROGRESS):
                raise _Refused(f"the autopilot refused to {what}")
            if self._now_s - since_s > ANSWER_S:
                raise _Refused(f"the autopilot did not {what} within {ANSWER_S:g} s")
            if command not in self._results and self._now_s - sent_s >= REPEAT_S:
                sent_s = self._now_s
                self._link.command(command, *parameters)
            yield

    def _stay(self) -> None:
        assert self._state
        self.command(Setpoint(self._state.position_m, np.zeros(3)))
