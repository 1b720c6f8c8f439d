"""The uav_sim_bridge node: paths in, samples out."""

import time
from collections.abc import Callable
from functools import partial

from nav_msgs.msg import Path
from std_msgs.msg import String, UInt32
from std_srvs.srv import Trigger

from radiomap_core.errors import RadiomapError
from radiomap_core.ros import conversions, topics
from radiomap_core.ros.node import ERROR, OK, WARN, Diagnosis, RadiomapNode
from radiomap_core.sample_store import SOURCES
from radiomap_core.samples import INITIAL
from radiomap_core.settings.nodes import BRIDGE, BridgeSettings
from radiomap_core.status import FlightStatus, PlannerStatus
from uav_sim_bridge.factory import Factory
from uav_sim_bridge.mission.control_loop import ControlLoop
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.mission.state_machine import PLANNER_DONE
from uav_sim_bridge.ros.display import VehicleDisplay
from uav_sim_bridge.ros.gazebo import connect_gazebo

POINTS_AT_ONCE = 5000
FAREWELL_S = 0.5  # for the last samples, and Gazebo's zero twist, to be delivered


class BridgeNode(RadiomapNode):
    def __init__(self) -> None:
        super().__init__(BRIDGE)
        self.settings = settings = self.read_settings(BridgeSettings)
        ros_clock = (lambda: self.stamp_ns() / 1e9) if self.get_parameter("use_sim_time").value else None
        gazebo = connect_gazebo(self, ros_clock or time.monotonic) if settings.vehicle == "gazebo" else None
        self._factory = Factory(settings, ros_clock, gazebo)
        self._flight: FlightSession | None = None
        self._status = FlightStatus()
        self._sent = self._tracked = 0  # samples published, and drawn
        self._planner_note = self._refusal = ""

        self._site_out, self._status_out = self.advertise(topics.SITE), self.advertise(topics.STATUS)
        self._samples_out = self.advertise(topics.SAMPLES)
        self.listen(topics.PATH, self._on_path, latched=False)
        self.listen(topics.RESEND, self._on_resend)
        self.listen_to_json(topics.PLANNER_STATUS, PlannerStatus, self._on_planner)
        if signal := self._factory.topic:
            self.listen(topics.RSS, lambda message: signal.push(message.data))
        for command in (FlightSession.start, FlightSession.pause, FlightSession.return_home):
            self.create_service(Trigger, command.__name__, partial(self._on_command, command))
        self._news = self.create_guard_condition(self._publish)
        self.every(0.1, self._publish)

    def diagnose(self) -> Diagnosis:
        status, flight = self._status, self._flight
        values = {
            **status.model_dump(mode="json", include={"phase", "steps", "distance_m", "time_s", "battery"}),
            **status.counts,
            "signal": flight.signal.describe() if flight else "",
            "last_refused_path": self._refusal,
            "log_fault": flight.log.fault if flight else "",
        }
        message = f"{status.phase.value}: {status.reason}".removesuffix(": ")
        if flight and flight.log.fault:
            return Diagnosis(ERROR, f"{message}; {flight.log.fault}", values)
        return Diagnosis(WARN if status.fault else OK, message, values)

    def finish(self) -> None:
        if not self._flight:
            self._factory.close()
            return
        self._loop.stop()
        self._loop.error = None
        self._flight.close()
        self._publish()
        self.spin_until(lambda: False, FAREWELL_S)
        if self._flight.log.fault:
            raise RadiomapError(f"the end of {self._flight.log.path} is lost, because it could not be written")

    def _begin(self) -> FlightSession | None:
        if flight := self._factory.flight(self.stamp_ns):
            self._flight, self._loop = flight, ControlLoop(flight, self._factory.clock, self._news.trigger)
            self._site_out.publish(String(data=flight.site.to_json()))
            self._display = VehicleDisplay(self, flight.site)
            self.every(0.05, self._show_state)
            self.every(0.5, self._display.show_markers)
        return flight

    def _publish(self) -> None:
        if not (flight := self._flight or self._begin()):
            self._status = FlightStatus(stamp_ns=self.stamp_ns(), reason=self._factory.waiting_for)
        elif self._loop.error:
            raise self._loop.error
        else:
            self._status = flight.status()
            if self._status.reason == PLANNER_DONE and self._planner_note:
                self._status = self._status.model_copy(update={"reason": self._planner_note})
            self._publish_samples(flight)
        self._status_out.publish(String(data=self._status.model_dump_json()))
        self.report_changes()

    def _publish_samples(self, flight: FlightSession) -> None:
        points = flight.store.points
        if len(batch := points[self._sent : self._sent + POINTS_AT_ONCE]):
            self._sent += len(batch)
            self._samples_out.publish(conversions.to_cloud(batch, self.stamp_ns()))
        batch = points[self._tracked : self._tracked + POINTS_AT_ONCE]
        self._tracked += len(batch)
        self._display.extend_track(batch[SOURCES[batch["source"]] != INITIAL])

    def _show_state(self) -> None:
        if self._flight and (state := self._flight.mission.state):
            self._display.show_state(state)

    def _on_path(self, message: Path) -> None:
        if not self._flight:
            return
        if message.header.frame_id != topics.FRAME:
            problem = f"its frame is {message.header.frame_id!r}, not {topics.FRAME!r}"
            self._flight.refused_paths += 1
        else:
            problem = self._flight.offer_path(*conversions.from_path(message))
            self._loop.path_offered()
        if problem:
            self._refusal = problem
            self.get_logger().warning(f"refused a path: {problem}", throttle_duration_sec=1)

    def _on_resend(self, message: UInt32) -> None:
        self._sent = min(self._sent, message.data)

    def _on_planner(self, planner: PlannerStatus) -> None:
        if self._flight and planner.flight_id == self._flight.site.flight_id:
            self._planner_note = planner.note
            self._loop.planner_heard()

    def _on_command(
        self, command: Callable[[FlightSession], None], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        try:
            if not self._flight:
                raise RadiomapError(self._factory.waiting_for)
            command(self._flight)
        except RadiomapError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, self._flight.mission.phase.value
        return response
