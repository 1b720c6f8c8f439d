"""What every node does alike: parameters, topics, timers and diagnostics."""

import socket
import sys
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Header

from radiomap_core.errors import RadiomapError
from radiomap_core.ros import topics
from radiomap_core.ros.conversions import header
from radiomap_core.ros.discovery import NAMESPACE
from radiomap_core.settings.node import ROS_PARAMETERS, SIM_TIME, NodeSettings
from radiomap_core.status import Message

R = TypeVar("R", bound=NodeSettings)
M = TypeVar("M", bound=Message)
OK = DiagnosticStatus.OK
WARN = DiagnosticStatus.WARN
ERROR = DiagnosticStatus.ERROR
SPIN_S = 0.1
RETRY_S = 0.25


@dataclass(frozen=True)
class Diagnosis:
    """A node's line on /diagnostics. `level` is OK, WARN or ERROR."""

    level: bytes
    message: str
    values: Mapping[str, object]


class RadiomapNode(Node):
    """Its callbacks all run on the thread that calls `spin_until`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True)
        self._claim = _claim_name(self.get_fully_qualified_name(), self.context.get_domain_id())
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._diagnostics = self.advertise(topics.DIAGNOSTICS)
        self._reported = self._binding = ""
        self.frame_prefix = ""
        self.ended = False  # set by a node that has nothing more to do
        self.every(1.0, self.report)

    def diagnose(self) -> Diagnosis:
        """What to report, once a second."""
        raise NotImplementedError

    def finish(self) -> None:
        """Called once before the exit, while messages still flow."""

    def read_settings(self, record: type[R], changeable: Collection[str] = ()) -> R:
        """The node's parameters as a record. All but the changeable are read once, and so are declared read-only."""
        overrides = {
            name: parameter.value
            for name, parameter in self.get_parameters_by_prefix("").items()
            if name.partition(".")[0] not in (SIM_TIME, *ROS_PARAMETERS)
        }
        # `ros2 param dump` writes an unset parameter as null, which ROS reads back as that word.
        values = {name: value for name, value in overrides.items() if value not in (None, "null")}
        settings = record(**record.upgraded(values))
        for name, value in settings.model_dump(mode="json").items():
            if name in overrides:
                self.undeclare_parameter(name)
            text = record.model_fields[name].description or ""
            descriptor = ParameterDescriptor(description=text, read_only=name not in changeable, dynamic_typing=True)
            self.declare_parameter(name, None if value == [] else value, descriptor, ignore_override=True)
        self._binding = settings.binding
        return settings

    def stamp_ns(self) -> int:
        """Now, on ROS's clock."""
        return self.get_clock().now().nanoseconds

    def header(self, stamp_ns: int | None = None) -> Header:
        """In the map frame; stamped now, unless a stamp is given."""
        return header(self.stamp_ns() if stamp_ns is None else stamp_ns, self.frame_prefix + topics.FRAME)

    def waker(self, callback: Callable[[], None]) -> Callable[[], None]:
        """A function with which another thread has the callback run. It also runs unasked, so it must look for work.

        rmw_fastrtps loses a trigger that comes while it clears the guard conditions. The timer makes up for that.
        """
        self.every(RETRY_S, callback)
        return self.create_guard_condition(callback).trigger

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """A timer in real time: under use_sim_time, a paused simulator must not silence the node."""
        self.create_timer(period_s, callback, clock=self._steady)

    def advertise(self, topic: topics.Topic) -> Publisher:
        """A publisher with the topic's quality of service."""
        return self.create_publisher(topic.type, topic.name, topic.qos)

    def listen(self, topic: topics.Topic, callback: Callable[[Any], None], latched: bool = True) -> None:
        """Subscribe. A message that the callback cannot read is logged and dropped: it must not end a flight."""

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except (RadiomapError, ValidationError) as error:
                self.get_logger().warning(f"dropped a message on {topic.name}: {error}", throttle_duration_sec=5)

        heard = replace(topic, latched=topic.latched and latched, depth=max(topic.depth, topic.room))
        self.create_subscription(topic.type, topic.name, guarded, heard.qos)

    def listen_to_json(self, topic: topics.Topic, kind: type[M], callback: Callable[[M], None]) -> None:
        """Subscribe to a String that holds a record."""
        self.listen(topic, lambda message: callback(kind.model_validate_json(message.data)))

    def report(self) -> None:
        """Publish the diagnosis, and log it if it is new."""
        found = self.diagnose()
        values = {**found.values, "binding": self._binding}
        status = DiagnosticStatus(
            level=found.level,
            name=self.get_fully_qualified_name(),
            message=found.message,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))
        if found.message != self._reported:
            self._reported = found.message
            if found.level == OK:
                self.get_logger().info(found.message)
            else:
                self.get_logger().warning(found.message)

    def report_changes(self) -> None:
        """Report at once if the message has changed."""
        if self.diagnose().message != self._reported:
            self.report()

    def spin_until(self, done: Callable[[], bool], timeout_s: float = float("inf")) -> None:
        """Run callbacks until `done`, or for at most that long."""
        until_s = time.monotonic() + timeout_s
        while not done() and time.monotonic() < until_s:
            self._spinner.spin_once(SPIN_S)


def _claim_name(name: str, domain: int) -> socket.socket | None:
    """Refuse to run twice under one name, as two surveys would mix. The kernel frees the claim of a killed node."""
    if sys.platform != "linux":
        return None
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind(f"\0radiomap:{domain}:{name[-80:]}")
    except OSError as error:
        raise RadiomapError(f"{name} is already running; stop it, or use another namespace or ROS_DOMAIN_ID") from error
    return claim


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
