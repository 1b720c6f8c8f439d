"""Watching and commanding the nodes from outside, where the `ros2` command is absent."""

import os
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.client import Client
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from radiomap_core.errors import RadiomapError
from radiomap_core.ros import topics
from radiomap_core.ros.node import Diagnosis

SPIN_S = 0.05


class Observer:
    """A node that hears the diagnostics in a namespace; with a `binding`, only those of that survey."""

    def __init__(self, namespace: str, binding: str = "") -> None:
        self._binding = binding
        try:
            self.node = rclpy.create_node(
                f"observer_{os.getpid()}", namespace=namespace, start_parameter_services=False
            )
        except InvalidNamespaceException as error:
            raise RadiomapError(f"{namespace!r} is no ROS namespace; use letters, digits, _ and /") from error
        self.diagnoses: dict[str, Diagnosis] = {}  # the latest, by node name
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS.name, self._note, topics.DIAGNOSTICS.qos)

    def value(self, node: str, key: str) -> str:
        """A value from a node's latest diagnosis; empty until there is one."""
        return str(self.diagnoses[node].values.get(key, "")) if node in self.diagnoses else ""

    def spin(self, seconds: float) -> None:
        """Listen for at least this long."""
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            # Given another timeout than last time, rclpy starts over, and the first subscription starves the rest.
            self._executor.spin_once(SPIN_S)

    def call(self, service: str, timeout_s: float) -> str:
        """Call a Trigger service and return its message. A refusal is raised."""
        client: Client = self.node.create_client(Trigger, service)
        name = f"{self.node.get_namespace().rstrip('/')}/{service}"
        try:
            if not client.wait_for_service(timeout_s):
                raise RadiomapError(f"no node offers {name}; start the nodes, or check --namespace and ROS_DOMAIN_ID")
            answer = client.call_async(Trigger.Request())
            self._executor.spin_until_future_complete(answer, timeout_s)
        finally:
            self.node.destroy_client(client)
        if (response := answer.result()) is None:
            raise RadiomapError(f"{name} did not answer within {timeout_s:g} s; look at the node's diagnostics")
        if not response.success:
            raise RadiomapError(f"{service} was refused: {response.message}")
        return response.message

    def _note(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if status.hardware_id == self.node.get_namespace() and self._binding in ("", values.get("binding")):
                self.diagnoses[status.name.rpartition("/")[2]] = Diagnosis(status.level, status.message, values)
