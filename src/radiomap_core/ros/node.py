"""What every node does alike: parameters, diagnostics, a worker thread, and a clean exit."""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.signals import SignalHandlerOptions

from radiomap_core.errors import RadiomapError
from radiomap_core.ros import topics
from radiomap_core.ros.conversions import header
from radiomap_core.ros.discovery import NAMESPACE, ROS_VARIABLE, discovery_range
from radiomap_core.settings.record import Record
from radiomap_core.status import Message

R = TypeVar("R", bound=Record)
M = TypeVar("M", bound=Message)
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
SPIN_S = 0.1


@dataclass(frozen=True)
class Diagnosis:
    level: bytes
    message: str
    values: Mapping[str, object]


class RadiomapNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True)
        self._claim = _claim_name(self.get_fully_qualified_name(), self.context.get_domain_id())
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._diagnostics = self.advertise(topics.DIAGNOSTICS)
        self._reported = ""
        self.every(1.0, self.report)

    def diagnose(self) -> Diagnosis:
        raise NotImplementedError

    def finish(self) -> None:
        """Called once before the exit, while messages still flow."""

    def read_settings(self, record: type[R]) -> R:
        """The node's parameters as a record. They are read once, so each is declared read-only."""
        given = {
            name: parameter.value
            for name, parameter in self.get_parameters_by_prefix("").items()
            if not name.startswith(ROS_PARAMETERS)
        }
        settings = record(**{name: value for name, value in given.items() if value is not None})
        for name, value in settings.model_dump(mode="json").items():
            if name in given:
                self.undeclare_parameter(name)
            description = record.model_fields[name].description or ""
            descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
            self.declare_parameter(name, None if value == [] else value, descriptor, ignore_override=True)
        return settings

    def stamp_ns(self) -> int:
        return self.get_clock().now().nanoseconds

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """A timer in real time: under use_sim_time, a paused simulator must not silence the node."""
        self.create_timer(period_s, callback, clock=self._steady)

    def advertise(self, topic: topics.Topic) -> Publisher:
        return self.create_publisher(topic.type, topic.name, topic.qos)

    def listen(self, topic: topics.Topic, callback: Callable[[Any], None], latched: bool = True) -> None:
        """Subscribe. A message that the callback cannot read is logged and dropped: it must not end a flight."""

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except (RadiomapError, ValidationError) as error:
                self.get_logger().warning(f"dropped a message on {topic.name}: {error}", throttle_duration_sec=5)

        self.create_subscription(topic.type, topic.name, guarded, replace(topic, latched=topic.latched and latched).qos)

    def listen_to_json(self, topic: topics.Topic, kind: type[M], callback: Callable[[M], None]) -> None:
        self.listen(topic, lambda message: callback(kind.model_validate_json(message.data)))

    def report(self) -> None:
        found = self.diagnose()
        status = DiagnosticStatus(
            level=found.level,
            name=self.get_fully_qualified_name(),
            message=found.message,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=_text(value)) for key, value in found.values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=header(self.stamp_ns()), status=[status]))
        if found.message != self._reported:
            self._reported = found.message
            if found.level == OK:
                self.get_logger().info(found.message)
            else:
                self.get_logger().warning(found.message)

    def report_changes(self) -> None:
        if self.diagnose().message != self._reported:
            self.report()

    def spin_until(self, done: Callable[[], bool], timeout_s: float = float("inf")) -> None:
        until_s = time.monotonic() + timeout_s
        while not done() and time.monotonic() < until_s:
            self._spinner.spin_once(SPIN_S)


class Worker:
    """Runs one job at a time on a thread, and hands its future to a callback on the executor."""

    def __init__(self, node: Node) -> None:
        self._pool = ThreadPoolExecutor(1, "worker")
        self._job: tuple[Future, Callable[[Future], None]] | None = None
        self._ended = node.create_guard_condition(self._deliver)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def run(self, job: Callable[[], Any], then: Callable[[Future], None]) -> None:
        future = self._pool.submit(job)
        self._job = future, then
        future.add_done_callback(lambda _: self._ended.trigger())

    def _deliver(self) -> None:
        if self._job and self._job[0].done():
            (future, then), self._job = self._job, None
            then(future)


@contextmanager
def ros_session(arguments: list[str], catch_signals: bool = True) -> Iterator[Callable[[], bool]]:
    """Start ROS, and yield a function that tells whether SIGINT or SIGTERM has come.

    rclpy's own handlers would shut ROS down at once, and the last messages could not be sent.
    """
    os.environ[ROS_VARIABLE] = discovery_range()
    caught: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if catch_signals and (number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN)  # nohup
    }
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise RadiomapError(f"ROS did not start ({error}); check its arguments and ROS_DOMAIN_ID") from error
    try:
        yield lambda: bool(caught)
    finally:
        rclpy.try_shutdown()
        # A second signal often follows the first, and must not turn a clean exit into a kill.
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_IGN if caught else handler)


def run_node(make: Callable[[], RadiomapNode], arguments: list[str]) -> None:
    with ros_session(arguments) as interrupted:
        node = make()
        try:
            node.spin_until(interrupted)
        finally:
            node.finish()
            node.destroy_node()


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
