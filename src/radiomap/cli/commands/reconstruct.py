from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.logs import LogSettings, MapSettings


def reconstruct(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="tables, ROS 2 bags, .tlog or .ulg files")],
    out: Annotated[Path, typer.Option(help="folder for the results")],
    map_settings: MapSettings,
    log_settings: LogSettings,
    settings: ReconstructorSettings,
) -> None:
    """Make a map from measurements."""
    from radiomap.pipelines.reconstruct import map_logs

    map_logs(logs, out, log_settings, map_settings, settings, typer.echo)
