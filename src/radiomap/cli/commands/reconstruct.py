from pathlib import Path
from typing import Annotated

import typer

from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.settings import ReconstructorSettings


def reconstruct(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="tables, tracks, ROS 2 bags or autopilot logs")],
    out: Annotated[Path, typer.Option(help="folder for the results")],
    map_settings: MapSettings,
    layer_settings: LayerSettings,
    log_settings: LogSettings,
    report_settings: ReportSettings,
    verdict: VerdictSettings,
    settings: ReconstructorSettings,
) -> None:
    """Map every transmitter at every altitude from measurements.

    Examples:
      radiomap reconstruct flight.csv --out map1
      radiomap reconstruct scan.csv track.gpx --floor-db -95 --threshold-db -80 --out map2
      radiomap reconstruct lte.csv --area site.geojson --required-share 0.95 --out map3
      radiomap reconstruct lte.csv --layer-m 40 --layer-m 80 --transmitters masts.csv --out map4
      radiomap reconstruct lte.csv --terrain dem.tif --corridor line.kml --width-m 60 --out map5
    """
    from radiomap.pipelines.reconstruct import map_logs

    map_logs(logs, out, log_settings, map_settings, settings, typer.echo, layer_settings, report_settings, verdict)
