"""Each format's reader turns a file into plain tables. A new format is one module, and one line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from radiomap.logs.formats import (
    archive,
    bag,
    dataflash,
    delimited,
    gpx,
    json_records,
    kml,
    nmea,
    sweep,
    tlog,
    ulog,
    unread,
    workbook,
)
from radiomap.logs.formats.log import MAX_BINARY_BYTES, PREVIEW_BYTES, Log, Source
from radiomap.logs.formats.scans import join_scans
from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES
from radiomap_core.files.table import check_rows
from radiomap_core.files.text import listing

__all__ = ["FORMATS", "Log", "join_scans", "open_logs"]


@dataclass(frozen=True)
class Format:
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Log]
    package: str = ""  # what pip must install for it


# The first that recognises a file reads it. Binary formats come first, since the others look at the text.
FORMATS = (
    Format(unread.is_binary, unread.refuse_binary),
    Format(bag.recognises, bag.read, "rosbags"),
    Format(workbook.recognises, workbook.read, "python-calamine"),
    Format(ulog.recognises, ulog.read, "pyulog"),
    Format(tlog.recognises, tlog.read, "pymavlink"),
    Format(dataflash.is_binary, dataflash.read_binary, "pymavlink"),
    Format(dataflash.is_text, dataflash.read_text, "pymavlink"),
    Format(gpx.recognises, gpx.read),
    Format(kml.recognises, kml.read),
    Format(unread.is_text, unread.refuse_text),
    Format(json_records.recognises, json_records.read),
    Format(nmea.recognises, nmea.read, "pynmea2"),
    Format(sweep.recognises, sweep.read),
    Format(lambda _: True, delimited.read),
)
DEEPEST_ARCHIVE = 3
LONGEST_HEADER_BYTES = 4096


def open_logs(path: Path, settings: LogSettings, report: ImportReport, preview: bool = False) -> list[Log]:
    """The log at `path`, or each log in a folder or archive. With `preview`, only the start of a long text is read."""
    return _open(path, settings, report, preview, archive.Allowance(MAX_BINARY_BYTES), 0)


def _open(
    path: Path, settings: LogSettings, report: ImportReport, preview: bool, allowance: archive.Allowance, depth: int
) -> list[Log]:
    if not path.exists():
        raise RadiomapError(f"there is no log {path}; check the path")
    source = Source(path / SAMPLES if (path / SAMPLES).is_file() else path, settings, preview)
    if archive.recognises(source) and not (workbook.recognises(source) or unread.is_binary(source)):
        return _open_archive(source, report, allowance, depth)
    found = next(each for each in FORMATS if each.recognises(source))
    if found.package and find_spec(found.package.replace("-", "_")) is None:
        raise RadiomapError(f"reading {path} needs the package {found.package}; run `pip install {found.package}`")
    log = found.read(source)
    log.name = source.path.name or source.path.resolve().name
    for table in filter(None, (log.table, log.positions)):
        table.source = table.source.replace(str(source.path), log.name)
    if source.shortened:
        report.note(f"only the first {PREVIEW_BYTES >> 20} MiB of {log.name} were looked at")
    return [log]


def _open_archive(source: Source, report: ImportReport, allowance: archive.Allowance, depth: int) -> list[Log]:
    if depth == DEEPEST_ARCHIVE:
        raise RadiomapError(f"{source.path} is an archive within {depth} others; unpack it first")
    logs: list[Log] = []
    passed_over = []
    rows = 0
    with TemporaryDirectory() as scratch:
        is_folder = source.path.is_dir()
        members = archive.logs_in(source.path) if is_folder else archive.unpack(source, Path(scratch), allowance)
        alone = len(members) == 1
        for member in members:
            try:
                found = _open(member, source.settings, report, source.preview and alone, allowance, depth + 1)
            except RadiomapError as error:
                if alone or not (member.suffix.lower() in archive.MAYBE_LOGS or _has_no_rows(member)):
                    raise RadiomapError(str(error).replace(scratch, str(source.path))) from error
                passed_over.append(member.name)
                continue
            logs += found
            rows += sum(log.table.rows for log in found if log.table)
            check_rows(rows, source.path)
    logs = join_scans(logs)
    if not alone:
        passed_over += [log.name for log in logs if not _is_a_log(log)]
        logs = list(filter(_is_a_log, logs))
    if passed_over:
        report.note(f"in {source.path.name}, what is empty or no log is passed over: {listing(passed_over)}")
    if not logs:
        raise RadiomapError(f"{source.path} holds no log; give a table with a position and a signal level in each row")
    for log in logs:
        log.name = f"{log.name} in {source.path.name or source.path.resolve().name}"
    return logs


def _has_no_rows(path: Path) -> bool:
    """Whether it is empty, or only a header."""
    if not path.is_file() or path.stat().st_size > LONGEST_HEADER_BYTES:
        return False
    content = path.read_bytes().strip()
    return b"\n" not in content and b"\x00" not in content


def _is_a_log(log: Log) -> bool:
    return bool(log.positions or (log.table and log.table.rows > 1))
