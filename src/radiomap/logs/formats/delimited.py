"""CSV, TSV and text in columns, a survey's own samples.csv among them."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from radiomap.logs.fields.altitude import names_a_height_above_home
from radiomap.logs.fields.names import roles_named
from radiomap.logs.formats.log import Log, Source
from radiomap.logs.formats.unnamed import name_columns
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import COLUMNS, LAYERS, MAP, METRICS
from radiomap_core.files.table import parse_table
from radiomap_core.files.table.delimited import SEPARATORS


def read(source: Source) -> Log:
    table = parse_table(source.text, str(source.path), roles_named, source.settings.decimal, may_be_cut=True)
    if not table.has_header:
        name_columns(table, source.settings)
    log = Log(f"text with {SEPARATORS[table.separator]}", table)
    if set(COLUMNS) <= {column.name for column in table.columns}:
        _ask_the_survey(source.path.parent, log)
    return log


def _ask_the_survey(folder: Path, log: Log) -> None:
    """z_m is above the ground if radiomap flew it or had terrain. Else it is a log's altitude, whatever that was."""
    from radiomap_core.site import SITE_FILE, read_site

    if (folder / SITE_FILE).exists():
        log.above_home = True
        with suppress(RadiomapError):
            terrain = read_site(folder).grid.terrain
            log.relief_m = terrain.relief_m if terrain else None
    with suppress(Exception):  # the samples are worth mapping even if the files beside them are ruined
        metrics = json.loads((folder / METRICS).read_bytes())
        log.signal_kind = metrics.get("signal_kind")
        # Version 0.1 left no layers.npz, and was too ready to trust a column's name.
        columns = [each["columns"].get("altitude") for each in metrics.get("inputs", [])]
        with np.load(folder / MAP) as saved:
            log.above_home = "altitude_m" in saved and all(map(names_a_height_above_home, filter(None, columns)))
        with np.load(folder / LAYERS) as saved:
            log.above_home = bool(saved["above_home"])
            if "terrain_m" in saved:
                log.relief_m = float(np.ptp(saved["terrain_m"]))
            elif metrics.get("above_ground"):
                log.relief_m = float(metrics["relief_m"])
