from typing import Annotated, Literal

import typer

from radiomap_core.ros.discovery import NAMESPACE, require_ros


def call(
    service: Annotated[Literal["start", "pause", "return_home", "save"], typer.Argument()],
    namespace: Annotated[str, typer.Option(help="ROS namespace")] = NAMESPACE,
    timeout_s: Annotated[float, typer.Option(min=0.1, max=3600, help="how long to wait for the node")] = 20.0,
) -> None:
    """Call a service of the running nodes, as `ros2 service call` would.

    Examples:
        radiomap call start
        radiomap call return_home --namespace uav1
    """
    require_ros()
    from radiomap_core.ros.observer import Observer
    from radiomap_core.ros.session import ros_session

    with ros_session([], catch_signals=False):
        print(Observer(namespace).call(service, timeout_s))
