import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from radiomap.cli.progress import progress
from radiomap_core.files.folder import MAP, REPORT, SAMPLES
from radiomap_core.ros.discovery import NAMESPACE
from radiomap_core.settings.node import BRIDGE, RECONSTRUCTOR
from radiomap_reconstructor.settings import ReconstructorNodeSettings
from uav_sim_bridge.settings.flight import VehicleName
from uav_sim_bridge.settings.node import BridgeSettings

if TYPE_CHECKING:
    from radiomap_core.ros.observer import Observer


def _override(setting: str) -> Any:
    field = (ReconstructorNodeSettings.model_fields | BridgeSettings.model_fields)[setting]
    return typer.Option(help=field.description, rich_help_panel="Instead of the file's settings", show_default=False)


def bringup(
    out: Annotated[Path, typer.Option(help="folder for the results")],
    params: Annotated[Path | None, typer.Option(help="YAML file of the nodes' settings")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="carry on with the survey in the folder")] = False,
    namespace: Annotated[str, typer.Option(help="ROS namespace")] = NAMESPACE,
    vehicle: Annotated[VehicleName | None, _override("vehicle")] = None,
    steps: Annotated[int | None, _override("steps")] = None,
    time_s: Annotated[float | None, _override("time_s")] = None,
    speed_mps: Annotated[float | None, _override("speed_mps")] = None,
    layer_m: Annotated[list[float] | None, _override("layer_m")] = None,
    transmitters: Annotated[str | None, _override("transmitters")] = None,
    floor_db: Annotated[float | None, _override("floor_db")] = None,
    truth: Annotated[str | None, _override("truth")] = None,
    sample_rate_hz: Annotated[float | None, _override("sample_rate_hz")] = None,
    speedup: Annotated[float | None, _override("speedup")] = None,
    frame_prefix: Annotated[str | None, _override("frame_prefix")] = None,
    view_port: Annotated[int | None, _override("view_port")] = None,
    view_host: Annotated[str | None, _override("view_host")] = None,
) -> None:
    """Fly a survey with the three ROS 2 nodes. Exits with 1 after a fault, or with the aircraft in the air.

    Examples:
        radiomap bringup --out out/first --view-port 8080
        radiomap bringup --out out/site --vehicle px4 --params my.yaml --time-s 900 --layer-m 30 --layer-m 60
    """
    flags = {**locals(), "out": str(out), "resume": resume or None, "params": None, "namespace": None}
    from radiomap.pipelines.node_parameters import prepare_survey

    parameters = prepare_survey(params, {key: value for key, value in flags.items() if value not in (None, [])})
    settings = BridgeSettings.pick(parameters[BRIDGE])
    began_ns = time.time_ns()
    measure, total = ("time_s", round(settings.time_s)) if settings.time_s else ("steps", settings.steps)

    from radiomap.pipelines.bringup import fly

    with progress("surveying", max(total, 1)) as show:
        went_well = fly(parameters, namespace, lambda observer, _: show(*_progress(observer, measure, total)))
    print(what_was_saved(out, began_ns))
    raise typer.Exit(0 if went_well else 1)


def what_was_saved(out: Path, since_ns: int) -> str:
    """The best that the folder holds of this flight. An earlier flight's report is not passed off as this one's."""

    def written(name: str) -> bool:
        return (out / name).is_file() and (out / name).stat().st_mtime_ns >= since_ns

    if written(REPORT):
        return f"The report is {out / REPORT}"
    remedy = f"The samples are in {out / SAMPLES}, which `radiomap reconstruct` maps."
    if written(MAP):
        return f"The map is {out / MAP}, but the report could not be written. {remedy}"
    return f"No map was written. {remedy}" if (out / SAMPLES).is_file() else "Nothing was measured."


def _progress(observer: "Observer", measure: str, total: int) -> tuple[float, str]:
    """Steps or seconds flown, and a note. The last one is held back until the results are saved."""
    flown = float(observer.value(BRIDGE, measure) or 0)
    error_db = observer.value(RECONSTRUCTOR, "expected_error_db")
    note = observer.value(BRIDGE, "phase") or "starting the nodes"
    if error_db and flown:
        note += f", expected error {float(error_db):.2f} dB"
    return min(flown, total if observer.value(RECONSTRUCTOR, "complete") == "True" else max(total - 1, 0)), note
