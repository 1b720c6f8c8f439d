from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.settings.route import RouteSettings
from radiomap_reconstructor.settings import ReconstructorSettings

NOT_PASSED = 1


def route(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="folder of a survey or of `radiomap reconstruct`")],
    route: Annotated[Path, typer.Option(help="the route: a .plan, .waypoints, KML, GeoJSON, GPX or CSV file")],
    threshold_db: Annotated[float, typer.Option(help="the level below which the link is out")],
    settings: RouteSettings,
    reconstructor: ReconstructorSettings,
    out: Annotated[Path | None, typer.Option(help="folder for route.html, route.json and the rest")] = None,
) -> None:
    """Check the link along a route. Exits with 0 if it passes, and with 1 if it fails or is partly unknown.

    Examples:
        radiomap route map1 --route delivery.plan --threshold-db -90 --out check
        radiomap route map1 --route track.gpx --home-elevation-m 488 --threshold-db -90
    """
    from radiomap.pipelines.route import check_route

    check = check_route(folder, route, threshold_db, out=out, settings=settings, reconstructor=reconstructor)
    typer.echo("\n".join(check.lines()))
    if not check.passed:
        raise typer.Exit(NOT_PASSED)
