"""Starting and ending ROS in a process."""

import os
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import LAUNCHER
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.ros.transport import transport_environment


@contextmanager
def ros_session(arguments: list[str], catch_signals: bool = True) -> Iterator[Callable[[], bool]]:
    """Start ROS, confined, and yield a function that tells whether SIGINT, SIGTERM or SIGHUP has come.

    rclpy's own handlers would shut ROS down at once, and the last messages could not be sent.
    """
    caught: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if catch_signals and (number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN)  # nohup
    }
    try:
        with _confined():
            try:
                rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
            except RuntimeError as error:
                raise RadiomapError(f"ROS did not start ({error}); check its arguments and ROS_DOMAIN_ID") from error
            yield lambda: bool(caught)
    finally:
        rclpy.try_shutdown()
        # A second signal often follows the first, and must not turn a clean exit into a kill.
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_IGN if caught else handler)


def run_node(make: Callable[[], RadiomapNode], arguments: list[str]) -> None:
    """Spin a node until a signal comes, its launcher is killed or it ends by itself, and let it finish."""
    orphaned = _watch_launcher()
    with ros_session(arguments) as interrupted:
        node = make()
        try:
            node.spin_until(lambda: interrupted() or node.ended or orphaned())
        finally:
            try:
                node.finish()
            finally:
                node.destroy_node()


def _watch_launcher() -> Callable[[], bool]:
    """A function that tells whether the launcher has gone. An orphan gets another parent."""
    if LAUNCHER not in os.environ:
        return lambda: False
    parent = os.getppid()
    try:
        os.kill(int(os.environ[LAUNCHER]), 0)
    except ProcessLookupError:  # while this node was starting
        return lambda: True
    return lambda: os.getppid() != parent


@contextmanager
def _confined() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="radiomap-") as scratch:
        values = transport_environment(get_rmw_implementation_identifier(), Path(scratch))
        before = {name: os.environ[name] for name in values if name in os.environ}
        os.environ.update(values)
        try:
            yield
        finally:
            for name in values:
                os.environ.pop(name, None)
            os.environ.update(before)
