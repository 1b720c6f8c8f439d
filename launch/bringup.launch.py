"""The three nodes and RViz, and with vehicle:=gazebo the simulator and its bridge too."""

import os
import time
from pathlib import Path
from shutil import which

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import claim
from radiomap_core.resources import shipped
from radiomap_core.ros.discovery import NAMESPACE, NODE_ENVIRONMENT, ROS_VARIABLE, discovery_range
from radiomap_core.settings.nodes import BRIDGE, MAX_RESTARTS, BridgeSettings
from radiomap_core.settings.parameter_file import DEFAULT_PARAMETERS, read_parameters

SAVE_WITHIN_S = "60"  # launch would otherwise kill a reconstructor that is still writing the report
SWITCH = ["true", "false"]
OVERRIDES = {
    "vehicle": "sim, gazebo or px4",
    "out": "folder for the results; failing the file's too, a new one named after the time",
    "steps": "flight length in cells",
    "resume": "true to carry on with the survey in that folder",
    "use_sim_time": "true to follow Gazebo's clock",
}


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    return LaunchDescription(
        [
            declare("params_file", default_value=str(shipped(DEFAULT_PARAMETERS)), description="the nodes' settings"),
            *(
                declare(name, default_value="", description=f"{text} (overrides the file)")
                for name, text in OVERRIDES.items()
            ),
            declare("namespace", default_value=NAMESPACE, description="of every node and topic"),
            declare("rviz", default_value="true", choices=SWITCH, description="show the survey in RViz"),
            declare(
                "world",
                default_value=str(shipped("worlds/etoile.sdf")),
                description="gazebo: the world; none if it runs",
            ),
            declare("gui", default_value="true", choices=SWITCH, description="gazebo: show its window"),
            OpaqueFunction(function=actions),
        ]
    )


def actions(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    file, namespace = Path(given["params_file"]), given["namespace"]
    overrides = {name: given[name] for name in OVERRIDES if given[name]}
    out = read_parameters(file, overrides)[BRIDGE].get("out") or time.strftime("survey-%Y%m%d-%H%M%S")
    parameters = read_parameters(file, overrides | {"out": str(Path(out).resolve())})
    settings = BridgeSettings.pick(parameters[BRIDGE])
    simulator = gazebo(given["world"], given["gui"] == "true", namespace) if settings.vehicle == "gazebo" else []
    if not settings.resume:
        claim(Path(settings.out))

    nodes = [
        Node(
            package="radiomap",
            executable=name,
            namespace=namespace,
            # Untyped, launch would read a text such as a cell's id 0123 as YAML again.
            parameters=[
                {key: ParameterValue(v, value_type=str) if isinstance(v, str) else v for key, v in values.items()}
            ],
            additional_env={key: os.environ.get(key, value) for key, value in NODE_ENVIRONMENT.items()},
            output="screen",
            sigterm_timeout=SAVE_WITHIN_S,
            # A dead bridge has let go of the vehicle, and must not take it again unasked.
            **({"on_exit": Shutdown()} if name == BRIDGE else {"respawn": True, "respawn_max_retries": MAX_RESTARTS}),
        )
        for name, values in parameters.items()
    ]
    return [
        SetEnvironmentVariable(ROS_VARIABLE, discovery_range()),
        LogInfo(msg=f"The results go to {settings.out}"),
        *nodes,
        *simulator,
        *(rviz(namespace, parameters[BRIDGE].get("use_sim_time", False)) if given["rviz"] == "true" else []),
    ]


def gazebo(world: str, gui: bool, namespace: str) -> list[Action]:
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=namespace,
        parameters=[{"config_file": str(shipped("worlds/bridge.yaml"))}],
        output="screen",
    )
    if world == "none":
        return [bridge]
    if not which("gz"):
        raise RadiomapError("vehicle:=gazebo needs the gz command; install ros-jazzy-ros-gz")
    server = ExecuteProcess(cmd=["gz", "sim", "-r", *([] if gui else ["-s"]), world], output="screen")
    return [SetEnvironmentVariable("GZ_IP", os.environ.get("GZ_IP", "127.0.0.1")), server, bridge]


def rviz(namespace: str, use_sim_time: bool) -> list[Action]:
    if not which("rviz2"):
        return [LogInfo(msg="rviz2 is not installed, so the survey is not shown")]
    arguments = ["-d", str(shipped("config/radiomap.rviz"))]
    clock = [{"use_sim_time": use_sim_time}]
    return [Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=arguments, parameters=clock)]
