from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.errors import RadiomapError
from radiomap_core.settings import PlannerSettings
from radiomap_core.settings.plan import PlanSettings


def plan(
    out: Annotated[Path, typer.Option(help="QGroundControl .plan file to write")],
    settings: PlanSettings,
    planner: PlannerSettings,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="folder with the map so far")] = None,
) -> None:
    """Plan the most informative next flight over a map, or a first flight over an area."""
    if out.exists():
        raise RadiomapError(f"{out} already exists; choose another --out, or move it away")

    from radiomap.pipelines.plan import write_next_flight

    write_next_flight(folder, out, settings, planner, typer.echo)
