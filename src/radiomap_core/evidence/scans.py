"""Readings as scans: all that the receiver reported at one time and place."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from radiomap_core.samples import TRANSIT, Samples, flights_of

FALSE_ALARM = 0.01  # the chance that rows lost at random look like a gap anywhere in a log
FEWEST_LISTINGS = 8  # fewer say nothing of how often a transmitter is listed
HANDOVER_DB = 6.0  # a modem that stays with a good cell has no neighbour to use that is stronger by more
POOR_SERVING_DBM = -100.0  # and one that stays with a cell this weak has none that is stronger at all
MOST_MERGED_FLIGHTS = 64


@dataclass(frozen=True)
class Scans:
    """n scans, by flight and then in the order taken."""

    time_s: np.ndarray  # NaN where unknown
    position_m: np.ndarray  # (n, 3)
    flight: np.ndarray
    mapped: np.ndarray  # not in transit
    of_row: np.ndarray  # the scan of each row of the samples

    @classmethod
    def of(cls, samples: Samples) -> "Scans":
        """From samples whose x and y are known."""
        time_s = samples.flown_time_s
        flight = _one_for_each_vehicle(samples, flights_of(samples.flight, time_s), time_s)
        if (np.diff(time_s) > 0).all() and (np.diff(flight) >= 0).all():  # each row is a scan, so spare the sorting
            return cls(time_s, samples.position_m, flight, samples.source != TRANSIT, np.arange(len(flight)))
        keys = [*np.nan_to_num(samples.position_m.T), np.nan_to_num(time_s, nan=-np.inf), flight]
        order = np.lexsort(keys)
        begins = np.arange(len(order)) == 0
        for key in keys:
            begins[1:] |= key[order[1:]] != key[order[:-1]]
        first = order[begins]
        taken = np.lexsort((first, keys[-2][first], flight[first]))
        of_row = np.empty(len(order), int)
        of_row[order] = np.argsort(taken)[begins.cumsum() - 1]
        first = first[taken]
        return cls(time_s[first], samples.position_m[first], flight[first], samples.source[first] != TRANSIT, of_row)

    def __len__(self) -> int:
        return len(self.flight)

    @property
    def steps_m(self) -> np.ndarray:
        """(n,) from the scan before, along the ground; 0 for the first."""
        return np.hypot(*np.diff(self.position_m[:, :2], axis=0, prepend=self.position_m[:1, :2]).T)

    @property
    def spacing_m(self) -> float:
        """The usual distance between scans while the vehicle moves; 0 if it never does."""
        steps_m = self.steps_m[self.steps_m > 0]
        return float(np.median(steps_m)) if len(steps_m) else 0.0


def longest_by_chance(intervals: np.ndarray) -> float:
    """The longest interval that rows lost now and then explain, in a series with these intervals."""
    usual = float(np.median(intervals))
    lost = max(float(np.mean(intervals > 1.5 * usual)), 1 / (len(intervals) + 2))
    return usual * (math.ceil(math.log(FALSE_ALARM / len(intervals)) / math.log(lost)) + 0.5)


def link_levels_db(samples: Samples, scans: Scans, reach_m: float) -> np.ndarray:
    """[scan]: the level that a link had, which is that of the strongest transmitter. Minus infinity for none.

    A transmitter that takes turns with others, or misses a scan now and then, counts between its own readings.
    Where a scan names the serving cell, a neighbour counts for little more, and for no more if it never serves.
    """
    serves = (samples.link["serving"] == 1) & np.isfinite(samples.rss_dbm)
    named = np.bincount(scans.of_row[serves], minlength=len(scans))
    serving_db = np.bincount(scans.of_row[serves], samples.rss_dbm[serves], len(scans)) / np.where(named, named, np.nan)
    neighbour_db = serving_db + np.clip(serving_db - POOR_SERVING_DBM, 0, HANDOVER_DB)
    best_db = np.full(len(scans), -np.inf)
    flown_m = scans.steps_m.cumsum()
    for rows in rows_by(samples.transmitter, np.isfinite(samples.rss_dbm)):
        own, which = np.unique(scans.of_row[rows], return_inverse=True)
        level_db = np.bincount(which, samples.rss_dbm[rows]) / np.bincount(which)
        beside = samples.link["serving"][rows] == 0  # a neighbour that is listed twice is on two carriers
        np.maximum.at(level_db, which[beside], samples.rss_dbm[rows[beside]])
        most_db = neighbour_db if serves[rows].any() else serving_db
        best_db[own] = np.maximum(best_db[own], np.fmin(level_db, most_db[own]))
        if len(own) >= FEWEST_LISTINGS:
            between = np.arange(own[0], own[-1])
            gap = np.searchsorted(own, between, "right") - 1
            held = (np.diff(own) <= longest_by_chance(np.diff(own))) & (np.diff(flown_m[own]) <= 2 * reach_m)
            held &= np.diff(scans.flight[own]) == 0
            held_db = np.where(held, np.minimum(level_db[:-1], level_db[1:]), -np.inf)
            best_db[between] = np.maximum(best_db[between], np.fmin(held_db[gap], most_db[between]))
    heard = np.bincount(scans.of_row, np.isfinite(samples.rss_dbm), len(scans)) > 0
    best_db[~heard] = -np.inf
    return best_db


def sinr_readings(samples: Samples) -> Samples:
    """A row for each scan that has a SINR, with that as its level: the serving cell's, or else the strongest's."""
    with_sinr = samples[np.isfinite(samples.link["sinr_db"]) & (samples.link["serving"] != 0)]
    with_sinr = with_sinr[np.isfinite(with_sinr.position_m[:, :2]).all(1)]
    scan = Scans.of(with_sinr).of_row
    order = np.lexsort((-np.nan_to_num(with_sinr.rss_dbm, nan=-np.inf), with_sinr.link["serving"] != 1, scan))
    chosen = with_sinr[np.sort(order[np.diff(scan[order], prepend=-1) > 0])]
    return replace(
        chosen, rss_dbm=chosen.link["sinr_db"], transmitter=np.empty(0), transmitter_names=("SINR",), link={}
    )


def rows_by(labels: np.ndarray, wanted: np.ndarray) -> list[np.ndarray]:
    """The numbers of the wanted rows, in one array for each label that has any."""
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(labels[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1) if len(rows) else []


def _one_for_each_vehicle(samples: Samples, flight: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Logs of different transmitters that ran at the same time are from the receivers of one flight."""
    logs = rows_by(flight, np.ones(len(flight), bool))
    if not 1 < len(logs) <= MOST_MERGED_FLIGHTS:
        return flight
    heard = [set(np.unique(samples.transmitter[rows]).tolist()) for rows in logs]
    spans_s = [(np.fmin.reduce(time_s[rows]), np.fmax.reduce(time_s[rows])) for rows in logs]
    merged = np.arange(len(logs))
    for first, second in combinations(range(len(logs)), 2):
        apart = spans_s[first][1] < spans_s[second][0] or spans_s[second][1] < spans_s[first][0]
        if not apart and not heard[first] & heard[second]:
            merged[second] = merged[first]
    return merged[flight]
