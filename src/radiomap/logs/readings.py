"""From one log's columns to readings: a time, a place, a level, and what names its transmitter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radiomap.logs.fields.identity import UNNAMED_KIND, choose_identities, find_by_values
from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.level import Signal, choose_signal, decibels
from radiomap.logs.fields.link import Link, lone_cell_serves, read_links
from radiomap.logs.fields.signal_kind import signal_kind
from radiomap.logs.fields.survey import flights, own_anchor, sources
from radiomap.logs.filters.ground import on_the_ground
from radiomap.logs.filters.networks import on_other_networks
from radiomap.logs.filters.placeholders import drop_constant_cells, drop_placeholders, refuse_constant
from radiomap.logs.filters.relays import credit_last_hop
from radiomap.logs.filters.repeats import drop_cached_repeats
from radiomap.logs.filters.unheard import has_other_sensors, instants
from radiomap.logs.filters.where import apply_where
from radiomap.logs.formats import Log
from radiomap.logs.import_report import FileReport, ImportReport
from radiomap.logs.placing import place_rows
from radiomap.logs.track import Track
from radiomap.settings.logs import LogSettings
from radiomap_core.files.table import Table, check_rows
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor


@dataclass(frozen=True)
class Readings:
    """Every reading of a file, with a mask of those still wanted."""

    track: Track  # with an entry for each reading
    level_db: np.ndarray  # NaN where the row says that nothing was heard
    link: Link
    listed: bool  # a row is a list of cells
    kept: np.ndarray
    initial: np.ndarray  # those that were known before take-off
    flight: np.ndarray  # within the file
    identities: dict[str, Labels]  # by kind
    interleaved: bool  # other sensors have rows of their own, so a row without a level is as a rule no reading
    signal_kind: str
    anchor: Anchor | None  # of the file's own metres, if it has degrees as well


def take_readings(
    log: Log, own: Track | None, tracks: list[Track], settings: LogSettings, file: FileReport, report: ImportReport
) -> Readings:
    """`own` is the log's own track. Without one, `tracks` place its rows by time."""
    table = log.table
    assert table is not None
    signal = choose_signal(table, settings.value_column, log.level, report)
    file.columns["level"] = listing((column.name for column in signal.columns), 3)
    levels_db = [decibels(column, report) for column in signal.columns]
    has_level = np.any([np.isfinite(level_db) for level_db in levels_db], axis=0)
    track, only_a_fix = place_rows(log, own, tracks, has_level, settings, file, report)

    row, slot, identities = _unpivot(table, signal, levels_db, settings, report)
    level_db = _gathered(levels_db, row, slot)
    links = read_links(table, signal.columns, signal.listed, track.time_s, file, report)
    names = dict.fromkeys(name for each in links for name in each)
    link = {name: _gathered([each.get(name) for each in links], row, slot) for name in names}
    if len(row) != table.rows:
        report.note(f"the {table.rows:,} rows of {table.source} hold {len(row):,} readings, which are counted below")
    initial, transit = sources(table)
    kept = np.ones(len(row), bool)
    report.drop(kept, transit[row], "taken in transit (take-off, return or landing)")
    report.drop(kept, only_a_fix[row], "only a position")
    if own is None or log.positions:
        report.drop(kept, on_the_ground(track, [own.timed()] if own else tracks)[row], "taken on the ground")
    drop_placeholders(level_db, kept, settings, report)
    if len(signal.columns) == 1 and signal.columns[0].name != "rss_dbm":  # a simulated level may be constant
        drop_constant_cells(level_db, track.position, identities, kept, report)
    foreign = on_other_networks(table, signal.columns[0], level_db, identities, row, kept)
    report.drop(kept, foreign, "on another network, which the mapped column does not measure")
    on_this_network = np.bincount(row[foreign], minlength=table.rows) == 0
    if signal.unasked:
        refuse_constant(table, signal.columns[0].name, level_db[kept], track.position[row[kept]])
    if len(signal.columns) == 1 and not settings.transmitter_column:
        usable_db = np.where(kept, level_db, np.nan)
        varying = any(np.count_nonzero(labels.counts(kept)) > 1 for labels in identities.values())
        instant = instants(track.time_s, track.position)
        if found := find_by_values(table, file.columns.values(), usable_db, instant, varying):
            identities[UNNAMED_KIND] = found
            report.note(f"{found.column} is taken to name transmitters, by its values; --mix maps them as one")
    if len(signal.columns) == 1:
        credit_last_hop(table, identities, file.columns.get("latitude", ""), kept, report)
    apply_where(table, settings.where, has_level, row, kept, report)

    kind = signal_kind(table, signal.columns[0].name, level_db[kept & np.isfinite(level_db)], identities)
    if kind.endswith("rsrp") and len(signal.columns) == 1:
        drop_cached_repeats(table, level_db, identities, kept, report)
    if len(signal.columns) == 1 and "serving" not in link:
        heard = kept & np.isfinite(level_db)
        if (serving := lone_cell_serves(identities, heard, instants(track.time_s, track.position))) is not None:
            link["serving"] = serving
    return Readings(
        track if len(signal.columns) == 1 else track[row],
        level_db,
        link,
        signal.listed,
        kept,
        initial[row],
        flights(table)[row],
        identities,
        has_other_sensors(table, has_level, on_this_network),
        log.signal_kind or kind,
        own_anchor(table, track.position) if own and own.geographic else None,
    )


def _unpivot(
    table: Table, signal: Signal, levels_db: list[np.ndarray], settings: LogSettings, report: ImportReport
) -> tuple[np.ndarray, np.ndarray, dict[str, Labels]]:
    """For each reading its row, the number of its column of levels, and its labels.

    A row has several where several columns hold levels.
    """
    columns = signal.columns
    every = np.arange(table.rows)
    if len(columns) == 1:
        wanted = settings.transmitter_column
        identities = choose_identities(table, columns[0], levels_db[0], False, wanted, report)
        return every, np.broadcast_to(0, table.rows), identities
    if signal.listed:  # an empty slot is no reading, but a row of nothing else may be one of silence
        filled = np.isfinite(levels_db)
        filled[0] |= ~filled.any(0)
        rows = [np.flatnonzero(slot) for slot in filled]
        slots = [choose_identities(table, *slot, True, "", report) for slot in zip(columns, levels_db, strict=True)]
    else:
        rows = [every] * len(columns)
        slots = [{"transmitter": Labels(np.ones(table.rows, np.int32), ["", c.name], "the columns")} for c in columns]
    check_rows(sum(map(len, rows)), f"{table.source}, with a row for each level,")
    row = np.concatenate(rows)
    order = np.argsort(row, kind="stable")
    identities = {}
    for kind in slots[0]:
        parts = [slot[kind][at] if kind in slot else len(at) for slot, at in zip(slots, rows, strict=True)]
        identities[kind] = Labels.join(parts)[order]
    return row[order], np.repeat(np.arange(len(rows)), list(map(len, rows)))[order], identities


def _gathered(by_slot: Sequence[np.ndarray | None], row: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """Each reading's value, from an array of the table's rows for each column of levels; NaN where that has none."""
    if len(by_slot) == 1 and by_slot[0] is not None:
        return by_slot[0]
    found = np.full(len(row), np.nan)
    for number, values in enumerate(by_slot):
        if values is not None:
            own = slot == number
            found[own] = values[row[own]]
    return found
