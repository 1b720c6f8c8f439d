"""One flight, from `start` to the ground: its phases, and what each fault leads to. It knows no ROS and no clock."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.terrain import terrain_of
from radiomap_core.site import Site
from radiomap_core.status import Phase
from uav_sim_bridge.interfaces import LINK_LOST, Aircraft, Autopilot, Control, Vehicle, VehicleState
from uav_sim_bridge.mission.battery_budget import BatteryBudget, WayHome
from uav_sim_bridge.mission.path_follower import ABOVE_HOME_M, Handover, PathFollower
from uav_sim_bridge.mission.steering import Steering
from uav_sim_bridge.settings.flight import GPS
from uav_sim_bridge.settings.node import BridgeSettings

MAX_TICK_S = 0.2  # after a longer pause the setpoint still moves only this far
TAKE_BACK_S = 6.0  # to enter offboard mode and come to rest
ALWAYS_ACCURATE_M = 1.0  # a fix may be this poor, or as poor as the margin has room for
AT_REST_MPS = 0.5
TURN_HOME_S = 6.0  # spare time at which to turn: covers one check, and a way home that gains a corner
PLANNER_DONE = "the planner has nothing more to fly"
OUTBOUND = (Phase.CLIMBING, Phase.SURVEYING)
GROUNDED = (Phase.WAITING, Phase.STARTING)
STEERED = (*OUTBOUND, Phase.RETURNING)


@dataclass(frozen=True)
class Hold:
    """Why the setpoint stands still."""

    cause: Literal["operator", "planner", "position"]
    reason: str
    until_s: float  # then the vehicle returns


class StateMachine:
    """Operators' commands raise RadiomapError when they are refused. Calls must not overlap."""

    def __init__(self, settings: BridgeSettings, site: Site, vehicle: Vehicle) -> None:
        self._settings = settings
        self._site = site
        self._vehicle = vehicle
        self.budget = BatteryBudget(settings)
        self.state: VehicleState | None = None
        self.follower: PathFollower | None = None
        self.planner_alive = False  # set by the caller
        self.surveyed_m = self.surveyed_s = 0.0  # without the climb and the holds
        self.home_m = np.array(site.home_m)  # where the vehicle stands, until it takes off
        self.spare_s = math.inf
        self._phase = Phase.PASSIVE if settings.passive else Phase.WAITING
        self._reason = ""
        self._fault = False
        self._hold: Hold | None = None
        self._has_flown = False
        self._ignores_gps = GPS in settings.accept_unsafe
        self._allowed_error_m = max(settings.room_for_error_m(site.margin_m), ALWAYS_ACCURATE_M)
        self._stopping = False
        self._steering = Steering(settings.heading_deg)
        self._now_s = self._accurate_s = self._check_budget_s = 0.0
        self._budget_checked_s = 0.0
        self._resets = 0

    @property
    def phase(self) -> Phase:
        """A hold hides the phase that it interrupts."""
        if self._hold:
            return Phase.PAUSED if self._hold.cause == "operator" else Phase.HOLDING
        return self._phase

    @property
    def reason(self) -> str:
        """Why the flight is in its phase."""
        return self._hold.reason if self._hold else self._reason

    @property
    def fault(self) -> bool:
        """Whether the reason is something that went wrong."""
        return self._hold.cause != "operator" if self._hold else self._fault

    @property
    def outbound(self) -> bool:
        """Whether the survey is under way, held or not."""
        return self._phase in OUTBOUND

    @property
    def takes_paths(self) -> bool:
        """Whether a path would be flown: on the way out, and on the ground once `prepare` has been called."""
        return self.follower is not None and (self.outbound or (self._phase in GROUNDED and not self._has_flown))

    @property
    def left_m(self) -> float:
        """Of the survey's steps, or of its time at cruising speed."""
        settings = self._settings
        if settings.time_s:
            return (settings.time_s - self.surveyed_s) * settings.speed_mps
        return settings.steps * self._site.grid.resolution_m - self.surveyed_m

    @property
    def time_left_s(self) -> float | None:
        """Until the vehicle turns home, while it is outbound. It counts down between the checks of the budget."""
        spare_s = self.spare_s - TURN_HOME_S - (self._now_s - self._budget_checked_s)
        return max(min(spare_s, self.left_m / self._settings.speed_mps), 0.0) if self.outbound else None

    def above_ground(self, state: VehicleState) -> VehicleState:
        """With its height counted from the ground under it. A pilot may have taken off elsewhere than we first saw."""
        if self._site.grid.terrain is None:
            return state
        home_m = state.home_m if self._settings.passive and state.home_m else self.home_m
        return replace(state, position_m=self._site.above_ground(state.position_m, home_m))

    def endurance_s(self, height_m: float) -> float:
        """The seconds from now by which the vehicle must be above home, to land from that height with its reserve."""
        height_m += float(self._site.volume.surface.at(self.home_m) - terrain_of(self._site.grid).at(self.home_m))
        return self.budget.spare_s(WayHome(0, 0, height_m))[0] - TURN_HOME_S

    def objections(self) -> list[str]:
        """Why `start` would be refused on the ground."""
        found = self._vehicle.objections()
        if (state := self.state) is None or self._is_stale(state):
            return found or ["there is no current position from the vehicle; check its link and its fix"]
        if state.control is not Control.IDLE:
            found.append("the vehicle is already armed; land and disarm it, or set passive")
        if self._site.airspace.route(state.position_m[:2], self._site.home_m) is None:
            found.append("the vehicle stands outside the fence or on a blocked cell; move it, or change the area")
        altitude_m = self._site.altitude_m
        spare_s, limit = self.budget.spare_s(WayHome(altitude_m / self._settings.climb_mps, altitude_m, altitude_m))
        if spare_s < TURN_HOME_S:
            remedy = "charge the battery, raise max_time_s or max_distance_m, or fly lower"
            found.append(f"{limit} does not cover the climb, the landing and the reserve; {remedy}")
        if not self.planner_alive:
            found.append("the reconstructor and the planner are not ready; wait for them, or start them")
        return found

    def prepare(self) -> None:
        """On the ground, ask for the first path from where the vehicle stands, so that no battery waits for it."""
        assert self.state
        xy_m = self.state.position_m[:2]
        if self.follower is None or math.dist(xy_m, self.home_m) > ABOVE_HOME_M / 2:
            self.home_m = xy_m.copy()
            self._site.volume.cut_off(self.home_m)  # searches now, so that every way home is quick in flight
            self.follower = PathFollower(self._settings, self._site, self.state.position_m, self.home_m)
        self.follower.ask_if_due(self.left_m, self._now_s)

    def start(self) -> None:
        """Take off, go on after a pause or a hold, or take the vehicle back from the pilot."""
        state = self.state
        if self._phase is Phase.WAITING:
            if objections := self.objections():
                raise RadiomapError("; ".join(objections))
            self.prepare()
        elif not (self._hold or self._phase is Phase.RELEASED):
            raise RadiomapError(f"there is nothing to start while the flight is {self.phase.value}")
        elif state is None or self._is_stale(state) or not state.linked:
            raise RadiomapError("there is still no current position from the vehicle")
        elif self._hold:
            self._hold = None
            return
        else:
            self._check_take_back(state)
        self._vehicle.engage()
        self._enter(Phase.STARTING)

    def pause(self) -> None:
        """Brake along the path, and wait."""
        if self.phase not in STEERED:
            raise RadiomapError(f"there is nothing to pause while the flight is {self.phase.value}")
        if self.spare_s < TURN_HOME_S:
            raise RadiomapError("a pause would spend the reserve; take over with the remote control if you must")
        self._hold = Hold("operator", "paused by the operator; call start or return_home", math.inf)

    def return_home(self) -> None:
        """Fly home inside the fence, and land."""
        if self._phase not in STEERED:
            raise RadiomapError(f"radiomap is not steering while the flight is {self.phase.value}")
        self._turn_home("the operator called the vehicle home")

    def follow(self, points_m: np.ndarray, firm: int, answers: Handover | None) -> str:
        """Fly an (n, 3) path that has no `path_problem`. Returns why not."""
        if not (self.follower and (self.outbound or (answers and self.takes_paths))):
            return f"the flight is {self.phase.value}"
        return self.follower.follow(points_m, firm, answers, self._now_s)

    def brake(self) -> bool:
        """Brake along the path for good, because the program is ending. Returns whether more ticks are needed."""
        self._stopping = True
        if not (self._phase in STEERED and self.follower and self.state):
            return False
        moves = not self._is_stale(self.state) and math.hypot(*self.state.velocity_mps.tolist()) > AT_REST_MPS
        return moves or self.follower.trajectory.speed_mps > 0

    def stop(self, left_in_air: str = "") -> None:
        """End the flight where it is."""
        if left_in_air:
            self._enter(Phase.DONE, f"interrupted, and {left_in_air}", fault=True)
        elif self._phase is not Phase.DONE:
            self._enter(Phase.DONE, "interrupted")

    def tick(self, now_s: float) -> None:
        """Read the vehicle, decide, and send it one setpoint."""
        dt_s = max(now_s - self._now_s, 0.0) if self.state else 0.0
        self._now_s = now_s
        self.state = state = self._vehicle.state(now_s)
        if state is None:
            return
        if self._phase is Phase.WAITING and isinstance(self._vehicle, Aircraft):
            self.budget.own_return = self._vehicle.own_return()
        self.budget.update(state, dt_s, flying=self._phase is not Phase.WAITING and state.control is not Control.IDLE)
        self._see_who_flies(state)
        for step in (self._watch_position, self._watch_budget, self._watch_planner, self._end_hold, self._move_on):
            if self._phase in STEERED:
                assert self.follower
                step(state, self.follower)
        if self._phase in STEERED:
            assert self.follower
            self._steer(state, self.follower, min(dt_s, MAX_TICK_S))

    def _check_take_back(self, state: VehicleState) -> None:
        position_m = self._site.surface_from(self.home_m).lowered(state.position_m)
        if not self._site.volume.allows(position_m, keep_margin=False):
            raise RadiomapError("the vehicle is outside the fence or over a blocked cell; fly it back in first")
        trial = PathFollower(self._settings, self._site, state.position_m, self.home_m)
        spare_s, limit = self.budget.spare_s(trial.way_home())
        if self.budget.limited and spare_s < TURN_HOME_S + TAKE_BACK_S:
            raise RadiomapError(f"{limit} leaves no more than the way home and the reserve; land the vehicle")

    def _see_who_flies(self, state: VehicleState) -> None:
        phase = self._phase
        control = state.control
        if phase in (Phase.WAITING, Phase.DONE):
            return
        if not state.linked:
            if phase is not Phase.PASSIVE:
                self._enter(Phase.RELEASED, LINK_LOST, fault=True)
        elif control is Control.IDLE:
            if phase is Phase.STARTING and not self._has_flown:
                self._enter(Phase.WAITING, self._failure or "the start was cut short", fault=True)
            elif phase is Phase.LANDING:
                self._enter(Phase.DONE, self._reason, self._fault)
            elif phase is not Phase.PASSIVE or self.budget.time_s:
                self._enter(Phase.DONE, self._reason or "the vehicle has landed", self._fault or phase in STEERED)
        elif phase is Phase.STARTING and control is Control.OURS:
            self._enter(Phase.CLIMBING)
            self._take_control(state)
        elif control is Control.PILOT and phase not in (Phase.RELEASED, Phase.PASSIVE):
            reason = self._failure or "the pilot changed the flight mode"
            self._enter(Phase.RELEASED, reason, fault=bool(self._failure))
        elif phase is Phase.RELEASED and self._failure and not self._fault:  # it was not the pilot after all
            self._enter(Phase.RELEASED, self._failure, fault=True)

    @property
    def _failure(self) -> str:
        return self._vehicle.failure() if isinstance(self._vehicle, Autopilot) else ""

    def _watch_position(self, state: VehicleState, follower: PathFollower) -> None:
        if state.resets != self._resets:
            self._begin_trajectory(state)  # the old setpoint is now some way off, and the vehicle would dash to it
            self._hold_for_position("the position estimate was reset")
        elif self._is_stale(state):
            self._steering.forgive()
            self._hold_for_position("the GPS fix is lost" if state.dead_reckoning else "the position is stale")
        elif self._steering.stuck:
            self._give_up("the vehicle does not follow its setpoints")
        elif (state.accuracy_m or 0) <= self._allowed_error_m or self._ignores_gps:
            self._accurate_s = self._now_s
        elif self.outbound and self._now_s - self._accurate_s > self._settings.hold_s:
            self._turn_home("the GPS fix is too poor for the safety margin", fault=True)

    def _watch_budget(self, state: VehicleState, follower: PathFollower) -> None:
        if not self.budget.limited or self._now_s < self._check_budget_s:
            return
        self.spare_s, limit = self.budget.spare_s(follower.way_home())
        self._budget_checked_s = self._now_s
        self._check_budget_s = self._now_s + min(max((self.spare_s - TURN_HOME_S) / self.budget.spent_per_s, 0.5), 5)
        if self.spare_s < TURN_HOME_S and (self.outbound or self._hold) and not self._is_stale(state):
            fault = self.fault
            self._turn_home(self.reason if fault else f"{limit} leaves only the way home and the reserve", fault)

    def _watch_planner(self, state: VehicleState, follower: PathFollower) -> None:
        if self.outbound:
            follower.ask_if_due(self.left_m, self._now_s)
        starved = follower.trajectory.finished and follower.handover is not None
        if self.outbound and (starved or not self.planner_alive):
            reason = "the planner has given no path" if self.planner_alive else "the planner is silent"
            self._hold = self._hold or Hold("planner", reason, self._now_s + self._settings.planner_wait_s)
        elif self._hold and self._hold.cause == "planner":
            self._hold = None

    def _end_hold(self, state: VehicleState, follower: PathFollower) -> None:
        if not self._hold or self._now_s < self._hold.until_s:
            return
        if not self._is_stale(state):
            self._turn_home(self._hold.reason, fault=True)
        elif follower.trajectory.speed_mps == 0:
            self._give_up(self._hold.reason)

    def _move_on(self, state: VehicleState, follower: PathFollower) -> None:
        trajectory = follower.trajectory
        if self._hold:
            return
        if self._phase is Phase.CLIMBING and trajectory.along_m >= follower.survey_from_m:
            self._enter(Phase.SURVEYING)
        elif self._phase is Phase.RETURNING and trajectory.finished and self._steering.arrived:
            self._vehicle.land()
            self._enter(Phase.LANDING, self._reason, self._fault)
        elif self._phase is Phase.SURVEYING:
            flown = "the survey time is up" if self._settings.time_s else "the survey distance is flown"
            if follower.survey_m_until(trajectory.stop_m) >= self.left_m:
                self._turn_home(flown)
            elif trajectory.finished and not follower.handover:
                self._turn_home(PLANNER_DONE if follower.out_of_plans else flown)

    def _steer(self, state: VehicleState, follower: PathFollower, dt_s: float) -> None:
        trajectory = follower.trajectory
        age_s = self._now_s - state.time_s
        before_m = max(trajectory.along_m, follower.survey_from_m)
        holding = bool(self._hold) or self._stopping or state.dead_reckoning
        self._vehicle.command(self._steering.step(trajectory, state, age_s, dt_s, holding))
        self.surveyed_m += max(trajectory.along_m - before_m, 0.0)
        self.surveyed_s += dt_s * (self.phase is Phase.SURVEYING)

    def _take_control(self, state: VehicleState) -> None:
        prepared = not self._has_flown and self.follower and self.follower.join_climb(state.position_m)
        self._has_flown = True
        self._accurate_s = self._now_s
        self._begin_trajectory(state, self.follower if prepared else None)

    def _begin_trajectory(self, state: VehicleState, prepared: PathFollower | None = None) -> None:
        self.follower = prepared or PathFollower(self._settings, self._site, state.position_m, self.home_m)
        self._resets = state.resets
        self._check_budget_s = self._now_s
        self._steering.begin(state)
        if self._phase is Phase.RETURNING:
            self.follower.turn_home()
        if self.follower.lost:
            self._give_up("the vehicle is far outside the fence")

    def _hold_for_position(self, reason: str) -> None:
        if self._phase in STEERED and not (self._hold and self._hold.cause == "position"):
            self._hold = Hold("position", reason, self._now_s + self._settings.hold_s)

    def _turn_home(self, reason: str, fault: bool = False) -> None:
        assert self.follower
        if self._phase is Phase.RETURNING or self.follower.turn_home():
            self._enter(Phase.RETURNING, reason, fault)
        else:
            self._give_up(f"{reason}, and there is no way home inside the fence")

    def _give_up(self, reason: str) -> None:
        """An autopilot returns by itself. Any other vehicle holds until it can be guided again."""
        if isinstance(self._vehicle, Autopilot):
            self._vehicle.recall()
            self._enter(Phase.RELEASED, f"{reason}; {self._failure or 'the autopilot was told to return'}", fault=True)
        else:
            self._hold_for_position(reason)

    def _is_stale(self, state: VehicleState) -> bool:
        return not (
            abs(self._now_s - state.time_s) <= self._settings.stale_s and math.isfinite(sum(state.position_m.tolist()))
        )

    def _enter(self, phase: Phase, reason: str = "", fault: bool = False) -> None:
        self._phase = phase
        self._reason = reason
        self._fault = fault
        self._hold = None
