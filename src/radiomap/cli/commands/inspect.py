from pathlib import Path
from typing import Annotated

import typer

from radiomap.settings.logs import LogSettings


def inspect(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="tables, tracks, ROS 2 bags or autopilot logs")],
    log_settings: LogSettings,
) -> None:
    """Show what `reconstruct` would read from logs, without mapping.

    Examples:
      radiomap inspect flight.csv
      radiomap inspect scan.csv track.gpx --clock-offset-s -7200
    """
    from radiomap.logs.inspection import inspect_logs

    for line in inspect_logs(logs, log_settings):
        typer.echo(line)
