"""Putting the heights of flights from different take-offs on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from radiomap.logs.fields.altitude import Heights
from radiomap.logs.import_report import ImportReport
from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import listing

SAME_HEIGHT_M = 10.0  # GPS heights of one spot differ by up to this from day to day
SAME_PLACE_M = 100.0
ON_THE_GROUND_M = 2.0
AIRBORNE_M = 10.0
FEWEST_ROWS = 15  # a take-off's height that holds for fewer rows is a glitch


@dataclass(frozen=True)
class Flown:
    """One log's readings. The arrays are views, which `join_heights` changes."""

    source: str
    heights: Heights | None
    position_m: np.ndarray  # (n, 3)
    flight: np.ndarray  # numbered from 0 within the log


def join_heights(logs: Sequence[Flown], trusted: bool, report: ImportReport) -> tuple[bool, str, float]:
    """Make all heights count from the lowest take-off, by way of their heights above the sea.

    With `trusted`, the user has said that they all count from one level. Returns whether the heights are now certain
    to be metres above a take-off, what to add to the account of where they came from, and how far the take-offs
    differ in height.
    """
    with_heights = [(log, log.heights) for log in logs if log.heights]
    from_home = [log for log, heights in with_heights if heights.above_home]
    at_sea = [log for log, heights in with_heights if heights.above_sea]
    ellipsoidal = [log.source for log, heights in with_heights if heights.above_ellipsoid]
    if ellipsoidal and (from_home or at_sea):
        raise _unjoined(f"{ellipsoidal[0]} has heights above the ellipsoid, which lies up to 100 m from sea level")
    if len(from_home) + len(at_sea) < len(with_heights) and from_home:
        report.warnings.append("only some of the logs' heights are known to count from take-off; check the layers")
    certain = bool(from_home) and len(from_home) + len(at_sea) == len(with_heights)
    if trusted or not from_home:
        return certain, "", 0.0

    take_offs_m = [take_offs_above_sea_m(log) for log in from_home]
    if any(each is None for each in take_offs_m):
        _refuse_apart(from_home, take_offs_m, at_sea)
    known = [(log, each) for log, each in zip(from_home, take_offs_m, strict=True) if each is not None]
    if not known:
        return certain, "", 0.0
    sites_m = _distinct_m(np.concatenate([np.unique(each) for _, each in known]))
    if len(sites_m) == 1 and not at_sea:
        return certain, "", 0.0
    if unknown := [log.source for log, each in zip(from_home, take_offs_m, strict=True) if each is None]:
        raise _unjoined(f"the logs took off at different heights, and {listing(unknown)} does not say at which")

    for log, each in known:
        log.position_m[:, 2] += sites_m[np.searchsorted(sites_m, each, "right") - 1] - sites_m[0]
    for log in at_sea:
        log.position_m[:, 2] -= sites_m[0]
    lowest = f"the take-off at {sites_m[0]:.0f} m above sea level"
    if len(sites_m) > 1:
        report.warnings.append(
            f"the flights took off at {listing(f'{z:.0f} m' for z in sites_m)} above sea level. All heights count "
            f"from {lowest}, and so must those of a route or a plan"
        )
    return certain, f"; all joined to count from {lowest}", float(np.ptp(sites_m))


def take_offs_above_sea_m(log: Flown) -> np.ndarray | None:
    """For each reading, its take-off's height above the sea. A second take-off within a flight starts a new one."""
    assert log.heights is not None
    if log.heights.take_off_m is None:
        return None
    given_m = np.where(np.isfinite(log.position_m[:, 0]), log.heights.take_off_m, np.nan)
    if not np.isfinite(given_m).any():
        return None
    found_m = np.full(len(given_m), np.nanmedian(given_m))
    for flight in np.unique(log.flight):
        rows = np.flatnonzero(log.flight == flight)
        if not np.isfinite(given_m[rows]).any():
            continue
        site = _sites(given_m[rows])
        for number in np.unique(site):
            own = rows[site == number]
            found_m[own] = np.nanmedian(given_m[own])
            if number != site[0]:
                log.flight[own] = log.flight.max() + 1
    return found_m


def _sites(take_off_m: np.ndarray) -> np.ndarray:
    """A number for each row's take-off, where the heights of these fall into groups that lie apart."""
    rows = np.flatnonzero(np.isfinite(take_off_m))
    # The medians of short runs, since a row's own figure is as noisy as GPS.
    runs = max(len(rows) // FEWEST_ROWS, 1)
    medians_m = np.sort(np.median(take_off_m[rows[: runs * FEWEST_ROWS]].reshape(runs, -1), axis=1))
    steps = np.flatnonzero(np.diff(medians_m) > SAME_HEIGHT_M)
    site = np.searchsorted((medians_m[steps] + medians_m[steps + 1]) / 2, take_off_m[rows])
    starts = np.flatnonzero(np.r_[True, np.diff(site) != 0])
    starts = starts[np.diff(np.r_[starts, len(site)]) >= FEWEST_ROWS]
    if not len(starts):
        return np.zeros(len(take_off_m), int)
    latest = np.searchsorted(rows[starts], np.arange(len(take_off_m)), "right") - 1
    return site[starts][np.maximum(latest, 0)]


def _distinct_m(take_offs_m: np.ndarray) -> np.ndarray:
    """The lowest of each group of heights that may be those of one spot, ascending."""
    lowest_m = [take_offs_m.min()]
    for height_m in np.sort(take_offs_m):
        if height_m > lowest_m[-1] + SAME_HEIGHT_M:
            lowest_m.append(height_m)
    return np.array(lowest_m)


def _refuse_apart(from_home: list[Flown], take_offs_m: list[np.ndarray | None], at_sea: list[Flown]) -> None:
    """Without a height above the sea, a log can be joined only to those that may have taken off where it did."""
    unknown = [log.source for log, each in zip(from_home, take_offs_m, strict=True) if each is None]
    if at_sea:
        raise _unjoined(f"{at_sea[0].source} has heights above the sea only, and {unknown[0]} above its take-off only")
    starts = [(log.source, place) for log in from_home if (place := _take_off_place(log)) is not None]
    for (one, here), (other, there) in combinations(starts, 2):
        apart_m = np.hypot(*(here - there))
        if apart_m > SAME_PLACE_M and (one in unknown or other in unknown):
            raise _unjoined(f"{one} and {other} took off {apart_m:,.0f} m apart, and their heights count from there")


def _take_off_place(log: Flown) -> np.ndarray | None:
    """Where a flight began, if its log starts on the ground."""
    assert log.heights is not None
    position_m = log.position_m[np.isfinite(log.position_m).all(1)]
    if log.heights.above_ground or not len(position_m) or position_m[:, 2].max() < AIRBORNE_M:
        return None
    return position_m[0, :2] if abs(position_m[0, 2]) < ON_THE_GROUND_M else None


def _unjoined(reason: str) -> RadiomapError:
    return RadiomapError(
        f"{reason}, so the heights cannot be joined. Export each log with its height above the sea as well, or map "
        "them apart. If all count from ground at one height, give --altitude-reference home"
    )
