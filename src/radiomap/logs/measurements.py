"""From logs to the samples of one map."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.signal_kind import common_kind
from radiomap.logs.files import read_files
from radiomap.logs.filters import fixes
from radiomap.logs.filters.altitudes import Levels, choose_levels
from radiomap.logs.filters.placeholders import note_floor
from radiomap.logs.filters.repeats import drop_listed_twice
from radiomap.logs.filters.transmitters import name_transmitters
from radiomap.logs.filters.unheard import drop_non_readings, instants, spread_silence
from radiomap.logs.filters.where import census, keep_matching
from radiomap.logs.import_report import ImportReport
from radiomap.logs.readings import Readings
from radiomap.logs.take_offs import Flown, join_heights
from radiomap.logs.terrain import count_from_the_ground
from radiomap.logs.track import NO_HEIGHTS
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import key
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.quantities import QUANTITIES
from radiomap_core.samples import FLIGHT, INITIAL, UNNAMED, Samples


@dataclass(frozen=True)
class Measurements:
    """The usable readings of some logs, in one frame."""

    samples: Samples  # times count from the first; a time, altitude or heading that the log lacks is NaN
    anchor: Anchor | None
    report: ImportReport
    levels: Levels
    above_home: bool  # whether altitudes are certain to be metres above the ground or take-off
    altitude_source: str  # where they came from, for the user
    signal_kind: str
    above_ground: bool = False  # whether they count from the ground beneath each reading
    relief_m: float = 0.0  # how far the ground rises and falls, as far as the logs show


def read_logs(
    paths: list[Path],
    settings: LogSettings,
    layer_m: Sequence[float] = (),
    bounded: bool = False,
    preview: bool = False,
    terrain: Sequence[str] = (),
) -> Measurements:
    """`bounded` says that the caller drops remote readings itself. With `preview` only a long log's start is read.

    With the files of a `terrain`, every height is turned into one above the ground.
    """
    report = ImportReport()
    by_name = [each for each in settings.where if key(each.partition("=")[0]) == "transmitter"]
    on_rows = settings.model_copy(update={"where": [each for each in settings.where if each not in by_name]})
    parts = read_files(paths, on_rows, report, preview)
    anchor = _anchor(parts, settings)
    position_m = np.concatenate([_in_metres(part, anchor, bounded, report) for part in parts])
    level_db = np.concatenate([part.level_db for part in parts])
    kept = np.concatenate([part.kept for part in parts])
    initial = np.concatenate([part.initial for part in parts])
    time_s = np.concatenate([part.track.time_s for part in parts])
    heading_deg = np.concatenate([part.track.heading_deg for part in parts])

    instant = instants(time_s, position_m[:, :2])
    named = name_transmitters([(len(part.kept), part.identities) for part in parts], level_db, instant, kept, report)
    link = _joined_links(parts)
    ends = np.cumsum([len(part.kept) for part in parts])
    spans = [slice(end - len(part.kept), end) for part, end in zip(parts, ends, strict=True)]
    for part, own in zip(parts, spans, strict=True):
        serving = part.link.get("serving", np.broadcast_to(np.nan, len(part.kept)))
        drop_listed_twice(named.codes[own], level_db[own], serving, instant[own], part.listed, kept[own], report)
    named = _as_asked(named, [each.partition("=")[2] for each in by_name], settings.mix, kept, report)
    for part, own in zip(parts, spans, strict=True):
        drop_non_readings(
            named.codes[own], level_db[own], time_s[own], position_m[own, :2], part.interleaved, kept[own], report
        )

    heights = [part.track.heights for part in parts if part.track.heights]
    flown = [
        Flown(part.track.source, part.track.heights, position_m[own], part.flight)
        for part, own in zip(parts, spans, strict=True)
    ]
    above_ground = bool(terrain or (heights and all(each.above_ground for each in heights)))
    if terrain:
        above_home = True
        relief_m = 0.0
        timed = [(log, time_s[own], kept[own]) for log, own in zip(flown, spans, strict=True)]
        joined = count_from_the_ground(timed, terrain, anchor, settings)
    else:
        above_home, joined, relief_m = join_heights(flown, settings.altitude_reference in ("home", "ground"), report)
    relief_m = max([relief_m, *(each.relief_m for each in heights)])
    levels = choose_levels(position_m, kept, layer_m, above_home, settings, report) if kept.any() else None
    if levels is None or not (heard := kept & np.isfinite(level_db)).any():
        report.count(int(kept.sum()), "not heard")
        raise RadiomapError(
            f"no reading is left of {listing(map(str, paths))}: {'. '.join([report.why_empty(), *report.notes])}. "
            "A map needs rows with both a position and a level; check the log and the column flags"
        )
    most_heard = np.bincount(named.codes[heard]).argmax()
    note_floor(level_db[heard & (named.codes == most_heard)], report)

    rows, whose = spread_silence(named.codes, kept, report)
    used = np.flatnonzero(np.bincount(whose))
    kind = common_kind([part.signal_kind for part in parts])
    flight = _flights(parts)
    origin = "; ".join(list(dict.fromkeys(each.origin for each in heights))[:8]) or NO_HEIGHTS
    del parts, part, heights, flown  # a long log's arrays need not be held twice
    samples = Samples(
        time_s[rows] - np.fmin.reduce(time_s[rows]),
        position_m.T.take(rows, axis=1).T,  # column by column in memory, as most that follows reads it
        level_db[rows],
        np.where(initial[rows], INITIAL, FLIGHT),
        np.searchsorted(used, whose).astype(np.int32),
        heading_deg[rows],
        flight[rows],
        tuple(named.values[code] for code in used),
        {name: values[rows] for name, values in link.items()},
    )
    return Measurements(samples, anchor, report, levels, above_home, origin + joined, kind, above_ground, relief_m)


def _as_asked(named: Labels, wanted: list[str], mix: bool, kept: np.ndarray, report: ImportReport) -> Labels:
    """After --where transmitter=NAME and --mix."""
    if wanted:
        matches = np.any([named.rows_of(name) for name in wanted], axis=0)
        silent = (named.codes == 0) & matches.any()
        keep_matching(Labels(named.codes, named.values, "transmitter"), wanted, matches | silent, kept, report)
    if (distinct := np.count_nonzero(named.counts(kept))) < 2:
        return named
    found = f"{distinct:,} transmitters, by {named.column}: {census(named, kept)}"
    if mix:
        report.note(f"{found}. They are mixed in this map; --where transmitter=NAME keeps one")
        return Labels(np.ones(len(kept), np.int32), ["", UNNAMED])
    report.note(f"{found}. Each is mapped; --where transmitter=NAME keeps one, and --mix maps them as one")
    return named


def _joined_links(parts: list[Readings]) -> dict[str, np.ndarray]:
    """Those of the columns that some log has."""
    return {
        name: np.concatenate([part.link.get(name, np.broadcast_to(np.nan, len(part.kept))) for part in parts])
        for name in QUANTITIES
        if any(name in part.link for part in parts)
    }


def _flights(parts: list[Readings]) -> np.ndarray:
    """Each file is at least one flight."""
    firsts = np.cumsum([0, *(part.flight.max(initial=0) + 1 for part in parts[:-1])])
    return np.concatenate([part.flight + first for part, first in zip(parts, firsts, strict=True)]).astype(np.int32)


def _anchor(parts: list[Readings], settings: LogSettings) -> Anchor | None:
    if settings.anchor:
        return Anchor(*settings.anchor)
    local = [part.track.source for part in parts if not part.track.geographic]
    if local and len(local) < len(parts):
        raise RadiomapError(
            f"{listing(local)} is in metres and other logs are in degrees; say where x = y = 0 is with --anchor LAT LON"
        )
    if local:
        return None
    fixed = [np.flatnonzero(part.kept & np.isfinite(part.track.position).all(1)) for part in parts]
    step = sum(map(len, fixed)) // fixes.FIXES_FOR_THE_MIDDLE + 1
    degrees = np.concatenate([part.track.position[rows[::step]] for part, rows in zip(parts, fixed, strict=True)])
    return next((part.anchor for part in parts if part.anchor), fixes.middle(degrees) if len(degrees) else None)


def _in_metres(part: Readings, anchor: Anchor | None, bounded: bool, report: ImportReport) -> np.ndarray:
    """The part's (n, 3) positions in the map's frame. Its bad fixes are dropped on the way."""
    track = part.track
    position_m = np.array([*track.position.T, track.altitude_m]).T
    if track.geographic:
        position_m[:, :2] = anchor.to_local(*track.position.T) if anchor else np.nan
    flown = ~part.initial if part.initial.any() else slice(None)
    kept = part.kept[flown]
    fixes.drop_bad_fixes(
        position_m[flown, :2], track.time_s[flown], kept, report, from_gps=track.geographic, bounded=bounded
    )
    part.kept[flown] = kept
    report.drop(part.kept, ~(np.abs(position_m[:, :2]) < fixes.MAX_METRES).all(1), "no position fix")
    return position_m
