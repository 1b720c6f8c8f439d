"""The executables under lib/radiomap. Each starts here, so that the reconstructor can be handed the report writer."""

import logging
import sys

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import require_ros
from radiomap_core.settings.node import BRIDGE, PLANNER

REFUSED = 2
PREPARE_LAUNCH = "prepare_launch"
OPEN_RVIZ = "open_rviz"


def main(name: str, arguments: list[str]) -> None:
    """Run a node or a launch file's helper with a command line. A refusal is one line and the status REFUSED."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("radiomap").setLevel(logging.INFO)
    try:
        _run(name, arguments)
    except (RadiomapError, OSError) as error:
        print(f"radiomap: {error}", file=sys.stderr)
        sys.exit(REFUSED)


def _run(name: str, arguments: list[str]) -> None:
    """Import only what the node needs: each of the three runs on a small computer."""
    if name == PREPARE_LAUNCH:
        from radiomap.pipelines.node_parameters import describe_launch

        if len(arguments) != 3:
            raise RadiomapError(f"{name} serves the launch file; run `ros2 launch radiomap bringup.launch.py`")
        describe_launch(*arguments[1:])
        return
    require_ros()
    from radiomap_core.ros.session import run_node

    if name == OPEN_RVIZ:
        from radiomap_core.ros.rviz import open_rviz

        open_rviz(arguments)
    elif name == BRIDGE:
        from uav_sim_bridge.node import BridgeNode

        run_node(BridgeNode, arguments)
    elif name == PLANNER:
        from uncertainty_planner.node import PlannerNode

        run_node(PlannerNode, arguments)
    else:
        from radiomap.pipelines.flight_page import FlightPage
        from radiomap.pipelines.flight_results import FlightResults
        from radiomap_reconstructor.node import ReconstructorNode

        run_node(lambda: ReconstructorNode(FlightResults, FlightPage), arguments)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[1:])
