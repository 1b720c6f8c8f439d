from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.ros.discovery import NAMESPACE
from radiomap_core.settings.node import BRIDGE
from uav_sim_bridge.settings.flight import VehicleName
from uav_sim_bridge.settings.node import BridgeSettings


def check(
    params: Annotated[Path, typer.Option(help="YAML file of the nodes' settings")],
    vehicle: Annotated[VehicleName | None, typer.Option(help="instead of the file's")] = None,
    out: Annotated[Path | None, typer.Option(help="where the survey will go; unset, the file's out")] = None,
    namespace: Annotated[str, typer.Option(help="ROS namespace")] = NAMESPACE,
    wait_s: Annotated[float, typer.Option(min=0.1, max=600, help="how long to wait for each part")] = 30.0,
) -> None:
    """Try the autopilot, the area, the radio and the disk, without arming. Exits with 1 if anything needs mending.

    Examples:
        radiomap check --params my.yaml
        radiomap check --params my.yaml --vehicle ardupilot --out /var/lib/radiomap
    """
    from radiomap.pipelines.check import check_everything
    from radiomap.settings.parameter_file import read_parameters

    settings = BridgeSettings.pick(read_parameters(params, {"vehicle": vehicle} if vehicle else {})[BRIDGE])
    faults = 0
    for finding in check_everything(settings, out or Path(settings.out), namespace, wait_s):
        faults += not finding.sound
        print(f"{'ok' if finding.sound else 'MEND':4}  {finding.part:9}  {finding.text}", flush=True)
    print(f"{faults} to mend." if faults else "Nothing to mend.")
    raise typer.Exit(1 if faults else 0)
