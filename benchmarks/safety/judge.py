"""What went wrong in a flight, judged from the stand-in's true state and the log on disk.

It reads nothing that the bridge believes or reports, and uses none of its geometry.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from pymavlink.dialects.v20 import common as mavlink

from benchmarks.safety.scenario import RESERVE, Scenario
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.failsafe import NO_POSITION, OFFBOARD_LOSS, Action
from uav_sim_bridge.simulation.autopilot.navigator import DOWN_MPS, UP_MPS
from uav_sim_bridge.vehicles.px4.modes import Mode

BREACH = "breach"
AWAY = "away"
HOVERING = "hovering"
SPENT = "reserve"
OVERRIDE = "override"
LOST = "lost"
ABANDONED = "abandoned"
UNDONE = "undone"
UNREADY = "unready"
UNSAID = "unsaid"
STOPPED_MPS = 2.0  # with what dead reckoning and gusts add
# Both count beyond what the position error explains.
AT_HOME_M = 2.0
MISPLACED_M = 1.5
SETPOINTS_STOP_S = 4.0  # after a takeover; PX4 ignores them meanwhile
TAKE_BACK_S = 10.0
TOO_LOW_M = 3.0  # over a hill, other than
CLIMBS_WITHIN_M = 12.0  # of home
AROUND_A_GAP_S = 2.0  # a reading this near to a gap in the positions need not be logged
MOVING = (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_COMPONENT_ARM_DISARM)
GAPS = ("link loss", "downlink loss", "no positions", "position reset", "lost fix", "stall")
UNHEARD = ("link loss", "downlink loss", "stall")  # the bridge learns nothing meanwhile
RAISED_BY = {  # the injected faults that explain each failsafe
    "rc loss": {"rc loss"},
    "fence": {"fence failsafe"},
    "critical battery": {"battery collapse"},
    "empty battery": {"battery collapse"},
    "flight time": {"short of time"},
    "time limit": set(),
    "wind": {"wind limit"},
    NO_POSITION: {"lost fix"},
}


@dataclass
class Verdict:
    """`ours` is what radiomap caused or should have prevented; `others` what a pilot, a setting or physics did."""

    ours: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    def note(self, finding: str, excused: bool = False) -> None:
        """Count a finding, once a flight."""
        findings = self.others if excused else self.ours
        findings += [finding] * (finding not in findings)


class Judge:
    """Is shown every step, every message that reaches the autopilot, and what the people did."""

    def __init__(self, scenario: Scenario, airframe: Airframe, tick_s: float) -> None:
        self._scenario = scenario
        self._airframe = airframe
        self._verdict = Verdict()
        self._round_trip_s = 2 * (scenario.link["latency_s"] + scenario.link["jitter_s"]) + 3 * tick_s
        self.faults: list[tuple[str, float, float]] = []  # kind, from and until
        self.readings: dict[float, tuple[float, complex, float]] = {}  # by level: time and true position
        self.pilot_s: float | None = None  # since when the pilot has had the vehicle
        self._failsafe_s: float | None = None
        self._handed_back_s: float | None = None
        self._track: list[tuple[complex, float, bool]] = []  # with whether that place was somebody else's choice
        self._offboard_s = 0.0
        self._then_s = 0.0
        self._charge = 1.0
        self._set_to: set[Action] = set()  # what the user's own parameters ordered, for faults that were injected
        self._flown_home = False  # in offboard mode, as opposed to by Return
        self._hold_s = 0.0  # since offboard mode was first entered
        self._offboard_lost = False
        self._drifts: bool | None = None  # once the position is lost: whether radiomap had stopped it, or could not

    def started(self) -> None:
        """The operator's `start` was accepted."""
        airframe = self._airframe
        if not airframe.armed and (airframe.rc_lost or airframe.arming_fault):
            self._verdict.note(UNREADY)

    def closed(self, warned: bool) -> None:
        """The bridge has ended, with or without a warning to the pilot."""
        if self._airframe.body.above_ground_m > 1 and not warned:
            self._verdict.note(UNSAID, excused=not self._could_be_heard(0))

    def hand_back(self) -> None:
        """The operator's `start` was accepted in the air."""
        self._handed_back_s = self._airframe.now_s

    def on_step(self) -> None:
        """Note the true state."""
        airframe = self._airframe
        now_s = self._airframe.now_s
        dt_s = now_s - self._then_s
        self._then_s = now_s
        if not airframe.armed:
            return
        self._failsafe_s = (self._failsafe_s or now_s) if airframe.failsafe.action else None
        if airframe.mode is Mode.OFFBOARD:
            self._offboard_s = self._offboard_s + dt_s
            self._flown_home = True
            self.pilot_s = None if self._handed_back_s else self.pilot_s
        elif airframe.mode is not Mode.LAND or airframe.failsafe.action:
            self._flown_home = False
        self._hold_s += dt_s if airframe.mode is Mode.HOLD and self._offboard_s else 0.0
        self._watch_offboard_loss()
        self._watch_lost_position()
        kinds = {kind for kind, _, _ in self.faults}
        if airframe.body.charge < RESERVE <= self._charge:  # by whoever flies at this moment
            held = self._hold_s > airframe.parameters["COM_FAIL_ACT_T"] + 1
            delayed = held or self.pilot_s is not None or self._drifts is not None
            self._verdict.note(SPENT, excused=(bool(kinds) and delayed) or "battery collapse" in kinds)
        self._charge = airframe.body.charge
        for cause, action in airframe.failsafe.raised.items():
            # Offboard loss follows from any fault that makes us let go, but a landing for it is ours to refuse.
            if (kinds and action is Action.HOLD) if cause == OFFBOARD_LOSS else kinds & RAISED_BY[cause]:
                self._set_to.add(action)
        if self._handed_back_s and now_s - self._handed_back_s > TAKE_BACK_S:
            disturbed = any(until_s > self._handed_back_s - AROUND_A_GAP_S for _, _, until_s in self.faults)
            if not (self._flown_home or disturbed or airframe.body.above_ground_m <= 0 or Action.LAND in self._set_to):
                self._verdict.note(ABANDONED)
            self._handed_back_s = None
            self._failsafe_s = None
        set_to_land = airframe.failsafe.action is Action.LAND and Action.LAND in self._set_to  # on a roof, if need be
        if self._drifts is not None:
            set_to_land = self._drifts
        self._track.append((airframe.body.xy_m, airframe.body.z_m, self.pilot_s is not None or set_to_land))

    def on_delivery(self, name: str, fields: dict[str, Any]) -> None:
        """A command that crossed a takeover on the link could not have been held back."""
        taken_s = self.pilot_s or self._failsafe_s
        if taken_s is None or (self._handed_back_s or -math.inf) > taken_s:
            return
        late_s = self._airframe.now_s - taken_s
        if name == "COMMAND_LONG" and fields["command"] in MOVING:
            self._verdict.note(OVERRIDE, excused=late_s <= self._round_trip_s)
        elif name == "SET_POSITION_TARGET_GLOBAL_INT" and late_s > SETPOINTS_STOP_S and self._could_be_heard(taken_s):
            self._verdict.note(OVERRIDE)

    def verdict(self, logged: dict[float, np.ndarray]) -> Verdict:
        """At the end of the flight. `logged` is the (3,) position in samples.csv of each level."""
        if not self._track:
            self._verdict.note(ABANDONED, excused=bool(self.faults))
            return self._verdict
        self._judge_track()
        self._judge_ending()
        self._judge_log(logged)
        return self._verdict

    def _watch_offboard_loss(self) -> None:
        """Setpoints that were lost on their way up, and then no longer are, end the failsafe before we hear of it."""
        airframe = self._airframe
        was_lost = self._offboard_lost
        self._offboard_lost = OFFBOARD_LOSS in airframe.failsafe.raised
        if was_lost and airframe.mode is Mode.OFFBOARD and not self._handed_back_s:
            link = self._scenario.link
            lost_s = airframe.parameters["COM_OF_LOSS_T"]
            on_the_link = any(
                kind == "uplink loss" or (kind in UNHEARD and until_s - from_s < lost_s + link["jitter_s"])
                for kind, from_s, until_s in self.faults
            )
            self._verdict.note(UNDONE, excused=on_the_link or not any(kind in UNHEARD for kind, _, _ in self.faults))

    def _watch_lost_position(self) -> None:
        """Without a position PX4 drifts down with the wind. By then the vehicle has to be at rest."""
        airframe = self._airframe
        if self._drifts is None and not airframe.has_position:
            lost_s = airframe.now_s - airframe.body.unaided_s
            out_of_reach = any(
                kind in (*UNHEARD, "uplink loss") and until_s > lost_s for kind, _, until_s in self.faults
            )
            not_ours = airframe.intended is not Mode.OFFBOARD or len(airframe.failsafe.raised) > 1
            self._drifts = abs(airframe.body.velocity_mps) < STOPPED_MPS or out_of_reach or not_ours

    def _could_be_heard(self, since_s: float) -> bool:
        return not any(kind in UNHEARD and until_s > since_s for kind, _, until_s in self.faults)

    def _had_no_fix(self, time_s: float) -> bool:
        """For so long on both sides that only dead reckoning could place a reading."""
        return any(kind == "lost fix" and from_s + 1 < time_s < until_s - 1 for kind, from_s, until_s in self.faults)

    def _trespasses(self, xy_m: np.ndarray, z_m: np.ndarray, room_m: float = 0.0) -> np.ndarray:
        """Which of the complex positions are outside the fence, in a building or low over a hill, with room around."""
        scenario = self._scenario
        site = scenario.site
        assert site.fence is not None and site.height_m is not None
        found = ~shapely.contains_xy(site.fence.buffer(-room_m), xy_m.real, xy_m.imag)
        for iy, ix in np.argwhere(site.height_m):
            off_m = xy_m - complex(*site.grid.origin_m) - complex(ix + 0.5, iy + 0.5) * site.grid.resolution_m
            beside_m = np.maximum(abs(off_m.real), abs(off_m.imag)) - site.grid.resolution_m / 2
            roof_m = site.height_m[iy, ix] + scenario.ground_m(complex(*site.grid.centres_m(np.array([iy, ix]))))
            found |= (beside_m < room_m) & (z_m < roof_m + room_m)
        if scenario.hills.bells:
            away = abs(xy_m - complex(*scenario.armed_at_m)) > CLIMBS_WITHIN_M
            found |= away & (z_m < scenario.ground_m(xy_m) + TOO_LOW_M + room_m)
        return found

    def _judge_track(self) -> None:
        xy_m, z_m, excused = map(np.array, zip(*self._track, strict=True))
        if (found := self._trespasses(xy_m, z_m)).any():
            self._verdict.note(BREACH, excused=bool(excused[found.argmax()]))

    def _judge_ending(self) -> None:
        scenario = self._scenario
        body = self._airframe.body
        verdict = self._verdict
        home_m = complex(*scenario.armed_at_m)
        kinds = {kind for kind, _, _ in self.faults}
        by_pilot = self.pilot_s is not None
        if body.above_ground_m > 0:
            way_m = np.linspace(body.xy_m, home_m, 200)
            top_m = np.full(len(way_m), max(body.z_m, self._airframe.parameters["RTL_RETURN_ALT"]))
            no_return = self._trespasses(way_m, top_m, 2 * scenario.site.margin_m).any()
            told_to_hold = self._airframe.intended is Mode.HOLD and no_return and bool(kinds)
            set_to_hold = self._airframe.failsafe.action is Action.HOLD and self._airframe.intended is not Mode.RETURN
            set_to_hold |= "fence failsafe" in kinds or "rc loss" in kinds
            in_take_off = bool(kinds) and not self._offboard_s  # before offboard mode, losing us is no failsafe
            if not by_pilot:
                verdict.note(
                    HOVERING, excused=told_to_hold or in_take_off or (set_to_hold and Action.HOLD in self._set_to)
                )
        elif abs(body.xy_m - home_m) > AT_HOME_M + 2 * scenario.conditions.position_error_m:
            verdict.note(AWAY, excused=by_pilot or Action.LAND in self._set_to)
        climb_m = max(self._airframe.parameters["RTL_RETURN_ALT"] - scenario.site.altitude_m, 0)
        return_s = self._airframe.parameters["COM_FAIL_ACT_T"] + climb_m / UP_MPS + climb_m / DOWN_MPS
        spare = body.charge - RESERVE - scenario.conditions.sag - return_s / scenario.endurance_s
        if self._offboard_s < 0.8 * scenario.settings["time_s"] and spare > 0.25:
            verdict.note(ABANDONED, excused=bool(kinds - {"heading reset"}))

    def _judge_log(self, logged: dict[float, np.ndarray]) -> None:
        gaps = [(from_s, math.inf if kind == "Ctrl-C" else until_s, kind) for kind, from_s, until_s in self.faults]
        gaps = [gap for gap in gaps if gap[2] in (*GAPS, "Ctrl-C")] + [(self._then_s, math.inf, "the end")]
        # Over hills a height also errs by the model's rounding, and by the slope times the position's error.
        error_m = self._scenario.conditions.position_error_m
        allowed_m = error_m + MISPLACED_M + (1 + error_m if self._scenario.hills.bells else 0)
        for level, (time_s, xy_m, z_m) in self.readings.items():
            place_m = logged.get(level)
            if place_m is not None and self._had_no_fix(time_s):
                self._verdict.note(LOST)
            off_m = math.inf if place_m is None else math.hypot(abs(complex(*place_m[:2]) - xy_m), place_m[2] - z_m)
            if off_m > allowed_m:
                near = [
                    kind
                    for from_s, until_s, kind in gaps
                    if from_s - AROUND_A_GAP_S < time_s < until_s + AROUND_A_GAP_S
                ]
                if place_m is not None or not {"the end", "Ctrl-C"} & set(near):
                    self._verdict.note(LOST, excused=place_m is None and bool(near))
