"""The three executables. Each starts here, so that the reconstructor can be handed the report writer."""

import sys

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import require_ros
from radiomap_core.settings.nodes import BRIDGE, PLANNER

REFUSED = 2


def main(name: str, arguments: list[str]) -> None:
    try:
        _run(name, arguments)
    except (RadiomapError, OSError) as error:
        print(f"radiomap: {error}", file=sys.stderr)
        sys.exit(REFUSED)


def _run(name: str, arguments: list[str]) -> None:
    """Import only what the node needs: each of the three runs on a small computer."""
    require_ros()
    from radiomap_core.ros.node import run_node

    if name == BRIDGE:
        from uav_sim_bridge.node import BridgeNode

        run_node(BridgeNode, arguments)
    elif name == PLANNER:
        from uncertainty_planner.node import PlannerNode

        run_node(PlannerNode, arguments)
    else:
        from radiomap.pipelines.flight_results import FlightResults
        from radiomap_reconstructor.node import ReconstructorNode

        run_node(lambda: ReconstructorNode(FlightResults), arguments)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[1:])
