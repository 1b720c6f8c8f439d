"""The radiomap_reconstructor node: samples in, a map and its variance out."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future as RosFuture
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String, UInt32
from std_srvs.srv import Trigger

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.ros import conversions, display, topics
from radiomap_core.ros.node import ERROR, OK, WARN, Diagnosis, RadiomapNode, Worker
from radiomap_core.sample_store import POINT, SampleStore
from radiomap_core.settings.nodes import RECONSTRUCTOR, ReconstructorNodeSettings
from radiomap_core.site import Site
from radiomap_core.status import FlightStatus, Phase, PlannerStatus
from radiomap_reconstructor.reconstructor import Reconstructor

RESEND_AFTER_S = 0.5
LAST_SAMPLES_S = 2.0  # on the way out, how long to wait for a bridge that is stopping too


class Results(Protocol):
    """Keeps one survey's folder. Its methods run on the worker, and return what could not be written, or nothing."""

    def note(self, estimate: Estimate, status: FlightStatus, planner: PlannerStatus, took_s: float) -> str: ...

    def save(self, estimate: Estimate, points: np.ndarray, status: FlightStatus, planner: PlannerStatus) -> str: ...


class ReconstructorNode(RadiomapNode):
    def __init__(self, open_results: Callable[[ReconstructorNodeSettings, Site], Results]) -> None:
        super().__init__(RECONSTRUCTOR)
        self.settings = self.read_settings(ReconstructorNodeSettings)
        self._reconstructor, self._open_results = Reconstructor(self.settings), open_results
        self._worker = Worker(self)
        self._site: Site | None = None
        self._status, self._planner = FlightStatus(), PlannerStatus()
        self._estimate: Estimate | None = None
        self._askers: list[RosFuture] = []  # calls of `save` that wait
        self._saved: tuple[int, Phase] | None = None  # the samples and the phase that the folder reflects
        self._fault, self._exiting = "", False
        self._updates, self._took_s, self._updated_s, self._grew_s = 0, 0.0, 0.0, 0.0

        self._estimate_out, self._legend_out = self.advertise(topics.ESTIMATE), self.advertise(topics.MARKERS)
        self._map_out, self._variance_out = self.advertise(topics.MAP), self.advertise(topics.VARIANCE)
        self._resend_out = self.advertise(topics.RESEND)
        self.listen(topics.SITE, self._on_site)
        self.listen(topics.SAMPLES, self._on_samples, latched=False)
        self.listen_to_json(topics.STATUS, FlightStatus, self._on_status)
        self.listen_to_json(topics.PLANNER_STATUS, PlannerStatus, self._on_planner)
        self.create_service(Trigger, "save", self._on_save, callback_group=ReentrantCallbackGroup())
        self.every(0.25, self._work)

    def diagnose(self) -> Diagnosis:
        if not (self._site and (estimate := self._estimate)):
            return Diagnosis(OK, "making the first map" if self._site else "waiting for the bridge", {})
        values = {
            "samples": len(self._store),
            "updates": self._updates,
            "update_s": self._took_s,
            "expected_error_db": estimate.expected_error_db(self._site.obstacles),
            "prior_check": estimate.check and estimate.check.describe(),
            "complete": self._complete,
        }
        if self._fault:
            return Diagnosis(ERROR, self._fault, values)
        if self._complete:
            return Diagnosis(OK, f"the results are in {self.settings.out}", values)
        if estimate.check and estimate.check.leans_on_kriging:
            return Diagnosis(WARN, "mapping; the prior does not suit this site, so the map leans on kriging", values)
        return Diagnosis(OK, "mapping", values)

    def finish(self) -> None:
        if self._site:
            self.spin_until(lambda: self._status.phase is Phase.DONE and not self._behind, LAST_SAMPLES_S)
        self._exiting = True
        self.spin_until(lambda: not self._worker.busy)
        if self._site and len(self._store) and not self._complete:
            self._update(self._site, save=True)
            self.spin_until(lambda: not self._worker.busy)
            if self._fault:
                raise RadiomapError(self._fault)

    @property
    def _behind(self) -> bool:
        return len(self._store) < self._status.counts.get("samples", 0)

    @property
    def _complete(self) -> bool:
        return self._saved == (len(self._store), Phase.DONE) and not self._behind

    def _on_site(self, message: String) -> None:
        site = Site.from_json(message.data)
        if not (self._site and self._site.flight_id == site.flight_id):
            self._site, self._store = site, SampleStore(site.grid)
            self._results = self._open_results(self.settings, site)
            self._status, self._estimate, self._saved, self._fault = FlightStatus(), None, None, ""

    def _on_samples(self, cloud: PointCloud2) -> None:
        if self._site:
            held = len(self._store)
            self._store.add(conversions.from_cloud(cloud, POINT).ravel())
            if len(self._store) > held:
                self._grew_s = time.monotonic()
                self._work()

    def _on_status(self, status: FlightStatus) -> None:
        if self._site and status.flight_id == self._site.flight_id:
            if not self._behind:
                self._grew_s = time.monotonic()
            self._status = status
            if self._behind and time.monotonic() - self._grew_s > RESEND_AFTER_S:
                self._grew_s = time.monotonic()
                self._resend_out.publish(UInt32(data=len(self._store)))
            self._work()

    def _on_planner(self, planner: PlannerStatus) -> None:
        self._planner = planner

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        fault = "there are no samples yet"
        if self._site and len(self._store):
            saved: RosFuture = RosFuture(executor=self.executor)
            self._askers.append(saved)
            await saved
            fault = str(saved.result())
        response.success, response.message = not fault, fault or f"the results are in {self.settings.out}"
        return response

    def _work(self) -> None:
        if self._worker.busy or self._exiting or not (self._site and self._status.flight_id):
            return
        request, held = self._status.request, self._store.mapped
        included = int(self._estimate.count.sum()) if self._estimate else -1
        rested = time.monotonic() - self._updated_s >= self.settings.update_s
        ended = self._status.phase is Phase.DONE and len(self._store) and not (self._behind or self._complete)
        if self._askers or (ended and (rested or not self._fault)):
            self._update(self._site, save=True)
        elif (request and included < request.mapped <= held) or (included < held and rested and not self._behind):
            self._update(self._site, save=False)

    def _update(self, site: Site, save: bool) -> None:
        """Reconstruct, publish and write on the worker, from a snapshot."""
        observed_db, count, points = self._store.means.observed_db, self._store.means.count.copy(), self._store.points
        results, status, planner, last = self._results, self._status, self._planner, self._estimate

        def job() -> tuple[Estimate, float, str]:
            estimate, took_s, fault = last, self._took_s, ""
            if estimate is None or not np.array_equal(estimate.count, count):
                began_s = time.monotonic()
                estimate = self._reconstructor.reconstruct(site.grid, observed_db, count)
                estimate = replace(estimate, anchor=site.anchor, altitude_m=site.altitude_m)
                took_s = time.monotonic() - began_s
                self._publish(estimate, site)
                fault = results.note(estimate, status, planner, took_s)
            return estimate, took_s, results.save(estimate, points, status, planner) if save else fault

        askers, self._askers = self._askers, []
        self._worker.run(job, partial(self._updated, site, (len(points), status.phase) if save else None, askers))

    def _updated(self, site: Site, saved: tuple[int, Phase] | None, askers: list[RosFuture], job: Future) -> None:
        estimate, took_s, fault = job.result()
        for asker in askers:
            asker.set_result(fault)
        if site is self._site:
            self._updates += estimate is not self._estimate
            self._estimate, self._took_s, self._fault, self._updated_s = estimate, took_s, fault, time.monotonic()
            if saved and not fault:
                self._saved = saved
            self.report()
        self._work()

    def _publish(self, estimate: Estimate, site: Site) -> None:
        stamp_ns, grid = self.stamp_ns(), site.grid
        self._estimate_out.publish(conversions.estimate_to_cloud(estimate, stamp_ns))
        levels, variance = display.level_range(estimate.rss_dbm), estimate.std_db**2
        top = max(float(np.percentile(variance, 99)), 1e-6)
        self._map_out.publish(display.to_occupancy_grid(estimate.rss_dbm, levels, grid, 0.0, stamp_ns))
        self._variance_out.publish(display.to_occupancy_grid(variance, (0, top), grid, site.altitude_m / 2, stamp_ns))
        self._legend_out.publish(display.legend(grid, levels, top))
