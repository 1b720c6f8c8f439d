"""Telling a log's format."""

from pathlib import Path

from radiomap.logs.delimited import read_delimited
from radiomap.logs.table import Log
from radiomap_core.log_settings import LogSettings


def open_log(path: Path, settings: LogSettings) -> Log:
    return read_delimited(path, settings)
