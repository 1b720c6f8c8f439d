"""The radiomap_reconstructor node: samples in, layers and their variance out."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from nav_msgs.msg import Path
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future as RosFuture
from std_srvs.srv import Trigger

from radiomap_core.errors import RadiomapError
from radiomap_core.layers import Layers, keep_best_heard, most_transmitters
from radiomap_core.ros import conversions, topics
from radiomap_core.ros.follower import FollowerNode
from radiomap_core.ros.node import ERROR, OK, WARN, Diagnosis
from radiomap_core.ros.worker import Worker
from radiomap_core.sample_store import to_samples
from radiomap_core.samples import Samples
from radiomap_core.settings.nodes import RECONSTRUCTOR, ReconstructorNodeSettings
from radiomap_core.site import Site
from radiomap_core.status import Phase, PlannerStatus
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.ros.inbox import SampleInbox
from radiomap_reconstructor.ros.maps import MapTopics
from radiomap_reconstructor.ros.outputs import Page, Results, Snapshot

LAST_SAMPLES_S = 5.0  # on the way out, how long to wait for a bridge that is stopping too


class ReconstructorNode(FollowerNode):
    """Maps when a plan waits for it, every `update_s` otherwise, and saves when asked and at the end."""

    def __init__(
        self,
        open_results: Callable[[ReconstructorNodeSettings, Site], Results],
        open_page: Callable[[ReconstructorNodeSettings], Page],
    ) -> None:
        super().__init__(RECONSTRUCTOR)
        self.settings = self.read_settings(ReconstructorNodeSettings)
        self._reconstructor, self._open_results = Reconstructor(self.settings), open_results
        self._page, self._worker = open_page(self.settings), Worker(self)
        self._layers: Layers | None = None
        self._planner = PlannerStatus()
        self._askers: list[RosFuture] = []  # calls of `save` that wait
        self._saved: tuple[int, Phase] | None = None  # the samples and the phase that the folder reflects
        self._fault, self._exiting = "", False
        self._mapped, self._updates, self._took_s, self._updated_s = -1, 0, 0.0, 0.0

        self._maps, self._inbox = MapTopics(self), SampleInbox(self, self._work)
        self.follow(self.settings.binding)
        self.listen_to_json(topics.PLANNER_STATUS, PlannerStatus, self._on_planner)
        if self.settings.view_port:
            self.listen(topics.PATH, self._on_path)
        self.create_service(Trigger, "save", self._on_save, callback_group=ReentrantCallbackGroup())
        self.every(0.25, self._work)

    def diagnose(self) -> Diagnosis:
        if not ((site := self.binding.site) and (layers := self._layers)):
            return Diagnosis(OK, "making the first map" if site else "waiting for the bridge", {})
        check = layers.checks[layers.main_layer[0]] if layers.checks else None
        values = {
            "samples": len(self._inbox.store),
            "updates": self._updates,
            "update_s": self._took_s,
            "expected_error_db": self._expected_error_db,
            "prior_check": check and check.describe(),
            "complete": self._complete,
        }
        if self._fault:
            return Diagnosis(ERROR, self._fault, values)
        if self._complete:
            return Diagnosis(OK, f"the results are in {self.settings.out}", values)
        if check and check.leans_on_kriging:
            return Diagnosis(WARN, "mapping; the prior does not suit this site, so the map leans on kriging", values)
        return Diagnosis(OK, "mapping", values)

    def finish(self) -> None:
        try:
            if self.status.flight_id:
                self.spin_until(lambda: self.status.phase is Phase.DONE and not self._inbox.behind, LAST_SAMPLES_S)
            self._exiting = True
            self.spin_until(lambda: not self._worker.busy)
            if (site := self.binding.site) and len(self._inbox.store) and not self._complete:
                self._update(site, save=True)
                self.spin_until(lambda: not self._worker.busy)
                if self._fault:
                    raise RadiomapError(self._fault)
        finally:
            self._worker.close()
            self._page.close()

    def on_flight(self, site: Site) -> None:
        self._inbox.open(site)
        self._results = self._open_results(self.settings, site)
        self._layers, self._saved, self._fault, self._mapped = None, None, "", -1

    def on_status(self) -> None:
        self._inbox.expect(self.status.counts.get("samples", 0))
        self._page.show_status(self.status)
        self._show()
        self._work()

    @property
    def _complete(self) -> bool:
        return self._saved == (len(self._inbox.store), Phase.DONE) and not self._inbox.behind

    def _on_planner(self, planner: PlannerStatus) -> None:
        if self.binding.owns(planner.flight_id):
            self._planner = planner

    def _on_path(self, path: Path) -> None:
        points_m, _, stamp_ns = conversions.from_path(path)
        request = self.status.request
        if not self.binding.crowded or (request and stamp_ns in (request.stamp_ns, request.heights_stamp_ns)):
            self._page.show_path(points_m)

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        fault = "there are no samples yet"
        if self.binding.site and len(self._inbox.store):
            saved: RosFuture = RosFuture(executor=self.executor)
            self._askers.append(saved)
            await saved
            fault = str(saved.result())
        response.success, response.message = not fault, fault or f"the results are in {self.settings.out}"
        return response

    def _work(self) -> None:
        if self._worker.busy or self._exiting or not ((site := self.binding.site) and self.status.flight_id):
            return
        request, store, behind = self.status.request, self._inbox.store, self._inbox.behind
        rested = time.monotonic() - self._updated_s >= self.settings.update_s
        ended = self.status.phase is Phase.DONE and len(store) and not (behind or self._complete)
        awaited = request and self._mapped < request.mapped <= store.mapped
        if self._askers or (ended and (rested or not self._fault)):
            self._update(site, save=True)
        elif awaited or (self._mapped < store.mapped and rested and not behind):
            self._update(site, save=False)

    def _update(self, site: Site, save: bool) -> None:
        """Reconstruct, publish and write on the worker, from how things stand now."""
        store, results, status, planner = self._inbox.store, self._results, self.status, self._planner
        points, names, mapped = store.points, store.names, store.mapped

        def job() -> tuple[Layers, float, str]:
            began_s, samples = time.monotonic(), to_samples(points, names)
            snapshot = Snapshot(site, self._map(site, samples), samples, status, planner)
            took_s = time.monotonic() - began_s
            self._maps.publish(snapshot.layers, site.flight_id, mapped)
            self._page.show_map(snapshot)
            fault = results.note(snapshot, took_s)
            return snapshot.layers, took_s, results.save(snapshot) if save else fault

        askers, self._askers = self._askers, []
        saved = (len(points), status.phase) if save else None
        self._worker.run(job, partial(self._updated, site, mapped, saved, askers))

    def _map(self, site: Site, samples: Samples) -> Layers:
        if not len(samples) and site.transmitters_m:  # the first plan can already use where they stand
            samples = Samples.empty(tuple(site.transmitters_m))
        samples, _ = keep_best_heard(samples, most_transmitters(site.grid, site.altitudes_m))
        layers = self._reconstructor.map_layers(
            samples, site.grid, site.altitudes_m, site.floor_db, site.transmitters_m
        )
        return replace(layers, anchor=site.anchor)

    def _updated(
        self, site: Site, mapped: int, saved: tuple[int, Phase] | None, askers: list[RosFuture], job: Future
    ) -> None:
        layers, took_s, fault = job.result()
        for asker in askers:
            asker.set_result(fault)
        if site is self.binding.site:
            self._layers, self._mapped, self._updates = layers, mapped, self._updates + 1
            self._took_s, self._fault, self._updated_s = took_s, fault, time.monotonic()
            self._expected_error_db = layers.expected_error_db(site.obstacles)
            if saved and not fault:
                self._saved = saved
            self._show()
            self.report()
        self._work()

    def _show(self) -> None:
        if (site := self.binding.site) and self._layers:
            altitude_m = site.altitude_m if self.status.shown_altitude_m is None else self.status.shown_altitude_m
            self._maps.show(self._layers, self.status.shown_transmitter, altitude_m)
