"""Reading the logs that people have: tables, ROS 2 bags and autopilot logs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radiomap.logs import fixes
from radiomap.logs.columns import choose_position
from radiomap.logs.filters.altitudes import Levels, choose_levels
from radiomap.logs.formats import open_log
from radiomap.logs.import_report import FileReport, ImportReport, listing
from radiomap.logs.levels import note_floor
from radiomap.logs.names import key
from radiomap.logs.readings import Readings, take_readings
from radiomap.logs.selection import Labels
from radiomap.logs.table import Log, check_rows
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import FLIGHT, INITIAL, UNNAMED, Samples
from radiomap_core.settings.logs import LogSettings

__all__ = ["Measurements", "read_logs"]


@dataclass(frozen=True)
class Measurements:
    samples: Samples  # times count from the first; a time or altitude that the log lacks is NaN
    anchor: Anchor | None
    report: ImportReport
    above_home: bool  # whether altitudes surely count from the ground or take-off, and not from sea level
    levels: Levels
    signal_kind: str | None = None
    altitude_source: str = ""


def read_logs(
    paths: list[Path], settings: LogSettings, layer_m: Sequence[float] = (), bounded: bool = False
) -> Measurements:
    """The usable readings of all the logs, in one frame. `bounded` says that the caller drops remote ones itself."""
    report = ImportReport()
    parts = _read_files(paths, settings, report)
    anchor = _anchor(parts, settings)
    position_m = np.concatenate([_in_metres(part, anchor, bounded, report) for part in parts])
    time_s, level_db, kept, initial = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("time_s", "level_db", "kept", "initial")
    )
    named = None if settings.mix else next(iter(_transmitters(parts).values()), None)
    if named:
        report.drop(kept, (named.codes <= 0) & np.isnan(level_db), "no level (blank, or not a finite number)")
    above_home = all(part.above_home for part in parts)
    levels = choose_levels(position_m, kept, layer_m, above_home, settings, report)
    if not np.isfinite(level_db[kept]).any():
        raise RadiomapError(
            f"no reading is left of {listing(map(str, paths))}: {'. '.join([report.why_empty(), *report.notes])}. "
            "A map needs rows with both a position and a level; check the log and the column flags"
        )
    note_floor(level_db[kept & np.isfinite(level_db)], report)
    time_s = time_s[kept] - np.fmin.reduce(time_s[kept])
    source = np.where(initial[kept], INITIAL, FLIGHT)
    used, transmitter = np.unique(
        named.codes[kept].clip(0) if named else np.zeros(len(time_s), int), return_inverse=True
    )
    names = tuple((named and named.values[code]) or UNNAMED for code in used)
    flight = np.repeat(np.arange(len(parts)), [len(part.kept) for part in parts])[kept]
    samples = Samples(time_s, position_m[kept], level_db[kept], source, transmitter, np.empty(0), flight, names)
    return Measurements(samples, anchor, report, above_home, levels)


def _read_files(paths: list[Path], settings: LogSettings, report: ImportReport) -> list[Readings]:
    logs: list[Log] = []
    distinct = list({path.resolve(): path for path in paths}.values())
    if len(distinct) < len(paths):
        report.note("a file that was given twice is read once")
    for path in distinct:
        logs.append(open_log(path, settings))
        report.files.append(FileReport(str(path), logs[-1].format))
        check_rows(sum(log.table.rows for log in logs if log.table), "the set of logs")
    tracks = [log.track for log in logs if log.track]
    if len({track.geographic for track in tracks}) > 1:
        raise RadiomapError(
            "some flight logs are in degrees and some in metres; map them apart, or use --position-topic"
        )
    # Beside a signal log without positions, a flight log gives only its track, and not its own radio's levels.
    joining = bool(tracks) and any(
        log.table and not (log.track or choose_position(log.table, settings)) for log in logs
    )

    parts = []
    for log, file in zip(logs, report.files, strict=True):
        if log.track and joining:
            file.rows, file.columns = len(log.track.time_s), {"position": log.track.source}
            continue
        if log.table is None:
            raise RadiomapError(log.lacks)
        file.rows = log.table.rows + sum(log.skipped.values())
        report.dropped.update(log.skipped)
        parts.append(take_readings(log, [log.track] if log.track else tracks, settings, file, report))
        if log.note:
            report.note(log.note)
    levels = {key(file.columns["level"]): file.columns["level"] for file in report.files if "level" in file.columns}
    if len(levels) > 1:
        report.note(f"the files name their levels differently ({listing(levels.values())}); they are mapped as one")
    return parts


def _anchor(parts: list[Readings], settings: LogSettings) -> Anchor | None:
    if settings.anchor:
        return Anchor(*settings.anchor)
    local = [part.source for part in parts if not part.geographic]
    if local and len(local) < len(parts):
        raise RadiomapError(
            f"{listing(local)} is in metres and other logs are in degrees; say where x = y = 0 is with --anchor LAT LON"
        )
    if local:
        return None
    degrees = np.concatenate([part.position[part.kept, :2] for part in parts])
    degrees = degrees[np.isfinite(degrees).all(1)]
    return next((part.anchor for part in parts if part.anchor), fixes.middle(degrees) if len(degrees) else None)


def _in_metres(part: Readings, anchor: Anchor | None, bounded: bool, report: ImportReport) -> np.ndarray:
    """The part's (n, 3) positions in the map's frame. Its bad fixes are dropped on the way."""
    position_m = part.position.copy()
    if part.geographic:
        position_m[:, :2] = anchor.to_local(part.position[:, 0], part.position[:, 1]) if anchor else np.nan
    flown = ~part.initial
    kept = part.kept[flown]
    fixes.drop_bad_fixes(
        position_m[flown, :2], part.time_s[flown], kept, report, from_gps=part.geographic, bounded=bounded
    )
    part.kept[flown] = kept
    report.drop(part.kept, ~(np.abs(position_m[:, :2]) < fixes.MAX_METRES).all(1), "no position fix")
    return position_m


def _transmitters(parts: list[Readings]) -> dict[str, Labels]:
    """Each column that names transmitters, across all the files."""
    spellings = {key(name): name for part in parts for name in part.transmitters}
    by_key = [{key(name): labels for name, labels in part.transmitters.items()} for part in parts]
    return {
        name: Labels.join([own.get(shared, len(part.kept)) for part, own in zip(parts, by_key, strict=True)])
        for shared, name in spellings.items()
    }
