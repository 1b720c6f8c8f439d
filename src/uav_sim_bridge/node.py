"""The uav_sim_bridge node: paths in, samples out. The flight itself runs in `uav_sim_bridge.process`."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from radiomap_core.ros import conversions, topics
from radiomap_core.ros.binding import STRANGER
from radiomap_core.ros.messages import BridgeStatus
from radiomap_core.ros.node import ERROR, OK, WARN, Diagnosis, RadiomapNode
from radiomap_core.settings.node import BRIDGE, SIM_TIME
from radiomap_core.site import Site
from radiomap_core.status import AIRBORNE, FlightStatus, PlannerStatus
from uav_sim_bridge.mission.state_machine import PLANNER_DONE
from uav_sim_bridge.process import messages
from uav_sim_bridge.process.handle import FlightProcess
from uav_sim_bridge.ros.clock import SimulatedTime
from uav_sim_bridge.ros.drivers import listen_to_drivers
from uav_sim_bridge.ros.gazebo import GazeboTopics
from uav_sim_bridge.ros.layer_choice import LayerChoice
from uav_sim_bridge.ros.markers import FlightMarkers
from uav_sim_bridge.ros.pose import PoseTopics
from uav_sim_bridge.ros.samples import SampleTopics
from uav_sim_bridge.settings.node import BridgeSettings

STATUS_S = 0.09  # every second update of the flight
MARKERS_S = 0.5
SIMULATED_MARKERS_S = 0.1  # that vehicle is faster, and no radio link carries its markers
FAREWELL_S = 0.5  # for the last samples, and Gazebo's zero twist, to be delivered
STRANGER_S = 10.0  # for how long after its last message another survey counts as present


class BridgeNode(RadiomapNode):
    """Relays between the topics and the flight process."""

    def __init__(self) -> None:
        super().__init__(BRIDGE)
        self.settings = settings = self.read_settings(BridgeSettings, LayerChoice.PARAMETERS)
        self.frame_prefix = settings.frame_prefix
        self._latest = messages.Update(FlightStatus(reason="preparing the flight"))
        self._samples: SampleTopics | None = None
        self._choice = LayerChoice(self, settings, lambda: self._samples.store.names if self._samples else ())
        self._planner_note = ""
        self._above_ground: Callable[[np.ndarray], np.ndarray] = np.asarray
        self._published_s = -math.inf
        self._stranger_s = -math.inf

        self._site_out = self.advertise(topics.SITE)
        self._status_out = self.advertise(topics.STATUS)
        self.listen(topics.PATH, self._on_path, latched=False)
        self.listen_to_json(topics.PLANNER_STATUS, PlannerStatus, self._on_planner)
        for name in get_args(messages.CommandName):
            self.create_service(Trigger, name, partial(self._on_command, name))
        use_sim_time = bool(self.get_parameter(SIM_TIME).value)
        self._time = SimulatedTime(self, use_sim_time) if settings.vehicle == "sim" else None
        self._flight = FlightProcess(settings, use_sim_time, self.waker(self._relay))
        self._gazebo = GazeboTopics(self, self._flight.send) if settings.vehicle == "gazebo" else None
        if settings.signal in ("auto", "topic") and not settings.simulates_signal:
            listen_to_drivers(self, self._flight.send)
        if use_sim_time:
            self.every(0.01, lambda: self._flight.send(messages.SimTime(self.stamp_ns())))

    def diagnose(self) -> Diagnosis:
        latest = self._latest
        status = self._status()
        values = {
            **status.model_dump(mode="json", include={"phase", "steps", "distance_m", "time_s", "battery"}),
            **status.counts,
            "signal": latest.signal,
            "last_refused_path": latest.refusal,
            "log_fault": latest.log_fault,
        }
        message = f"{status.phase.value}: {status.reason}".removesuffix(": ")
        if latest.log_fault:
            return Diagnosis(ERROR, f"{message}; {latest.log_fault}", values)
        return Diagnosis(WARN if status.fault else OK, message, values)

    def finish(self) -> None:
        self._flight.close()
        self._relay()
        if self._samples:
            if self._gazebo:  # a flight process that was killed has sent none
                self._gazebo.steer(np.zeros(3), 0.0)
            self.every(STATUS_S, self._publish)
            self.spin_until(lambda: False, FAREWELL_S)
        self._flight.raise_failure(flying=self.settings.has_autopilot and self._latest.status.phase in AIRBORNE)

    def _relay(self) -> None:
        self.ended = self._flight.ended
        if not (updates := self._flight.updates()):
            return
        if self._gazebo and (twists := [update.twist for update in updates if update.twist]):
            self._gazebo.steer(*twists[-1])
        for update in updates:
            if update.site_json:
                self._begin(update.site_json)
            if self._samples and update.points is not None:
                self._samples.add(update.points, update.names)
                self._markers.extend_track(update.points)
        before = self._latest
        self._latest = updates[-1]
        if self._latest.refusal != before.refusal:
            self.get_logger().warning(f"refused a path: {self._latest.refusal}")
        if state := self._latest.state:
            self._pose.publish(state, self._time.advance(state.time_s) if self._time else self.stamp_ns())
        if self._latest.status.request != before.status.request or time.monotonic() - self._published_s >= STATUS_S:
            self._publish()

    def _begin(self, site_json: str) -> None:
        site = Site.from_json(site_json)
        self._samples = SampleTopics(self, site)
        self._pose = PoseTopics(self, site)
        self._markers = FlightMarkers(self, site)
        self._above_ground = partial(site.above_ground, home_m=site.home_m)  # as the layers are drawn
        self._choice.altitudes_m = site.altitudes_m
        self._site_out.publish(String(data=site_json))
        self.every(SIMULATED_MARKERS_S if self._time else MARKERS_S, self._draw)

    def _draw(self) -> None:
        if (state := self._latest.state) and np.isfinite(state.position_m).all():
            self._markers.publish(self._above_ground(state.position_m), self._latest.course_m)

    def _publish(self) -> None:
        self._published_s = time.monotonic()
        if self._samples:
            self._samples.publish(self._choice.transmitter)
        self._status_out.publish(String(data=self._status().model_dump_json()))
        self.report_changes()

    def _status(self) -> BridgeStatus:
        values = dict(self._latest.status)
        state = self._latest.state
        if values["reason"] == PLANNER_DONE and self._planner_note:
            values["reason"] = self._planner_note
        if state and np.isfinite(state.position_m).all():
            values["position_m"] = tuple(self._above_ground(state.position_m).tolist())
            values["heading_deg"] = (90 - math.degrees(state.yaw_rad)) % 360 if math.isfinite(state.yaw_rad) else None
        return BridgeStatus(
            **values, shown_transmitter=self._choice.transmitter, shown_altitude_m=self._choice.altitude_m
        )

    def _on_path(self, message: Path) -> None:
        frame = message.header.frame_id
        ours = self.header().frame_id
        problem = "" if frame == ours else f"its frame is {frame!r}, not {ours!r}"
        crowded = time.monotonic() - self._stranger_s < STRANGER_S or self.count_publishers(topics.STATUS.name) > 1
        self._flight.send(messages.OfferedPath(*conversions.from_path(message), problem, crowded))

    def _on_planner(self, planner: PlannerStatus) -> None:
        if not (planner.flight_id and self._latest.status.flight_id):
            return
        if planner.flight_id == self._latest.status.flight_id:
            self._planner_note = planner.note
            self._flight.send(messages.PlannerHeard())
        else:
            self._stranger_s = time.monotonic()
            self.get_logger().warning(STRANGER, throttle_duration_sec=60)

    def _on_command(self, name: messages.CommandName, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        outcome = self._flight.call(name)
        reply.success = outcome.success
        reply.message = outcome.message
        return reply
