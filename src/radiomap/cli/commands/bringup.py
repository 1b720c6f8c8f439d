from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from radiomap.cli.progress import progress
from radiomap_core.files.folder import REPORT, claim
from radiomap_core.resources import shipped
from radiomap_core.ros.discovery import NAMESPACE, require_ros
from radiomap_core.settings.flight import VehicleName
from radiomap_core.settings.nodes import BRIDGE, RECONSTRUCTOR, BridgeSettings

if TYPE_CHECKING:
    from radiomap_core.ros.observer import Observer


def bringup(
    out: Annotated[Path, typer.Option(help="folder for the results")],
    vehicle: Annotated[VehicleName | None, typer.Option(help="what flies, instead of the file's choice")] = None,
    params: Annotated[Path | None, typer.Option(help="YAML file of the nodes' settings")] = None,
    steps: Annotated[int | None, typer.Option(help="flight length in cells, instead of the file's")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="carry on with the survey in the folder")] = False,
    namespace: Annotated[str, typer.Option(help="ROS namespace")] = NAMESPACE,
) -> None:
    """Fly a survey with the three ROS 2 nodes. Exits with 1 if a fault cut it short."""
    from radiomap_core.settings.parameter_file import DEFAULT_PARAMETERS, read_parameters

    given = {"out": str(out), "vehicle": vehicle, "steps": steps, "resume": resume or None}
    overrides = {key: value for key, value in given.items() if value is not None}
    parameters = read_parameters(params or shipped(DEFAULT_PARAMETERS), overrides)
    settings = BridgeSettings.pick(parameters[BRIDGE])
    require_ros()
    if not settings.resume:
        claim(out)

    from radiomap.pipelines.bringup import fly

    with progress("surveying", max(settings.steps, 1)) as show:
        went_well = fly(parameters, namespace, lambda observer, _: show(*_progress(observer, settings.steps)))
    print(f"The report is {out / REPORT}" if (out / REPORT).exists() else "Nothing was measured.")
    raise typer.Exit(0 if went_well else 1)


def _progress(observer: "Observer", steps: int) -> tuple[float, str]:
    """Steps flown and a note. The last step is held back until the results are saved."""
    flown, error_db = float(observer.value(BRIDGE, "steps") or 0), observer.value(RECONSTRUCTOR, "expected_error_db")
    note = observer.value(BRIDGE, "phase") or "starting the nodes"
    if error_db and flown:
        note += f", expected error {float(error_db):.2f} dB"
    return min(flown, steps if observer.value(RECONSTRUCTOR, "complete") == "True" else max(steps - 1, 0)), note
