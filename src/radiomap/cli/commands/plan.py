from pathlib import Path
from typing import Annotated

import typer

from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.settings import LayerSettings, MotionSettings
from uncertainty_planner.settings import PlannerSettings


def plan(
    out: Annotated[Path, typer.Option(help="file to write: QGroundControl's .plan, or Mission Planner's .waypoints")],
    settings: PlanSettings,
    layers: LayerSettings,
    motion: MotionSettings,
    planner: PlannerSettings,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="folder with the map so far")] = None,
) -> None:
    """Plan the most informative next flight over a map, or a first flight over an area.

    Examples:
        radiomap plan --area field.geojson --layer-m 40 --layer-m 80 --time-s 900 --out first.plan
        radiomap plan map1 --area field.geojson --time-s 900 --out second.plan
    """
    if out.exists():
        raise RadiomapError(f"{out} already exists; choose another --out, or move it away")

    from radiomap.pipelines.plan import write_next_flight

    write_next_flight(folder, out, settings, layers, motion, planner, typer.echo)
