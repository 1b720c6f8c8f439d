"""The three nodes and RViz, and with vehicle:=gazebo the simulator and its bridge too.

`ros2 launch` runs under the system's Python, which lacks radiomap's libraries. So this file imports nothing of
radiomap, and the executable `prepare_launch` checks the settings for it.
"""

import atexit
import inspect
import json
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from shutil import which
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteLocal, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

SHARE = Path(get_package_share_directory("radiomap"))
BRIDGE = "uav_sim_bridge"
REFUSED = 2
SAVE_WITHIN_S = 120  # launch would otherwise kill a reconstructor that is still writing the report
SWITCH = {"true": True, "1": True, "false": False, "0": False}  # in any case, as launch's own conditions read them
OVERRIDES = {
    "vehicle": "sim, gazebo, px4 or ardupilot",
    "out": "folder for the results; failing the file's too, a new one named after the time",
    "resume": "true to carry on with the survey in that folder",
    "steps": "flight length in cells",
    "time_s": "time spent surveying, in place of steps",
    "speed_mps": "cruising speed",
    "layer_m": "the altitudes to map, such as 40,60",
    "transmitters": "CSV of the transmitters' positions",
    "floor_db": "the receiver's sensitivity",
    "truth": "simulation: the map to sample",
    "sample_rate_hz": "simulation: readings a second",
    "speedup": "sim: simulated seconds per real second; failing the file's too, 10 while it is watched",
    "frame_prefix": "put before every frame's name, such as uav1/",
    "view_port": "serve the live page on this port",
    "view_host": "the address to serve it on",
    "use_sim_time": "true to follow the simulator's clock",
}


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    return LaunchDescription(
        [
            declare("params_file", default_value=f"{SHARE}/config/radiomap.yaml", description="the nodes' settings"),
            *(
                declare(name, default_value="", description=f"{text} (overrides the file)")
                for name, text in OVERRIDES.items()
            ),
            declare("namespace", default_value="radiomap", description="of every node and topic"),
            declare("rviz", default_value="true", description="true to show the survey in RViz"),
            declare("world", default_value=f"{SHARE}/worlds/etoile.sdf", description="gazebo: none if one runs"),
            declare("gui", default_value="true", description="gazebo: true to show its window"),
            OpaqueFunction(function=actions),
        ]
    )


def actions(context: LaunchContext) -> list[Action]:
    """Everything is checked before anything starts. Variables are set per process, so none reaches a parent file."""
    arguments = context.launch_configurations
    wants_rviz = switch(arguments, "rviz")
    gui = switch(arguments, "gui")
    watched = wants_rviz and bool(which("rviz2"))
    overrides = {name: arguments[name] for name in OVERRIDES if arguments[name]}
    survey = prepare(arguments["params_file"], overrides | {"rviz": watched})
    namespace = arguments["namespace"]
    bridge = survey["parameters"][BRIDGE]
    processes = [node(name, namespace, survey) for name in survey["parameters"]]
    notes = [f"The results go to {Path(bridge['out']).resolve()}"]
    if bridge.get("vehicle") == "gazebo":
        processes += gazebo(arguments["world"], gui, namespace, survey["discovery"])
    if watched:
        processes.append(rviz(namespace, bridge, survey["discovery"]))
    elif wants_rviz:
        notes.append("rviz2 is not installed, so the survey is not shown")
    atexit.register(stop_orphans, processes)
    if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: None)  # launch sets no handler, and would die before it could exit
    return [*(LogInfo(msg=note) for note in notes), *processes]


def switch(arguments: dict[str, str], name: str) -> bool:
    if arguments[name].lower() not in SWITCH:
        raise RuntimeError(f"{name} is {arguments[name]!r}; give true or false")
    return SWITCH[arguments[name].lower()]


def prepare(file: str, overrides: dict[str, Any]) -> dict[str, Any]:
    """The nodes' parameters and the variables for their processes."""
    helper = Path(get_package_prefix("radiomap"), "lib/radiomap/prepare_launch")
    done = subprocess.run([helper, file, json.dumps(overrides)], capture_output=True, text=True, check=False)
    if "ModuleNotFoundError" in done.stderr:
        missing = done.stderr.splitlines()[-1]
        raise RuntimeError(f"{missing}; run radiomap's tools/install.sh, and source the setup.bash that it names")
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return json.loads(done.stdout)


