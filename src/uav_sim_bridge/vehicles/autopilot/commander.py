"""Asking the autopilot for modes, and knowing whose the vehicle is."""

import math
from collections.abc import Callable, Iterator

from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.vehicles.autopilot.firmware import FlightMode
from uav_sim_bridge.vehicles.autopilot.link import Fields, Link

REPEAT_S = 0.5
ANSWER_S = 5.0
FRESH_S = 0.25  # a heartbeat that waited longer for our tick is no ground for a command
ASK_EVERY_S = 0.2
OVERDUE_S = 1.2
WITNESSES = 2  # heartbeats asked for ahead of a command. More would overflow PX4's queue of four acknowledgements
FAILSAFE_STATES = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY, mavlink.MAV_STATE_FLIGHT_TERMINATION)

Steps = Iterator[None]  # a procedure that does a little on each tick


class Refused(Exception):
    """The autopilot did not do what was asked."""


class Commander:
    """The vehicle is ours while its mode is one that we asked for, and no failsafe has begun.

    Heartbeats come once a second, and on request. So a command goes out only on the tick on which a heartbeat has
    shown that the vehicle is still ours. `switched_by_itself` tells a change of mode that is part of what we asked for.
    """

    def __init__(self, link: Link, switched_by_itself: Callable[[int, int], bool]) -> None:
        self._link = link
        self._switched_by_itself = switched_by_itself
        self.our_modes: set[int] = set()  # empty while the vehicle is not ours
        self.steps: Steps | None = None  # the procedure under way
        self.mode = 0
        self.armed = False
        self.in_failsafe = False
        self.now_s = 0.0
        self.failure = ""
        self._taking_back = False  # from a failsafe, which lasts until offboard mode is entered
        self._mode_is_fresh = False
        self._asked_s = -math.inf
        self._results: dict[int, int] = {}
        self._said = ""

    def listen(self, now_s: float) -> None:
        """Take in what the autopilot has said since the last tick."""
        link = self._link
        self.now_s = now_s
        self._mode_is_fresh = False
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
        self.our_modes = {self.mode}
        self.steps = steps
        self._taking_back = self.in_failsafe
        self.failure = self._said = ""

    def let_go(self, failure: str = "") -> None:
        """Send nothing more until the next `claim`."""
        self.our_modes = set()
        self.steps = None
        self.failure = failure or self.failure

    def arm(self) -> Steps:
        """Never with the value that forces it."""
        return self._ask("arm", lambda: self.armed, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def order(self, what: str, command: int, *parameters: float) -> Steps:
        """Send a command whose effect no heartbeat shows, until it is accepted."""
        return self._ask(what, lambda: self._results.get(command) == mavlink.MAV_RESULT_ACCEPTED, command, *parameters)

    def switch(self, mode: FlightMode) -> Steps:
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

    def ask_for(self, mode: FlightMode) -> None:
        """Send one request for a mode, if a heartbeat has just come. For a disarmed vehicle only."""
        if self._mode_is_fresh:
            self._link.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode.value)

    def _ask(self, what: str, done: Callable[[], bool], command: int, *parameters: float) -> Steps:
        """Send a command until it is acknowledged, and wait until a heartbeat shows its effect."""
        self._results.pop(command, None)
        since_s = self.now_s
        sent_s = -math.inf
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
        was_armed = self.armed
        self.armed = bool(fields["base_mode"] & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        before = self.mode
        self.mode = fields["custom_mode"]
        self.in_failsafe = self.armed and fields["system_status"] in FAILSAFE_STATES
        self._taking_back &= self.in_failsafe
        if not self.our_modes:
            return
        if self.in_failsafe:
            firmware = self._link.firmware
            mild = {firmware.hold_mode.custom_mode: "hold", firmware.return_mode.custom_mode: "return"}
            names = mild | {firmware.land_mode.custom_mode: "land"}
            # Our setpoints end an offboard loss, and what remains may be a milder failsafe.
            if not (self._taking_back and self.mode in mild):
                self.let_go(f"a failsafe of the autopilot took over ({names.get(self.mode, 'another mode')})")
        elif was_armed and not self.armed:
            self.let_go()
        elif self.our_modes == {before} and self._switched_by_itself(before, self.mode):
            self.our_modes = {self.mode}
        elif self.mode not in self.our_modes:
            self.let_go()
        elif self.mode != before:
            self.our_modes.discard(before)  # going back to it would be somebody else's doing
