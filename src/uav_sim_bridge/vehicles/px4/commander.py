"""Asking PX4 for modes, and knowing whose the vehicle is."""

import math
from collections.abc import Callable, Iterator

from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.vehicles.px4.link import Fields, Link
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.parameters import take_off_ends_m

REPEAT_S, ANSWER_S = 0.5, 5.0
FRESH_S = 0.25  # a heartbeat that waited longer for our tick is no ground for a command
ASK_EVERY_S, OVERDUE_S = 0.2, 1.2
WITNESSES = 2  # heartbeats asked for ahead of a command. More would overflow PX4's queue of four acknowledgements
HEIGHT_ERROR_M = 0.3
FAILSAFE_STATES = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY, mavlink.MAV_STATE_FLIGHT_TERMINATION)
MODE_NAMES = {mode.custom_mode: mode.name.lower() for mode in Mode}

Steps = Iterator[None]  # a procedure that does a little on each tick


class Refused(Exception):
    """The autopilot did not do what was asked."""


class Commander:
    """The vehicle is ours while its mode is one that we asked for, and no failsafe has begun.

    PX4 sends its heartbeat once a second and no faster, but it sends one on request. So a command goes out only on
    the tick on which a heartbeat has shown that the vehicle is still ours.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self.our_modes: set[int] = set()  # empty while the vehicle is not ours
        self.steps: Steps | None = None  # the procedure under way
        self.mode, self.armed, self.in_failsafe, self.now_s = 0, False, False, 0.0
        self.failure = ""
        self._taking_back = False  # from a failsafe, which lasts until offboard mode is entered
        self._mode_is_fresh, self._asked_s = False, -math.inf
        self._results: dict[int, int] = {}
        self._said = ""

    def listen(self, now_s: float) -> None:
        """Take in what the autopilot has said since the last tick."""
        link, self.now_s, self._mode_is_fresh = self._link, now_s, False
        for _ in range(len(link.events)):
            name, fields = link.events.popleft()
            if name == "COMMAND_ACK":
                self._results[fields["command"]] = fields["result"]
            elif name == "STATUSTEXT":
                self._said = fields["text"].strip()
            else:
                self._on_heartbeat(fields)
                self._mode_is_fresh = now_s - link.latest[name][0] < FRESH_S

    def proceed(self) -> None:
        """Do one tick of the procedure under way, and ask for a heartbeat where one is needed."""
        try:
            if self.steps:
                next(self.steps)
        except StopIteration:
            self.steps = None
        except Refused as refusal:
            why = self._said or ", ".join(self._link.problems)
            self.let_go(f"{refusal}{f' ({why})' if why else ''}; see the ground station")
        overdue = self.now_s - self._link.latest["HEARTBEAT"][0] > OVERDUE_S
        if (self.steps or overdue) and self.now_s - self._asked_s >= ASK_EVERY_S:
            self._ask_for_heartbeats(1)

    def claim(self, steps: Steps) -> None:
        """Take the vehicle in whatever mode it is, and begin a procedure."""
        self.our_modes, self.steps, self._taking_back = {self.mode}, steps, self.in_failsafe
        self.failure = self._said = ""

    def let_go(self, failure: str = "") -> None:
        """Send nothing more until the next `claim`."""
        self.our_modes, self.steps, self.failure = set(), None, failure or self.failure

    def arm(self) -> Steps:
        """Never with the value that forces it."""
        return self._ask("arm", lambda: self.armed, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def switch(self, mode: Mode) -> Steps:
        """Enter a mode, unless the vehicle is no longer ours."""
        if self.our_modes:
            self.our_modes.add(mode.custom_mode)
            yield from self._ask(
                f"enter {mode.name.lower()} mode",
                lambda: self.mode == mode.custom_mode and not self.in_failsafe,
                mavlink.MAV_CMD_DO_SET_MODE,
                mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED,
                *mode.value,
            )

    def ask_for(self, mode: Mode) -> None:
        """Send one request for a mode, if a heartbeat has just come. For a disarmed vehicle only."""
        if self._mode_is_fresh:
            self._link.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode.value)

    def _ask(self, what: str, done: Callable[[], bool], command: int, *parameters: float) -> Steps:
        """Send a command until it is acknowledged, and wait until a heartbeat shows its effect."""
        self._results.pop(command, None)
        since_s, sent_s = self.now_s, -math.inf
        while not done():
            result = self._results.get(command) if sent_s > -math.inf else None
            if result not in (None, mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS):
                raise Refused(f"the autopilot refused to {what}")
            if self.now_s - since_s > ANSWER_S:
                raise Refused(f"the autopilot did not {what} within {ANSWER_S:g} s")
            if result is None and self._mode_is_fresh and self.now_s - sent_s >= REPEAT_S:
                sent_s = self.now_s
                self._results.pop(command, None)
                # The answers show the mode just before the command, and so a takeover that the command undoes.
                self._ask_for_heartbeats(WITNESSES)
                self._link.command(command, *parameters)
            yield

    def _ask_for_heartbeats(self, count: int) -> None:
        self._asked_s = self.now_s
        for _ in range(count):
            self._link.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def _on_heartbeat(self, fields: Fields) -> None:
        was_armed, self.armed = self.armed, bool(fields["base_mode"] & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        before, self.mode = self.mode, fields["custom_mode"]
        self.in_failsafe = self.armed and fields["system_status"] in FAILSAFE_STATES
        self._taking_back &= self.in_failsafe
        if not self.our_modes:
            return
        if self.in_failsafe:
            # Our setpoints end an offboard loss, and what remains may be a milder failsafe.
            if not (self._taking_back and self.mode in (Mode.HOLD.custom_mode, Mode.RETURN.custom_mode)):
                self.let_go(f"a failsafe of the autopilot took over ({MODE_NAMES.get(self.mode, 'another mode')})")
        elif was_armed and not self.armed:
            self.let_go()
        elif self._took_off(before):
            self.our_modes = {self.mode}
        elif self.mode not in self.our_modes:
            self.let_go()
        elif self.mode != before:
            self.our_modes.discard(before)  # going back to it would be somebody else's doing

    def _took_off(self, before: int) -> bool:
        """Whether PX4 has just ended our take-off by itself. Lower down, a change to Hold is the pilot's."""
        if (before, self.mode) != (Mode.TAKEOFF.custom_mode, Mode.HOLD.custom_mode) or self.our_modes != {before}:
            return False
        arrived_s, position = self._link.latest["GLOBAL_POSITION_INT"]
        height_m = position["relative_alt"] / 1000 - position["vz"] / 100 * (self.now_s - arrived_s)
        return bool(height_m >= take_off_ends_m(self._link.parameters or {}) - HEIGHT_ERROR_M)
