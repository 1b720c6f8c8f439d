"""Holding a map against its readings."""

from dataclasses import replace

import numpy as np

from radiomap_core.evidence.bounds import allowed_levels_db
from radiomap_core.evidence.findings import FAR, Evidence, FlightOffset, Sinr
from radiomap_core.evidence.flights import flight_offsets, levelled
from radiomap_core.evidence.ground import find_ground
from radiomap_core.evidence.pauses import frozen_scans, silent_places_m
from radiomap_core.evidence.scans import Scans, link_levels_db
from radiomap_core.evidence.support import logged_as_serving, unlisted
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, reading_altitude
from radiomap_core.samples import MAX_LEVEL_DB, TRANSIT, Samples


def weigh(layers: Layers, samples: Samples, offsets: tuple[FlightOffset, ...] | None = None) -> Layers:
    """The layers with their `evidence`, and unheard where a transmitter has no support. The estimates stay as they are.

    `offsets` are those of `flight_offsets`, for a caller that has them. With no samples, the layers' counts still say
    where readings were taken.
    """
    samples = usable(samples.of(layers.transmitter_names))
    level_sum_db = sum_of_levels_db(samples, layers.grid)
    offsets = flight_offsets(samples) if offsets is None else offsets
    samples = levelled(samples, offsets)
    scans = Scans.of(samples)
    frozen = frozen_scans(samples, scans)
    frozen_m = scans.position_m[frozen & scans.mapped]
    scans = replace(scans, mapped=scans.mapped & ~frozen)
    on_map = scans.mapped & layers.grid.contains(scans.position_m[:, :2])
    mapped = samples if on_map.all() else samples[on_map[scans.of_row]]

    ground, reach_m = find_ground(layers, scans.position_m[on_map], silent_places_m(scans), frozen_m)
    unheard = unlisted(layers, mapped, scans.spacing_m, reach_m)
    if layers.unheard is not None:
        unheard |= layers.unheard
    layers = replace(layers, unheard=unheard if unheard.any() else None, evidence=None)
    level_db = link_levels_db(samples, scans, reach_m)
    least_db, most_db = allowed_levels_db(layers, scans, level_db, reach_m)
    shift_db = 0.0
    if any(each.offset_db for each in offsets):
        shift_db = _shift_db(layers, scans.position_m[on_map], level_db[on_map])
    serving = logged_as_serving(layers, mapped, scans.spacing_m, reach_m)
    evidence = Evidence(ground, reach_m, least_db, most_db, shift_db, offsets, serving, level_sum_db)
    return replace(layers, evidence=evidence)


def weighed(layers: Layers, samples: Samples | None = None) -> Layers:
    """The layers themselves if they have their evidence, and else with that of these samples."""
    return layers if layers.evidence else weigh(layers, Samples.empty() if samples is None else samples)


def as_sinr(layers: Layers) -> Sinr:
    """From the weighed layers of `sinr_readings`."""
    assert layers.evidence
    link = layers.best_server
    unread = layers.evidence.ground == FAR
    return Sinr(np.where(unread, np.nan, link.rss_dbm), np.where(unread, np.nan, link.std_db), link.tails)


def usable(samples: Samples) -> Samples:
    """The rows with a place, and with a possible level or none."""
    kept = np.isfinite(samples.position_m[:, :2]).all(1) & ~(np.abs(samples.rss_dbm) >= MAX_LEVEL_DB)
    return samples if kept.all() else samples[kept]


def sum_of_levels_db(samples: Samples, grid: Grid) -> float:
    """Of the rows that are mapped, at their places as samples.csv rounds them."""
    mapped = (samples.source != TRANSIT) & grid.contains(samples.position_m[:, :2].round(3))
    return float(np.nansum(samples.rss_dbm[mapped]))


def _shift_db(layers: Layers, position_m: np.ndarray, level_db: np.ndarray) -> float:
    """How far the levelled scans lie under a map that may have averaged their flights."""
    at = (reading_altitude(position_m[:, 2], layers.altitudes_m), *layers.grid.cells_at(position_m[:, :2]).T)
    misses_db = (level_db - layers.best_server.rss_dbm[at])[np.isfinite(level_db)]
    return min(float(np.median(misses_db)), 0.0) if len(misses_db) else 0.0
