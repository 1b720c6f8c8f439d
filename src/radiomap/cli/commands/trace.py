from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from radiomap_core.settings.trace import TraceSettings


def trace(out: Annotated[Path, typer.Option(help="folder for the maps")], settings: TraceSettings) -> None:
    """Make radio maps with Sionna RT. Run it again to resume."""
    from uav_sim_bridge.simulation import tracing

    with progress("tracing", settings.maps) as show:
        for done, path in enumerate(tracing.trace(settings, out), 1):
            show(done, path.name)
    print(f"{settings.maps} maps in {out}")
