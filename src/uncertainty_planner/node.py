"""The uncertainty_planner node: layers and the bridge's request in, candidates and a path out."""

import time
from collections import deque
from concurrent.futures import Future
from functools import partial

from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from radiomap_core.layers import Layers
from radiomap_core.ros import conversions, layer_clouds, topics
from radiomap_core.ros.follower import FollowerNode
from radiomap_core.ros.messages import LayerInfo
from radiomap_core.ros.node import OK, Diagnosis
from radiomap_core.ros.worker import Worker
from radiomap_core.settings.node import PLANNER
from radiomap_core.site import Site
from radiomap_core.status import PlannerStatus, PlanRequest
from uncertainty_planner.answer import path_request
from uncertainty_planner.planners import make_planner
from uncertainty_planner.settings import PlannerNodeSettings

HEARTBEAT_S = 0.25
REPEAT_S = 1.0  # a path that was sent before the bridge had discovered this node is lost


class PlannerNode(FollowerNode):
    """Answers each request once the layers include the readings that it names."""

    def __init__(self) -> None:
        super().__init__(PLANNER)
        self.settings = self.read_settings(PlannerNodeSettings)
        self._planner = make_planner(self.settings)
        self._worker = Worker(self)
        # The two halves of an estimate, and its site, come in any order and among those of other flights.
        self._clouds: deque[PointCloud2] = deque(maxlen=topics.LAYERS.room)
        self._infos: deque[LayerInfo] = deque(maxlen=topics.LAYER_INFO.room)
        self._layers: Layers | None = None
        self._answer: tuple[PlanRequest, Path] | None = None
        self._note = ""
        self._mapped = 0
        self._plans = 0
        self._planning_s = 0.0
        self._sent_s = 0.0

        self._path_out = self.advertise(topics.PATH)
        self._candidates_out = self.advertise(topics.CANDIDATES)
        self._status_out = self.advertise(topics.PLANNER_STATUS)
        self.follow(self.settings.binding)
        self.listen(topics.LAYERS, partial(self._on_half, self._clouds))
        self.listen_to_json(topics.LAYER_INFO, LayerInfo, partial(self._on_half, self._infos))
        self.every(HEARTBEAT_S, self._beat)

    def diagnose(self) -> Diagnosis:
        waiting = "waiting for the reconstructor" if self.binding.site else "waiting for the bridge"
        message = (self._note or "planning") if self._layers else waiting
        return Diagnosis(OK, message, {"plans": self._plans, "planning_s": self._planning_s})

    def finish(self) -> None:
        self._worker.close()

    def on_flight(self, site: Site) -> None:
        if self._layers:
            self._planner = make_planner(self.settings)
        self._layers = None
        self._answer = None
        self._note = ""
        self._join_halves()

    def on_status(self) -> None:
        self._work()

    def _beat(self) -> None:
        status = PlannerStatus(
            flight_id=self.binding.site.flight_id if self.binding.site and self._layers else "",
            note=self._note,
            plans=self._plans,
            planning_s=self._planning_s,
            settings=self.settings.model_dump(mode="json"),
        )
        self._status_out.publish(String(data=status.model_dump_json()))

    def _on_half(self, halves: deque, half: PointCloud2 | LayerInfo) -> None:
        halves.append(half)
        self._join_halves()

    def _join_halves(self) -> None:
        clouds = {conversions.nanoseconds(cloud.header): cloud for cloud in self._clouds}
        whole = [info for info in self._infos if self.binding.owns(info.flight_id) and info.stamp_ns in clouds]
        if whole and (site := self.binding.site):
            info = whole[-1]
            for used in whole:
                self._infos.remove(used)
            self._clouds.remove(cloud := clouds[info.stamp_ns])
            self._layers = layer_clouds.layers_from_cloud(cloud, info, site)
            self._mapped = info.mapped
            self._work()

    def _work(self) -> None:
        site = self.binding.site
        layers = self._layers
        request = self.status.request
        if self._worker.busy or not (site and layers and request):
            return
        if self._answer and self._answer[0] == request:
            if time.monotonic() - self._sent_s > REPEAT_S:
                self._send(self._answer[1])
        elif request.mapped <= self._mapped <= self.status.counts.get("mapped", 0):
            self._worker.run(partial(self._plan, site, layers, request), partial(self._planned, request))

    def _plan(self, site: Site, layers: Layers, request: PlanRequest) -> tuple[Path, str, float]:
        began_s = time.monotonic()
        planned = self._planner.plan_path(layers, path_request(site, request, self.settings))
        stamped = self.header(request.stamp_ns)
        self._candidates_out.publish(conversions.to_pose_array(planned.candidates_m, stamped))
        return conversions.to_path(planned.points_m, planned.firm, stamped), planned.reason, time.monotonic() - began_s

    def _planned(self, request: PlanRequest, job: Future) -> None:
        path, self._note, took_s = job.result()
        self._answer = (request, path)
        self._plans += 1
        self._planning_s += took_s
        self._beat()
        self._send(path)
        self._work()

    def _send(self, path: Path) -> None:
        self._sent_s = time.monotonic()
        self._path_out.publish(path)
