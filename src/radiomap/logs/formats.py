"""Telling a log's format, by its first bytes where it has a mark and by its name where not."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from radiomap.logs.bag import read_bag
from radiomap.logs.delimited import read_delimited
from radiomap.logs.table import Log
from radiomap.logs.tlog import read_tlog
from radiomap.logs.ulog import read_ulog
from radiomap.logs.workbook import read_workbook
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES
from radiomap_core.settings.logs import LogSettings

MAX_FLIGHT_LOG_BYTES = 2**30
NOT_LOGS = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\xa3\x95": "is an ArduPilot onboard log; give the ground station's .tlog, or export it as CSV",
    b"#ROSBAG": "is a ROS 1 bag; convert it with rosbags-convert",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as a plain .xlsx or as CSV",
}


def open_log(path: Path, settings: LogSettings) -> Log:
    if not path.exists():
        raise RadiomapError(f"there is no log {path}; check the path")
    if path.is_dir():
        if (path / SAMPLES).is_file():
            return read_delimited(path / SAMPLES, settings)
        return _using("rosbags", read_bag, path, settings)
    head = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as file:
            head = file.read(16)
    if head.startswith((b"\x89MCAP", b"SQLite format")):
        return _using("rosbags", read_bag, path, settings)
    if head.startswith(b"PK\x03\x04"):
        return _using("python-calamine", read_workbook, path, settings)
    if head.startswith(b"ULog\x01") or path.suffix.lower() == ".tlog":
        if path.stat().st_size > MAX_FLIGHT_LOG_BYTES:
            raise RadiomapError(f"{path} is larger than the limit of {MAX_FLIGHT_LOG_BYTES >> 20:,} MiB; cut it first")
        package, read = ("pyulog", read_ulog) if head.startswith(b"ULog") else ("pymavlink", read_tlog)
        return _using(package, read, path, settings)
    for mark, problem in NOT_LOGS.items():
        if head.startswith(mark):
            raise RadiomapError(f"{path} {problem}")
    return read_delimited(path, settings)


def _using(package: str, read: Callable[[Path, LogSettings], Log], path: Path, settings: LogSettings) -> Log:
    if find_spec(package.replace("-", "_")) is None:
        raise RadiomapError(f"reading {path} needs the package {package}; run `pip install {package}`")
    return read(path, settings)
