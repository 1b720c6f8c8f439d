from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.log_settings import LogSettings, MapSettings
from radiomap_core.settings import ReconstructorSettings


def reconstruct(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="tables, ROS 2 bags, .tlog or .ulg files")],
    out: Annotated[Path, typer.Option(help="folder for the results")],
    map_settings: MapSettings,
    log_settings: LogSettings,
    settings: ReconstructorSettings,
) -> None:
    """Make a map from measurements."""
    from radiomap.mapping import map_logs

    map_logs(logs, out, log_settings, map_settings, settings, typer.echo)
