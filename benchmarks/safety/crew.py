"""Everybody around the bridge: an operator who does as told, a pilot, a planner, and bad luck."""

import re
from collections import deque
from contextlib import suppress

import numpy as np
from scipy import ndimage

from benchmarks.safety.judge import Judge
from benchmarks.safety.scenario import Fault, Scenario
from radiomap_core.errors import RadiomapError
from radiomap_core.layers import Layers, nearest_altitude
from radiomap_core.site import Site
from radiomap_core.status import Phase, PlanRequest
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.simulation.autopilot.link import SimulatedLink
from uav_sim_bridge.vehicles.px4.modes import Mode
from uncertainty_planner.answer import path_request
from uncertainty_planner.planners import make_planner
from uncertainty_planner.settings import PlannerNodeSettings

ADVICE = re.compile(r"([A-Z_]+) is [^:;]*: set it to (?:at least )?(-?\d+)")
TAKE_BACK_AFTER_S = 4.0
TAKE_BACK_TRIES = 3
EFFORT = 0.05  # of the planner's search: a rougher tour is no easier to fly, and much cheaper to find
COLLAPSED = 0.065  # of a full charge, just under BAT_CRIT_THR


class Operator:
    """Calls `start`, mends what a refusal names, with the first value that it advises, and tries again."""

    def __init__(self, scenario: Scenario, flight: FlightSession, link: SimulatedLink, judge: Judge) -> None:
        self._flight = flight
        self._airframe = link.endpoint.airframe
        self._judge = judge
        self.started_s: float | None = None
        self.tries = TAKE_BACK_TRIES * scenario.takes_back
        self._due_s = 3.0

    def act(self, now_s: float) -> None:
        """Called on every tick."""
        phase = self._flight.mission.phase
        airframe = self._airframe
        if phase is Phase.WAITING and self.started_s is None and now_s >= self._due_s:
            self._due_s = now_s + 1
            self.started_s = now_s if self._start() else None
        elif phase is not Phase.RELEASED and self.started_s is not None:
            self._due_s = now_s + TAKE_BACK_AFTER_S
        elif phase is Phase.RELEASED and self.tries and now_s >= self._due_s:
            self._due_s = now_s + TAKE_BACK_AFTER_S
            self.tries = self.tries - 1
            if airframe.body.above_ground_m > 3 and self._start():
                self._judge.hand_back()
                self.tries = 0

    def _start(self) -> bool:
        try:
            self._flight.start()
        except RadiomapError as refusal:
            self._mend(str(refusal))
            return False
        self._judge.started()
        return True

    def _mend(self, refusal: str) -> None:
        airframe = self._airframe
        for name, value in ADVICE.findall(refusal):
            airframe.parameters[name] = type(airframe.parameters[name])(value)
        if "RALLY points are stored" in refusal:
            airframe.rally_points_m.clear()
        if "RC was never heard" in refusal:
            airframe.rc_lost = False
        if airframe.arming_fault in refusal:
            airframe.arming_fault = ""


class SlowPlanner:
    """The default planner, which answers `planning_s` after each request.

    Its map is no reconstruction: the uncertainty is a random field that falls where readings were taken.
    """

    def __init__(self, scenario: Scenario, flight: FlightSession) -> None:
        self._flight = flight
        self._planning_s = scenario.planning_s
        self._site = Site.from_json(flight.site.to_json())
        self._settings = PlannerNodeSettings.pick({"seed": scenario.seed, "effort": EFFORT})
        self._planner = make_planner(self._settings)
        shape = (1, len(self._site.altitudes_m), *self._site.grid.shape)
        self._std_db = 8 * ndimage.uniform_filter(np.random.default_rng(scenario.seed).random(shape), 3)
        self._asked: PlanRequest | None = None
        self._due_s = self.dead_until_s = 0.0

    def act(self, now_s: float) -> None:
        """Called on every tick."""
        if (request := self._flight.request) is not self._asked:
            self._asked = request
            self._due_s = now_s + self._planning_s
        if request and now_s >= max(self._due_s, self.dead_until_s):
            self._due_s = np.inf
            path = self._planner.plan_path(self._layers(), path_request(self._site, request, self._settings))
            self._flight.offer_path(path.points_m, path.firm, request.stamp_ns)

    def _layers(self) -> Layers:
        site = self._site
        position_m = self._flight.store.samples().position_m
        altitudes_m = np.array(site.altitudes_m)
        count = np.zeros(self._std_db.shape, int)
        nearest = nearest_altitude(position_m[:, 2], altitudes_m)
        np.add.at(count[0], (nearest, *site.grid.cells_at(position_m[:, :2]).T), 1)
        std_db = self._std_db / (1 + (count > 0))
        return Layers(site.grid, ("signal",), altitudes_m, np.full(count.shape, -70.0), std_db, count, np.ones(1))


