"""The bridge without ROS: a mission, its samples and their log, behind methods that any thread may call."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.files.folder import SAMPLES
from radiomap_core.files.sample_log import SampleLog, restore_log
from radiomap_core.geo.path_check import path_problem
from radiomap_core.geo.terrain import SMOOTH_WITHIN_M
from radiomap_core.sample_store import SampleStore
from radiomap_core.samples import MAX_LEVEL_DB, Samples
from radiomap_core.site import SITE_FILE, Site
from radiomap_core.status import FlightStatus, Phase, PlanRequest
from uav_sim_bridge.interfaces import Aircraft, Control, Signal, Simulated, Vehicle
from uav_sim_bridge.mission.path_follower import Handover
from uav_sim_bridge.mission.plan_requests import PlanRequests
from uav_sim_bridge.mission.recorder import Recorder
from uav_sim_bridge.mission.state_machine import StateMachine
from uav_sim_bridge.receivers.simulated import MapSignal
from uav_sim_bridge.settings.node import BridgeSettings

MAX_PATH_AGE_NS = 5 * 10**9
SIGNAL_SILENT_S = 30.0
SUGGEST_EVERY_S = 10.0
PREPARE_EVERY_S = 1.0
BRAKING_S = 15.0
BRAKING_TICK_S = 0.05
IN_TRANSIT = (Phase.WAITING, Phase.STARTING, Phase.CLIMBING, Phase.LANDING)


class FlightSession:
    """One flight into one folder. Commands raise RadiomapError when they are refused."""

    def __init__(
        self,
        settings: BridgeSettings,
        site: Site,
        vehicle: Vehicle,
        signal: Signal,
        earlier: Samples,
        stamp_ns: Callable[[], int],
    ) -> None:
        """`earlier` is what the log already holds; `stamp_ns` reads the clock that messages are stamped with."""
        self.site = site
        self.signal = signal
        self.mission = StateMachine(settings, site, vehicle)
        self.store = SampleStore(site.grid, site.floor_db)
        self.store.append(earlier)
        out = Path(settings.out)
        if settings.resume:
            restore_log(out / SAMPLES, earlier, site.anchor)
        self.log = SampleLog(out / SAMPLES, site.anchor)
        write_text(out / SITE_FILE, site.to_json())
        self.request: PlanRequest | None = None
        self.refused_paths = 0
        self.left_in_air = ""  # after `close`: what the pilot must know
        self._settings = settings
        self._vehicle = vehicle
        self._stamp_ns = stamp_ns
        off_m = SMOOTH_WITHIN_M if site.grid.terrain else 0.0
        self._recorder = Recorder(settings, [site.altitudes_m[0] - off_m, site.altitudes_m[-1] + off_m], site.flight)
        self._lock = threading.Lock()
        # Paths are checked outside the lock, so as not to hold up the setpoints, and threads cannot share a geometry.
        self._site_for_paths = Site.from_json(site.to_json())
        self._site_for_paths.volume.cut_off(site.home_m)
        self._began_ns = stamp_ns()
        self._requests = PlanRequests(settings, site, stamp_ns)
        self._asked_for: Handover | None = None
        self._starts_itself = isinstance(vehicle, Simulated)
        self._log_from_s = float(earlier.time_s.max(initial=0))
        self._log_offset_s: float | None = None
        self._now_s = 0.0
        self._heard_s = -np.inf
        self._suggested_s = -np.inf
        self._prepare_s = -np.inf

    def tick(self, now_s: float, planner_alive: bool) -> None:
        """Advance the flight to a time on the loop's clock. Call it about 20 times a second."""
        with self._lock:
            self._now_s = now_s
            self.mission.planner_alive = planner_alive
            self.mission.tick(now_s)
            self._sample()
            if self._starts_itself and not self._objections():
                self._start()
            elif self.mission.phase is Phase.WAITING and now_s >= self._prepare_s:
                self._prepare_s = now_s + PREPARE_EVERY_S
                if not (self._awaits_initial_samples or self._objections()):
                    self.mission.prepare()
            self._update_request()

    def start(self) -> None:
        """Take off, go on after a pause or a hold, or take the vehicle back from the pilot."""
        with self._lock:
            if self.mission.phase is Phase.WAITING and (objections := self._objections()):
                raise RadiomapError("; ".join(objections))
            self._start()

    def pause(self) -> None:
        """Brake along the path, and wait."""
        with self._lock:
            self.mission.pause()

    def return_home(self) -> None:
        """Fly home inside the fence, and land."""
        with self._lock:
            self.mission.return_home()

    def offer_path(self, points_m: np.ndarray, firm: int, stamp_ns: int) -> str:
        """Fly the (n, 2) or (n, 3) path if it is current and safe, whoever sent it. Plan again after `firm` points.

        Only the answer to a request has its heights flown. Returns why not, unless the path was only a repeat.
        """
        with self._lock:
            answers = self._answered_by(stamp_ns)
            follower = self.mission.follower
            home_m = self.mission.home_m
            if not (answers and points_m.shape[1] > 2):
                z_m = (
                    follower.trajectory.point_at(follower.joins_at_m(answers))[2] if follower else self.site.altitude_m
                )
                points_m = np.column_stack([points_m[:, :2], np.full(len(points_m), z_m)])
        problem = path_problem(self._site_for_paths.volume, points_m, home_m)
        with self._lock:
            answers = self._answered_by(stamp_ns)
            if self._settings.passive or (not answers and stamp_ns in self._requests.stamps_ns):
                return ""
            if not answers and (stamp_ns <= self._began_ns or abs(self._stamp_ns() - stamp_ns) > MAX_PATH_AGE_NS):
                problem = "it is stale; stamp it with the current time"
            problem = problem or self.mission.follow(points_m, firm, answers)
            if problem:
                self.refused_paths += 1
                if answers and self.mission.follower:
                    self.mission.follower.handover = None  # so that the next tick asks afresh
            self._update_request()
        return problem

    def status(self) -> FlightStatus:
        """Where the flight stands, and on the ground why it cannot start."""
        with self._lock:
            mission = self.mission
            reason = mission.reason
            if mission.phase is Phase.WAITING:
                reason = "; ".join(self._objections()) or f"{reason + '; ' if reason else ''}ready; call start"
            counts = {
                "samples": len(self.store),
                "mapped": self.store.mapped,
                "missing": self._recorder.missing,
                "unplaced": self._recorder.unplaced,
                "outside": self.store.outside,
                "unlisted": self.store.unlisted,
                "refused_paths": self.refused_paths,
            }
            flown_m = mission.budget.distance_m if self._settings.passive else mission.surveyed_m
            battery = mission.budget.battery
            if battery is None and isinstance(self._vehicle, Simulated):
                battery = mission.budget.share_left
            age_s = self._now_s - mission.state.time_s if mission.state else math.inf
            return FlightStatus(
                flight_id=self.site.flight_id,
                stamp_ns=self._stamp_ns(),
                phase=mission.phase,
                reason=reason,
                fault=mission.fault,
                steps=flown_m / self.site.grid.resolution_m,
                distance_m=mission.budget.distance_m,
                time_s=mission.budget.time_s,
                battery=battery,
                time_left_s=mission.time_left_s,
                position_age_s=max(age_s, 0.0) if math.isfinite(age_s) else None,
                counts=counts,
                request=self.request,
            )

    def course_m(self) -> np.ndarray:
        """The (n, 3) polyline that the vehicle is about to fly, from its setpoint on. Empty while it flies none."""
        with self._lock:
            follower = self.mission.follower
            if not follower or self.mission.phase in (Phase.LANDING, Phase.RELEASED, Phase.DONE):
                return np.empty((0, 3))
            return follower.trajectory.points_until(follower.trajectory.end_m)

    def close(self) -> None:
        """Let go of the vehicle first, then finish the log. A flight that never began leaves the folder free."""
        with self._lock:
            self._starts_itself = False
            self.request = None
            self._let_go()
        self.signal.close()
        self.log.close()
        if not len(self.store) and not self._settings.resume:
            self.log.path.unlink(missing_ok=True)
            self.log.path.with_name(SITE_FILE).unlink(missing_ok=True)

    @property
    def _awaits_initial_samples(self) -> bool:
        return isinstance(self.signal, MapSignal) and self._settings.initial > 0 and not len(self.store)

    def _let_go(self) -> None:
        """An autopilot is handed a vehicle at rest: from full speed it would not stop on the checked path."""
        vehicle = self._vehicle
        mission = self.mission
        try:
            for _ in range(round(BRAKING_S / BRAKING_TICK_S)):
                if not (isinstance(vehicle, Aircraft) and mission.brake()):
                    break
                self._now_s = vehicle.wait(BRAKING_TICK_S)
                mission.tick(self._now_s)
                self._sample()
        finally:
            vehicle.close()
            if isinstance(vehicle, Aircraft) and not self._settings.passive:
                self.left_in_air = vehicle.left_in_air()
            mission.stop(self.left_in_air)
            if self.left_in_air:
                logging.getLogger(__name__).error(self.left_in_air)

    def _answered_by(self, stamp_ns: int) -> Handover | None:
        return self._asked_for if self.request and stamp_ns == self.request.stamp_ns else None

    def _objections(self) -> list[str]:
        found = self.mission.objections()
        if not self._settings.simulates_signal and self._now_s - self._heard_s > SIGNAL_SILENT_S:
            found.append(f"there is no reading from the signal ({self.signal.describe()}); check the radio")
        return found + ([self.log.fault] if self.log.fault else [])

    def _start(self) -> None:
        on_ground = self.mission.phase is Phase.WAITING
        self.mission.start()
        self._starts_itself = False
        x_m, y_m = self.mission.home_m.tolist()
        if on_ground and (x_m, y_m) != self.site.home_m:
            with suppress(OSError, RadiomapError):  # the earlier file stays, and the vehicle is already arming
                write_text(self.log.path.with_name(SITE_FILE), replace(self.site, home_m=(x_m, y_m)).to_json())
        if isinstance(self.signal, MapSignal) and not len(self.store):
            self._record(self.signal.known_before_take_off(self.site.altitudes_m))

    def _sample(self) -> None:
        state = self.mission.state
        phase = self.mission.phase
        if state is None:
            return
        state = self.mission.above_ground(state)
        self._recorder.track(state, phase in IN_TRANSIT)
        readings = self.signal.read(state.position_m)
        if any(abs(reading.rss_dbm) < MAX_LEVEL_DB for reading in readings):
            self._heard_s = self._now_s
        if phase in (Phase.WAITING, Phase.DONE) or state.control is Control.IDLE:
            return
        if self._log_offset_s is None:
            self._log_offset_s = self._log_from_s - self._now_s + self._settings.latency_s
        if samples := self._recorder.place(readings, self._now_s):
            self._record(replace(samples, time_s=samples.time_s + self._log_offset_s))

    def _record(self, samples: Samples) -> None:
        self.log.append(samples)
        self.store.append(samples)

    def _update_request(self) -> None:
        mission = self.mission
        follower = self.mission.follower
        if mission.phase is Phase.PASSIVE:
            if mission.state and self._now_s - self._suggested_s >= SUGGEST_EVERY_S:
                self._suggested_s = self._now_s
                self.request = self._requests.for_pilot(mission, self.store.mapped)
        elif not (follower and follower.handover and mission.takes_paths):
            self.request = self._asked_for = None
        elif follower.handover is not self._asked_for:
            self._asked_for = follower.handover
            self.request = self._requests.for_handover(mission, follower, follower.handover, self.store.mapped)
