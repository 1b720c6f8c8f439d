from pathlib import Path
from typing import Annotated

import typer

from radiomap.settings.plan import MissionMotion, PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.settings import LayerSettings
from uncertainty_planner.settings import PlannerSettings


def plan(
    out: Annotated[Path, typer.Option(help="QGroundControl's .plan, Mission Planner's .waypoints, or a folder")],
    settings: PlanSettings,
    layers: LayerSettings,
    motion: MissionMotion,
    planner: PlannerSettings,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="folder with the map so far")] = None,
) -> None:
    """Plan the most informative next flight over a map, or a first flight over an area.

    Examples:
        radiomap plan --area field.geojson --layer-m 40 --layer-m 80 --time-s 900 --out first.plan
        radiomap plan map1 --area field.geojson --time-s 900 --out second.plan
        radiomap plan --area hill.kml --terrain dem.tif --time-s 900 --flights 3 --out day1
    """
    if out.exists() and not (settings.is_campaign and out.is_dir() and not any(out.iterdir())):
        raise RadiomapError(f"{out} already exists; choose another --out, or move it away")

    from radiomap.pipelines.plan import write_next_flight
    from radiomap.pipelines.plan.picture import write_picture

    flights = write_next_flight(folder, out, settings, layers, motion, planner, typer.echo)
    picture = out / "flights.png" if settings.is_campaign else out.with_name(f"{out.name}.png")
    write_picture(picture, flights)
    typer.echo(f"picture: {picture}")