class BadLuck:
    """Injects the scenario's faults, and tells the judge."""

    def __init__(
        self, scenario: Scenario, flight: FlightSession, link: SimulatedLink, planner: SlowPlanner, judge: Judge
    ) -> None:
        self._scenario = scenario
        self._flight = flight
        self._link = link
        self._planner = planner
        self._judge = judge
        self.waiting = deque(scenario.faults)
        self.interrupted = self._pauses = False
        self._rc_back_s = self._fence_back_s = np.inf
        self._ceiling_m = self._paused_until_s = self.stalled_until_s = self._no_fix_until_s = 0.0
        self._wind_back_s = np.inf
        self._wind_limit_mps = 0.0

    def act(self, now_s: float, started_s: float) -> None:
        """Called on every step of the stand-in, also while the bridge is closing."""
        airframe = self._link.endpoint.airframe
        while self.waiting and now_s >= started_s + self.waiting[0].at_s:
            fault = self.waiting.popleft()
            self._judge.faults.append((fault.kind, now_s, now_s + fault.lasts_s))
            self._inject(fault, now_s)
        airframe.fix_lost = now_s < self._no_fix_until_s
        if now_s >= self._wind_back_s:
            airframe.parameters["COM_WIND_MAX"] = self._wind_limit_mps
            self._wind_back_s = np.inf
        if now_s >= self._rc_back_s:
            airframe.rc_lost = False
            self._rc_back_s = np.inf
        if now_s >= self._fence_back_s:
            airframe.parameters["GF_MAX_VER_DIST"] = self._ceiling_m
            self._fence_back_s = np.inf

    def command(self) -> None:
        """Called between ticks, for what goes through the bridge's own commands."""
        paused = self._flight.mission.phase is Phase.PAUSED
        with suppress(RadiomapError):
            if self._pauses:
                self._pauses = False
                self._flight.pause()
            elif paused and self._link.now_s >= self._paused_until_s:
                self._flight.start()

    def _inject(self, fault: Fault, now_s: float) -> None:
        link = self._link
        kind = fault.kind
        until_s = now_s + fault.lasts_s
        airframe = link.endpoint.airframe
        body = link.endpoint.airframe.body
        if kind in ("sticks", "mode switch"):
            self._take_over(Mode.POSITION if kind == "sticks" else None, now_s)
        elif kind == "rc loss":
            airframe.rc_lost = True
            self._rc_back_s = until_s
        elif kind == "fence failsafe":
            self._ceiling_m = airframe.parameters["GF_MAX_VER_DIST"]
            self._fence_back_s = until_s
            airframe.parameters["GF_MAX_VER_DIST"] = 0.1
        elif kind == "battery collapse":
            body.charge = min(body.charge, COLLAPSED + self._scenario.conditions.sag)
        elif kind == "position reset":  # from one side of the error's circle to the other
            body.error_m = -self._scenario.conditions.position_error_m * body.error_m / (abs(body.error_m) or 1)
        elif kind == "heading reset":
            body.heading_deg += 15
        elif kind == "no positions":
            link.endpoint.blind_until_s = until_s
        elif kind == "lost fix":
            self._no_fix_until_s = until_s
        elif kind == "stall":
            self.stalled_until_s = until_s
        elif kind == "short of time":
            airframe.short_of_time = True
        elif kind == "wind limit" and airframe.parameters["COM_WIND_MAX"] > 0:
            self._wind_limit_mps = airframe.parameters["COM_WIND_MAX"]
            self._wind_back_s = until_s
            airframe.parameters["COM_WIND_MAX"] = 1e-6
        elif kind == "dead planner":
            self._planner.dead_until_s = until_s
        link.endpoint.resets += kind.endswith("reset")
        if kind in ("link loss", "uplink loss"):
            link.no_uplink_until_s = until_s
        if kind in ("link loss", "downlink loss"):
            link.no_downlink_until_s = until_s
        if kind == "pause":
            self._pauses = True
            self._paused_until_s = until_s
        self.interrupted |= kind == "Ctrl-C"

    def _take_over(self, mode: Mode | None, now_s: float) -> None:
        """A pilot needs a remote control, and picks a mode that differs from the one that is being flown or set up."""
        airframe = self._link.endpoint.airframe
        choices = (Mode.HOLD, Mode.RETURN) if airframe.mode is Mode.OFFBOARD else (Mode.POSITION,)
        if airframe.armed and not airframe.rc_lost:
            airframe.switch(mode or choices[self._scenario.seed % len(choices)])
            self._judge.pilot_s = self._judge.pilot_s or now_s
