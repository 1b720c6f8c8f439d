"""The radiomap_reconstructor node: samples in, layers and their variance out."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

import numpy as np
from nav_msgs.msg import Path
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future as RosFuture
from std_srvs.srv import Trigger

from radiomap_core.errors import RadiomapError
from radiomap_core.layers import Layers, keep_best_heard, most_transmitters, nearest_altitude
from radiomap_core.ros import conversions, topics
from radiomap_core.ros.follower import FollowerNode
from radiomap_core.ros.node import ERROR, OK, WARN, Diagnosis
from radiomap_core.ros.worker import Worker
from radiomap_core.sample_store import to_samples
from radiomap_core.samples import Samples
from radiomap_core.settings.node import RECONSTRUCTOR
from radiomap_core.site import Site
from radiomap_core.status import Phase, PlannerStatus
from radiomap_reconstructor.live import LiveMap
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.ros.inbox import SampleInbox
from radiomap_reconstructor.ros.maps import MapTopics
from radiomap_reconstructor.ros.outputs import Page, Results, Snapshot
from radiomap_reconstructor.ros.scene import Scene
from radiomap_reconstructor.settings import ReconstructorNodeSettings

LAST_SAMPLES_S = 5.0  # on the way out, how long to wait for a bridge that is stopping too
UPDATE_BUDGET_S = 3.0  # a plan may have to wait for two updates, and must still be made within its lead


class ReconstructorNode(FollowerNode):
    """Maps when a plan waits for it, every `update_s` otherwise, and saves when asked and at the end."""

    def __init__(
        self,
        open_results: Callable[[ReconstructorNodeSettings, Site], Results],
        open_page: Callable[[ReconstructorNodeSettings], Page],
    ) -> None:
        super().__init__(RECONSTRUCTOR)
        self.settings = self.read_settings(ReconstructorNodeSettings)
        self._reconstructor = Reconstructor(self.settings)
        self._open_results = open_results
        self._page = open_page(self.settings)
        self._worker = Worker(self)
        self._snapshot: Snapshot | None = None  # of the newest map
        self._planner = PlannerStatus()
        self._askers: list[RosFuture] = []  # calls of `save` that wait
        self._saved: tuple[int, Phase] | None = None  # the samples and the phase that the folder reflects
        self._fault = ""
        self._exiting = False
        self._mapped = -1
        self._updates = 0
        self._took_s = 0.0
        self._updated_s = 0.0

        self._maps = MapTopics(self)
        self._scene = Scene(self)
        self._inbox = SampleInbox(self, self._work)
        self.follow(self.settings.binding)
        self.listen_to_json(topics.PLANNER_STATUS, PlannerStatus, self._on_planner)
        if self.settings.view_port:
            self.listen(topics.PATH, self._on_path)
        self.create_service(Trigger, "save", self._on_save, callback_group=ReentrantCallbackGroup())
        self.every(0.25, self._work)

    def diagnose(self) -> Diagnosis:
        if not ((site := self.binding.site) and self._snapshot):
            return Diagnosis(OK, "making the first map" if site else "waiting for the bridge", {})
        layers = self._snapshot.layers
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
        self._live = LiveMap(UPDATE_BUDGET_S)
        self._results = self._open_results(self.settings, site)
        self._snapshot = None
        self._saved = None
        self._fault = ""
        self._mapped = -1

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
            first = planner.flight_id != self._planner.flight_id
            self._planner = planner
            if first:
                self._show_on_page()

    def _on_path(self, path: Path) -> None:
        points_m, _, stamp_ns = conversions.from_path(path)
        request = self.status.request
        if not self.binding.crowded or (request and stamp_ns == request.stamp_ns):
            self._page.show_path(points_m)

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        fault = "there are no samples yet"
        if self.binding.site and len(self._inbox.store):
            saved: RosFuture = RosFuture(executor=self.executor)
            self._askers.append(saved)
            await saved
            fault = str(saved.result())
        response.success = not fault
        response.message = fault or f"the results are in {self.settings.out}"
        return response

    def _work(self) -> None:
        if self._worker.busy or self._exiting or not ((site := self.binding.site) and self.status.flight_id):
            return
        request = self.status.request
        store = self._inbox.store
        behind = self._inbox.behind
        rested = time.monotonic() - self._updated_s >= self.settings.update_s
        ended = self.status.phase is Phase.DONE and len(store) and not (behind or self._complete)
        awaited = request and self._mapped < request.mapped <= store.mapped
        if self._askers or (ended and (rested or not self._fault)):
            self._update(site, save=True)
        elif awaited or (self._mapped < store.mapped and rested and not behind):
            self._update(site, save=False)

    def _update(self, site: Site, save: bool) -> None:
        """Reconstruct, publish and write on the worker, from how things stand now."""
        store = self._inbox.store
        results = self._results
        status = self.status
        planner = self._planner
        points = store.points
        names = store.names
        mapped = store.mapped
        live = None if save else self._live

        def job() -> tuple[Snapshot, float, str]:
            began_s = time.monotonic()
            samples = to_samples(points, names)
            snapshot = Snapshot(site, self._map(site, samples, live), samples, status, planner)
            took_s = time.monotonic() - began_s
            self._maps.publish(snapshot.layers, site.flight_id, mapped)
            fault = results.note(snapshot, took_s)
            return snapshot, took_s, results.save(snapshot) if save else fault

        askers = self._askers
        self._askers = []
        saved = (len(points), status.phase) if save else None
        self._worker.run(job, partial(self._updated, site, mapped, saved, askers))

    def _map(self, site: Site, samples: Samples, live: LiveMap | None) -> Layers:
        if not len(samples) and site.transmitters_m:  # the first plan can already use where they stand
            samples = Samples.empty(tuple(site.transmitters_m))
        samples, _ = keep_best_heard(samples, most_transmitters(site.grid, site.altitudes_m))
        layers = self._reconstructor.map_layers(
            samples,
            site.grid,
            site.altitudes_m,
            site.floor_db,
            site.transmitters_m,
            live=live,
            buildings_m=site.modelled_m,
        )
        return replace(layers, anchor=site.anchor)

    def _updated(
        self, site: Site, mapped: int, saved: tuple[int, Phase] | None, askers: list[RosFuture], job: Future
    ) -> None:
        snapshot, took_s, fault = job.result()
        for asker in askers:
            asker.set_result(fault)
        if site is self.binding.site:
            self._snapshot = snapshot
            self._mapped = mapped
            self._updates = self._updates + 1
            self._took_s = took_s
            self._fault = fault
            self._updated_s = time.monotonic()
            self._expected_error_db = snapshot.layers.expected_error_db(site.obstacles)
            if saved and not fault:
                self._saved = saved
            self._show()
            self._show_on_page()
            self.report()
        self._work()

    def _show(self) -> None:
        """Unless a layer is chosen, programs get one that stays the same, and RViz the best server as it is flown."""
        if not self._snapshot:
            return
        site = self._snapshot.site
        layers = self._snapshot.layers
        status = self.status
        if status.shown_transmitter not in ("", *layers.transmitter_names):
            return
        transmitter = layers.transmitter_names.index(status.shown_transmitter) if status.shown_transmitter else None
        heights_m = [site.altitude_m, status.position_m[2] if status.position_m else site.altitude_m]
        if status.shown_altitude_m is not None:
            heights_m = [status.shown_altitude_m] * 2
        fixed, flown = nearest_altitude(np.array(heights_m), layers.altitudes_m).tolist()
        self._maps.publish_layer(layers, transmitter or 0, fixed)
        self._scene.draw(layers, transmitter, flown)

    def _show_on_page(self) -> None:
        """The threshold is the planner's. One that was started with us is waited for, so that no other shows first."""
        if self._snapshot and (self.binding.owns(self._planner.flight_id) or not self.settings.binding):
            self._page.show_map(replace(self._snapshot, planner=self._planner))
