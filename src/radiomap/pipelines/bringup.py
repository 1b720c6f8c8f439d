"""Starting, watching and stopping the three node processes without `ros2 launch`."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from radiomap.nodes import REFUSED
from radiomap.settings.parameter_file import SECTION, Parameters
from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import LAUNCHER, NODE_ENVIRONMENT
from radiomap_core.ros.node import ERROR, OK
from radiomap_core.ros.observer import Observer
from radiomap_core.ros.session import ros_session
from radiomap_core.settings.node import BRIDGE, MAX_RESTARTS, RECONSTRUCTOR
from radiomap_core.status import AIRBORNE, STILL_FLYING, THE_AIRCRAFT, Phase
from uav_sim_bridge.settings.flight import AUTOPILOTS

EXIT_WITHIN_S = 120.0
HAND_OVER_S = 30.0  # the flight process outlives a killed bridge, to brake and hand the vehicle over
REFUSAL = "radiomap: "
CUT_SHORT = [phase.value for phase in (Phase.RETURNING, Phase.LANDING, Phase.RELEASED, Phase.DONE)]
ENVIRONMENT = NODE_ENVIRONMENT | {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}"}


class NodeProcess:
    """One node. Its output is passed on line by line. A refusal is kept instead, and a warning to the pilot too."""

    def __init__(self, name: str, namespace: str, parameter_file: Path) -> None:
        self.name = name
        self.restarts = 0
        self.refusal = self.warning = ""
        self._command = [sys.executable, "-m", "radiomap.nodes", name, "--ros-args", "--disable-external-lib-logs"]
        self._command += ["-r", f"__ns:=/{namespace.strip('/')}", "--params-file", str(parameter_file)]
        self._start()

    def restart(self) -> None:
        """Start the node again, and say so."""
        self.restarts += 1
        print(f"{self.name} ended with status {self.process.returncode}; starting it again", file=sys.stderr)
        self._start()

    def wait(self) -> int:
        """Its exit status. It is killed if it takes too long."""
        try:
            self.process.wait(EXIT_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._reader.join(HAND_OVER_S)
        return self.process.wait()

    def _start(self) -> None:
        self.process = subprocess.Popen(
            self._command,
            env=ENVIRONMENT | dict(os.environ) | {LAUNCHER: str(os.getpid())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,  # Ctrl-C comes to us alone, and we stop the nodes in order
        )
        self._reader = threading.Thread(target=self._relay, args=[self.process], daemon=True)
        self._reader.start()

    def _relay(self, process: subprocess.Popen[str]) -> None:
        assert process.stdout
        with process.stdout as lines:
            for line in lines:
                if line.startswith(REFUSAL):
                    self.refusal = line.removeprefix(REFUSAL).strip()
                elif line.startswith(THE_AIRCRAFT):
                    self.warning = line.strip()
                    print(self.warning, file=sys.stderr)
                else:
                    print(f"{self.name}: {line.rstrip()}", file=sys.stderr)


@contextmanager
def running_nodes(parameters: Parameters, namespace: str) -> Iterator[dict[str, NodeProcess]]:
    """The three nodes by name. On leaving, each is asked to stop, and waited for."""
    with tempfile.TemporaryDirectory(prefix="radiomap-") as scratch:
        # JSON is YAML in which every string is quoted, so ROS reads each value with the type that it has here.
        file = Path(scratch) / "parameters.yaml"
        sections = {f"/**/{name}": {SECTION: {"use_sim_time": False, **values}} for name, values in parameters.items()}
        file.write_text(json.dumps(sections, ensure_ascii=False, indent=1), "utf-8")
        nodes: dict[str, NodeProcess] = {}
        try:
            for name in parameters:
                nodes[name] = NodeProcess(name, namespace, file)
            yield nodes
        finally:
            for node in nodes.values():
                node.process.terminate()
            for node in nodes.values():
                if node.wait() not in (0, REFUSED, -signal.SIGTERM):
                    print(f"{node.name} ended with status {node.process.returncode}", file=sys.stderr)


def fly(parameters: Parameters, namespace: str, watch: Callable[[Observer, dict[str, NodeProcess]], None]) -> bool:
    """Run the nodes until the survey is saved or we are interrupted.

    False if a fault cut the survey short, or the aircraft was left in the air.
    """
    with ros_session([]) as interrupted:
        observer = Observer(namespace, parameters[BRIDGE]["binding"])
        with running_nodes(parameters, namespace) as nodes:
            while not interrupted() and not _is_over(observer, nodes):
                observer.spin(0.2)
                _revive(observer, nodes)
                watch(observer, nodes)
        if warning := _warning(observer, nodes[BRIDGE], parameters):
            print(f"WARNING: {warning}", file=sys.stderr)  # again, below all that the nodes have said since
        for node in nodes.values():
            if node.process.returncode == REFUSED:
                raise RadiomapError(node.refusal)
        if nodes[BRIDGE].process.returncode not in (0, -signal.SIGTERM):
            return False
        bridge = observer.diagnoses.get(BRIDGE)
        if interrupted():  # a hold may have been about to end, but what had already cut the survey short still counts
            return not bridge or bridge.level == OK or observer.value(BRIDGE, "phase") not in CUT_SHORT
        return bool(bridge and bridge.level == OK) and all(node.process.returncode == 0 for node in nodes.values())


def _warning(observer: Observer, bridge: NodeProcess, parameters: Parameters) -> str:
    """What the pilot must know of an aircraft that is left in the air. A killed bridge could not say so itself."""
    airborne = observer.value(BRIDGE, "phase") in {phase.value for phase in AIRBORNE}
    killed = bridge.process.returncode < 0 and parameters[BRIDGE].get("vehicle") in AUTOPILOTS
    return bridge.warning or (STILL_FLYING if killed and airborne else "")


def _is_over(observer: Observer, nodes: dict[str, NodeProcess]) -> bool:
    if nodes[BRIDGE].process.returncode is not None:
        return True
    phase = observer.value(BRIDGE, "phase")
    if phase in ("", Phase.WAITING.value):
        return any(node.process.returncode is not None for node in nodes.values())
    # While the disk is full the samples exist only in the nodes, so they stay up until there is room.
    if phase != Phase.DONE.value or observer.diagnoses[BRIDGE].level == ERROR:
        return False
    if observer.value(BRIDGE, "samples") == "0" or nodes[RECONSTRUCTOR].process.returncode is not None:
        return True
    return observer.value(RECONSTRUCTOR, "complete") == "True"


def _revive(observer: Observer, nodes: dict[str, NodeProcess]) -> None:
    """Start a dead reconstructor or planner again. A dead bridge has let go of the vehicle, and stays dead."""
    flying = observer.value(BRIDGE, "phase") not in ("", Phase.WAITING.value)
    for node in nodes.values():
        if node.process.poll() is None or node.name == BRIDGE or node.restarts >= MAX_RESTARTS:
            continue
        # The bridge can take off before we have discovered it, so only a refusal counts as a failure to start.
        if flying or node.process.returncode != REFUSED:
            node.restart()
