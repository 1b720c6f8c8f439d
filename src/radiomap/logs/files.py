"""Reading several logs together: which are signal logs, and which only say where the vehicle was."""

from pathlib import Path

import numpy as np

from radiomap.logs.fields.level import has_signal, matching
from radiomap.logs.fixed_places import own_track_if_moving
from radiomap.logs.formats import Log, join_scans, open_logs
from radiomap.logs.import_report import FileReport, ImportReport
from radiomap.logs.readings import Readings, take_readings
from radiomap.logs.track import Track, take_track
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import check_rows, key
from radiomap_core.files.text import listing


def read_files(paths: list[Path], settings: LogSettings, report: ImportReport, preview: bool) -> list[Readings]:
    """The readings of each signal log. `report` gains an entry for every file."""
    logs: list[Log] = []
    distinct = list({path.resolve(): path for path in paths}.values())
    if len(distinct) < len(paths):
        report.note("a file that was given twice is read once")
    rows = 0
    for path in distinct:
        opened = open_logs(path, settings, report, preview and len(distinct) == 1)
        rows += sum(log.table.rows for log in opened if log.table)
        check_rows(rows, "the set of logs")
        logs += opened
    logs = join_scans(logs)
    flags = [_flags_for(log, logs, settings) for log in logs]
    owns = [take_track(log, each, report) for log, each in zip(logs, flags, strict=True)]
    placed = [(log, own) for log, own in zip(logs, owns, strict=True) if own]
    owns = [
        own_track_if_moving(log, own, [other for other in placed if other[0] is not log], each, report)
        for log, own, each in zip(logs, owns, flags, strict=True)
    ]
    placing = _only_tracks(logs, owns, flags)
    tracks = [own.timed() for own, only in zip(owns, placing, strict=True) if own and only]
    if len({track.geographic for track in tracks}) > 1:
        raise RadiomapError("some tracks are in degrees and some in metres; map them apart, or use --position-topic")

    parts = []
    for log, own, each, only in zip(logs, owns, flags, placing, strict=True):
        report.files.append(file := FileReport(log.name, log.format))
        if own and only:
            file.rows = len(own.time_s)
            file.columns = {"position": own.source} if log.positions else own.columns
            continue
        if log.table is None:
            raise RadiomapError(log.lacks)
        file.rows = log.table.rows + sum(log.table.skipped.values())
        report.dropped.update(+log.table.skipped)
        each = each.model_copy(update={"value_column": settings.value_column})  # no other column stands in for it
        parts.append(take_readings(log, own, tracks, each, file, report))
        if log.note:
            report.note(log.note)
    levels = {key(file.columns["level"]): file.columns["level"] for file in report.files if "level" in file.columns}
    if len(levels) > 1:
        report.note(f"the files name their levels differently ({listing(levels.values())}); they are mapped as one")
    return parts


def read_track(path: Path, settings: LogSettings | None = None) -> Track:
    """The rows with a position, in their order, from a log of any format. It needs no level and no time."""
    settings = settings or LogSettings()
    report = ImportReport()
    logs = open_logs(path, settings, report)
    tracks = [track for log in logs if (track := take_track(log, settings, report))]
    if len(tracks) != 1:
        found = "several tracks" if tracks else "no columns named like latitude and longitude, or x and y"
        raise RadiomapError(f"{path} has {found}; give a file with one list of positions")
    return tracks[0][np.isfinite(tracks[0].position).all(1)]


def _flags_for(log: Log, logs: list[Log], settings: LogSettings) -> LogSettings:
    """A flag that names a column of another log does not apply to this one. A number is for those with no header."""
    headerless = any(each.table and not each.table.has_header for each in logs)

    def has(each: Log, name: str) -> bool:
        if headerless and name.isdecimal() and each.table and each.table.has_header:
            return False
        return bool(each.table and (matching(each.table, name) or each.table.find(name)))

    named = {flag: name for flag, name in settings if flag.endswith("_column") and name}
    others = [flag for flag, name in named.items() if not has(log, name) and any(has(each, name) for each in logs)]
    return settings.model_copy(update=dict.fromkeys(others, ""))


def _only_tracks(logs: list[Log], owns: list[Track | None], flags: list[LogSettings]) -> list[bool]:
    """Beside a signal log without positions, a flight log gives only its track, and not its own radio's levels."""
    if all(owns):
        return [False] * len(logs)
    plain = [
        own is not None
        and (log.positions is not None or not (each.value_column or (log.table and has_signal(log.table))))
        for log, own, each in zip(logs, owns, flags, strict=True)
    ]
    return plain if any(plain) else [own is not None for own in owns]
