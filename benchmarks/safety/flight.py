"""One scenario, flown by the bridge's own session and PX4 vehicle against the stand-in, on a simulated clock."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.safety.crew import BadLuck, Operator, SlowPlanner
from benchmarks.safety.judge import Judge, Verdict
from benchmarks.safety.scenario import ANCHOR, Scenario
from radiomap_core.files.folder import SAMPLES
from radiomap_core.files.sample_log import read_samples
from radiomap_core.samples import Samples
from radiomap_core.status import Phase
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint
from uav_sim_bridge.simulation.autopilot.link import SimulatedLink
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.vehicle import Px4Vehicle

TICK_S = 0.1  # half the bridge's own rate, for half the cost
READ_EVERY_TICKS = 10
RALLY_POINT_M = 30 + 30j
CARRIED_AT_S = 1.0
NEVER_STARTS_S = 30.0
NEVER_ENDS_S = 500.0
# After these, the flight is judged as it stands.
PILOT_FLIES_S = 6.0
HOVERS_S = 15.0


class Flight:
    """`fly` once. Afterwards `session` and `airframe` are as the flight left them."""

    def __init__(self, scenario: Scenario, out: Path) -> None:
        self._scenario = scenario
        self.airframe = Airframe(scenario.parameters, scenario.endurance_s, scenario.conditions)
        self.airframe.body.xy_m = complex(*scenario.site.home_m)
        if scenario.hills.bells:  # it stands at the height of home until it has been carried there
            self.airframe.body.ground_m = lambda xy_m: scenario.ground_m(xy_m) if self._flew else 0.0
        self.airframe.rc_lost = "remote control off" in scenario.unready
        self.airframe.arming_fault = "Compass 0 uncalibrated" if "own check fails" in scenario.unready else ""
        if "rally point" in scenario.unready:
            self.airframe.rally_points_m.append(RALLY_POINT_M)
        endpoint = Endpoint(self.airframe, ANCHOR)
        endpoint.clock_rate = scenario.clock_rate
        if scenario.timesync:
            endpoint.timesync_target = {}
        endpoint.accuracy_m = scenario.conditions.position_error_m
        self._link = link = SimulatedLink(endpoint, **scenario.link, seed=scenario.seed)
        settings = BridgeSettings(out=str(out), vehicle="px4", signal="topic", sample_rate_hz=1.0, **scenario.settings)
        site = replace(scenario.site, settings=settings.model_dump(mode="json"))
        self._signal = PushedSignal("the benchmark", lambda: link.now_s)
        self.session = FlightSession(
            settings,
            site,
            Px4Vehicle(link, settings, site),
            self._signal,
            Samples.empty(),
            lambda: int(link.now_s * 1e9),
        )
        self._judge = Judge(scenario, self.airframe, TICK_S)
        self._operator = Operator(scenario, self.session, link, self._judge)
        self._planner = SlowPlanner(scenario, self.session)
        self._luck = BadLuck(scenario, self.session, link, self._planner, self._judge)
        link.on_step = self._on_step
        link.on_delivery = self._judge.on_delivery
        self._closed = False
        self._moved_s = 0.0
        self._flew = False

    def fly(self) -> Verdict:
        """Until the vehicle has landed, or is left to the pilot."""
        try:
            tick = 0
            while not self._is_over():
                now_s = self._link.wait(TICK_S)
                tick = tick + 1
                if tick == round(CARRIED_AT_S / TICK_S):
                    self.airframe.body.xy_m = complex(*self._scenario.armed_at_m)
                if now_s < self._luck.stalled_until_s:
                    continue
                if self._luck.interrupted:
                    self._close()
                if not self._closed:
                    self._tick(now_s, tick)
        finally:
            self._close()
        log = self.session.log.path.with_name(SAMPLES)
        samples = read_samples(log) if log.exists() else Samples.empty()
        return self._judge.verdict(dict(zip(samples.rss_dbm.round(1).tolist(), samples.position_m, strict=True)))

    def _tick(self, now_s: float, tick: int) -> None:
        body = self.airframe.body
        if tick % READ_EVERY_TICKS == 0:
            level_dbm = round(-100 + 0.1 * tick / READ_EVERY_TICKS, 1)  # each reading is known by its level
            self._signal.push(level_dbm)
            if body.above_ground_m > 1:
                self._judge.readings[level_dbm] = now_s, body.xy_m, body.above_ground_m
        self.session.tick(now_s, planner_alive=now_s >= self._planner.dead_until_s)
        self._operator.act(now_s)
        self._planner.act(now_s)
        self._luck.command()

    def _on_step(self) -> None:
        if self._operator.started_s is not None:
            self._luck.act(self._link.now_s, self._operator.started_s)
        self._judge.on_step()

    def _close(self) -> None:
        if not self._closed:
            self._closed = True
            self.session.close()
            self._judge.closed(warned=bool(self.session.left_in_air))

    def _is_over(self) -> bool:
        airframe = self.airframe
        now_s = self._link.now_s
        pilot_s = self._judge.pilot_s
        self._flew |= airframe.armed
        if not airframe.armed:
            return self._flew or now_s > NEVER_STARTS_S
        phase = self.session.mission.phase
        hands_off = self._closed or (phase is Phase.RELEASED and not self._operator.tries)
        if not hands_off or airframe.mode is not Mode.HOLD:
            self._moved_s = now_s
        left_to_pilot = hands_off and pilot_s is not None and now_s - pilot_s > PILOT_FLIES_S
        return left_to_pilot or now_s - self._moved_s > HOVERS_S or now_s > NEVER_ENDS_S


def fly(scenario: Scenario) -> Verdict:
    """Fly a scenario into a folder that is then removed."""
    with TemporaryDirectory(prefix="radiomap-safety-") as out:
        return Flight(scenario, Path(out)).fly()
