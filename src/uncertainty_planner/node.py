"""The uncertainty_planner node: an estimate and the bridge's request in, candidates and a path out."""

import time
from concurrent.futures import Future
from functools import partial

import numpy as np
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from radiomap_core.estimate import Estimate
from radiomap_core.geo.legs import flyable_legs
from radiomap_core.ros import conversions, topics
from radiomap_core.ros.node import OK, Diagnosis, RadiomapNode, Worker
from radiomap_core.settings.nodes import PLANNER, PlannerNodeSettings
from radiomap_core.site import Site
from radiomap_core.status import FlightStatus, PlannerStatus, PlanRequest
from uncertainty_planner.planners import make_planner

HEARTBEAT_S = 0.25
REPEAT_S = 1.0  # a path that was sent before the bridge had discovered this node is lost


class PlannerNode(RadiomapNode):
    def __init__(self) -> None:
        super().__init__(PLANNER)
        self.settings = self.read_settings(PlannerNodeSettings)
        self._planner = make_planner(self.settings)
        self._worker = Worker(self)
        self._site: Site | None = None
        self._status = FlightStatus()
        self._cloud: PointCloud2 | None = None
        self._estimate: Estimate | None = None
        self._answer: tuple[PlanRequest, Path] | None = None
        self._note, self._plans, self._planning_s, self._sent_s = "", 0, 0.0, 0.0

        self._path_out, self._candidates_out = self.advertise(topics.PATH), self.advertise(topics.CANDIDATES)
        self._status_out = self.advertise(topics.PLANNER_STATUS)
        self.listen(topics.SITE, self._on_site)
        self.listen(topics.ESTIMATE, self._on_estimate)
        self.listen_to_json(topics.STATUS, FlightStatus, self._on_status)
        self.every(HEARTBEAT_S, self._beat)

    def diagnose(self) -> Diagnosis:
        waiting = "waiting for the reconstructor" if self._site else "waiting for the bridge"
        message = (self._note or "planning") if self._estimate else waiting
        return Diagnosis(OK, message, {"plans": self._plans, "planning_s": self._planning_s})

    def finish(self) -> None:
        self._site = None
        self.spin_until(lambda: not self._worker.busy)

    def _beat(self) -> None:
        status = PlannerStatus(
            flight_id=self._site.flight_id if self._site and self._estimate else "",
            note=self._note,
            plans=self._plans,
            planning_s=self._planning_s,
            settings=self.settings.model_dump(mode="json"),
        )
        self._status_out.publish(String(data=status.model_dump_json()))

    def _on_site(self, message: String) -> None:
        site = Site.from_json(message.data)
        if self._site and self._site.flight_id == site.flight_id:
            return
        if self._site:  # a new flight: the estimate in hand is the old one's
            self._planner, self._cloud = make_planner(self.settings), None
        self._site, self._estimate, self._answer, self._note = site, None, None, ""
        if self._cloud:
            self._on_estimate(self._cloud)

    def _on_estimate(self, cloud: PointCloud2) -> None:
        self._cloud = cloud
        if self._site:
            self._estimate = conversions.estimate_from_cloud(cloud, self._site)
            self._work()

    def _on_status(self, status: FlightStatus) -> None:
        self._status = status
        self._work()

    def _work(self) -> None:
        site, estimate, status, request = self._site, self._estimate, self._status, self._status.request
        if self._worker.busy or not (site and estimate and request) or status.flight_id != site.flight_id:
            return
        if self._answer and self._answer[0] == request:
            if time.monotonic() - self._sent_s > REPEAT_S:
                self._send(self._answer[1])
        elif request.mapped <= estimate.count.sum() <= status.counts.get("mapped", 0):
            self._worker.run(partial(self._plan, site, estimate, request), partial(self._planned, request))

    def _plan(self, site: Site, estimate: Estimate, request: PlanRequest) -> tuple[Path, str, float]:
        began_s, grid, start_m = time.monotonic(), site.grid, np.array(request.start_m)
        route = self._planner.plan(estimate, grid.cell_at(*site.nearest_free_m(start_m)), site.blocked, request.steps)
        tolerance_m = self.settings.straighten_cells * grid.resolution_m
        xy_m, firm = flyable_legs(site.airspace, start_m, route.cells, route.replan_after, tolerance_m)
        candidates_m = grid.centres_m(route.candidates.reshape(-1, 2))
        self._candidates_out.publish(conversions.to_pose_array(candidates_m, site.altitude_m, request.stamp_ns))
        path = conversions.to_path(xy_m, firm, site.altitude_m, request.stamp_ns)
        return path, route.reason if len(xy_m) == 1 else "", time.monotonic() - began_s

    def _planned(self, request: PlanRequest, job: Future) -> None:
        path, self._note, took_s = job.result()
        self._answer, self._plans, self._planning_s = (request, path), self._plans + 1, self._planning_s + took_s
        self._beat()
        self._send(path)
        self._work()

    def _send(self, path: Path) -> None:
        self._sent_s = time.monotonic()
        self._path_out.publish(path)