def node(name: str, namespace: str, survey: dict[str, Any]) -> ExecuteProcess:
    """One of the three. A dead bridge has let go of the vehicle, and must not take it again unasked."""
    exits: list[int] = []

    def on_exit(event: ProcessExited, _: LaunchContext) -> Action | None:
        exits.append(event.returncode)
        failed = event.returncode not in (0, -signal.SIGINT, -signal.SIGTERM)
        # Only an exception makes launch exit with 1. A node that refuses after a restart must not end the flight.
        if (name == BRIDGE and failed) or exits == [REFUSED]:
            raise RuntimeError(f"{name} ended with status {event.returncode}; its last line above says why")
        return Shutdown() if name == BRIDGE else None

    variables = {key: os.environ.get(key, value) for key, value in survey["threads"].items()}
    variables["RADIOMAP_LAUNCHER_PID"] = str(os.getpid())  # the nodes end even if launch is killed
    respawn = {} if name == BRIDGE else {"respawn": True, "respawn_delay": 1.0}
    if respawn and "respawn_max_retries" in inspect.signature(ExecuteLocal.__init__).parameters:  # not in Humble
        respawn["respawn_max_retries"] = survey["restarts"]
    return Node(
        package="radiomap",
        executable=name,
        namespace=namespace,
        parameters=[{key: typed(value) for key, value in survey["parameters"][name].items()}],
        additional_env=variables,
        output="screen",
        sigterm_timeout=str(SAVE_WITHIN_S),
        on_exit=on_exit,
        **respawn,
    )


def typed(value: Any) -> Any:
    """Untyped, launch would read a text such as a cell's id 0123 as YAML again."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def gazebo(world: str, gui: bool, namespace: str, discovery: dict[str, str]) -> list[ExecuteProcess]:
    """ros_gz_bridge and, unless `world` is none, the simulator."""
    remedy = f"install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-ros-gz"
    try:
        get_package_prefix("ros_gz_bridge")
    except PackageNotFoundError:
        raise RuntimeError(f"vehicle:=gazebo needs ros_gz_bridge; {remedy}") from None
    loopback = {"GZ_IP": os.environ.get("GZ_IP", "127.0.0.1")}
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=namespace,
        parameters=[{"config_file": f"{SHARE}/worlds/bridge.yaml"}],
        additional_env=discovery | ({} if world == "none" else loopback),
        output="screen",
    )
    if world == "none":
        return [bridge]
    if not which("gz"):
        raise RuntimeError(f"vehicle:=gazebo needs the gz command; {remedy}, or start Gazebo and give world:=none")
    commands = [["gz", "sim", "-r", "-s", world]]
    if gui:
        commands = [["gz", "sim", "-r", world], ["sh", f"{SHARE}/worlds/follow.sh"]]
    return [*(ExecuteProcess(cmd=command, additional_env=loopback, output="screen") for command in commands), bridge]


def rviz(namespace: str, bridge: dict[str, Any], discovery: dict[str, str]) -> ExecuteProcess:
    return Node(
        package="radiomap",
        executable="open_rviz",
        namespace=namespace,
        parameters=[{"use_sim_time": bridge.get("use_sim_time", False)}],
        additional_env=discovery,
    )


def stop_orphans(processes: list[ExecuteProcess]) -> None:
    """On SIGTERM launch exits and leaves its children running. Stop them, and wait until the results are saved."""
    children = [process.process_details["pid"] for process in processes if "pid" in (process.process_details or {})]
    for number, patience_s in ((signal.SIGTERM, SAVE_WITHIN_S), (signal.SIGKILL, 0)):
        for child in filter(is_running, children):
            with suppress(ProcessLookupError):
                os.kill(child, number)
        until_s = time.monotonic() + patience_s
        while any(map(is_running, children)) and time.monotonic() < until_s:
            time.sleep(0.1)


def is_running(child: int) -> bool:
    try:
        return os.waitpid(child, os.WNOHANG) == (0, 0)
    except ChildProcessError:
        return False
