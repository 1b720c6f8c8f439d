from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from uav_sim_bridge.settings.trace import TraceSettings


def trace(out: Annotated[Path, typer.Option(help="folder for the maps")], settings: TraceSettings) -> None:
    """Make radio maps with Sionna RT. Run it again to resume.

    Examples:
        radiomap trace --scene munich --maps 2 --out maps
        radiomap trace --layer-m 40 --layer-m 80 --cells 64 --resolution-m 8 --out sites
        radiomap trace --terrain dem.tif --buildings town.geojson --anchor 43.26 -2.93 --layer-m 60 --out mine
    """
    from uav_sim_bridge.simulation import tracing

    with progress("tracing", settings.maps) as show:
        for done, path in enumerate(tracing.trace(settings, out), 1):
            show(done, path.name)
    print(f"{settings.maps} maps in {out}")
