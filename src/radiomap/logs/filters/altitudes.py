"""The altitudes to map: those asked for, or the levels that a log flew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import listing
from radiomap_core.samples import Samples

HALF_WIDTHS_M = (1.5, 3.0, 6.0)  # how closely a vehicle may hold its altitude, as its log has it
NEAR_ALTITUDE_M = 5.0
LEVEL_SHARE = 0.03  # of the ground covered
MAIN_LEVEL_SHARE = 0.15
FEWEST_VISITS = 8  # squares of ground, for a level below the main share
SLOPE_SHARE = 0.1  # with more of the ground than this covered between the levels, that is no climb from one to another


@dataclass(frozen=True)
class Levels:
    """The altitudes of a map's layers."""

    altitudes_m: tuple[float, ...]  # ascending; a single NaN where the log has no heights
    main_m: float  # the one that map.npz shows
    flat: bool = False  # all readings count as lying in the one layer, as those of a walk over a hill do

    def place(self, samples: Samples) -> Samples:
        """The samples at the heights that they are mapped at."""
        if not (moved := self.flat | np.isnan(samples.position_m[:, 2])).any():
            return samples
        position_m = samples.position_m.copy()
        position_m[moved, 2] = self.main_m
        return replace(samples, position_m=position_m)


@dataclass(frozen=True)
class _Level:
    height_m: float
    reach_m: float  # readings this far above or below belong to it

    def holds(self, z_m: np.ndarray) -> np.ndarray:
        return np.abs(z_m - self.height_m) <= self.reach_m


def choose_levels(
    position_m: np.ndarray,
    kept: np.ndarray,
    wanted_m: Sequence[float],
    above_home: bool,
    settings: LogSettings,
    report: ImportReport,
) -> Levels:
    """`position_m` is (n, 3). Readings that belong to no layer, such as those on the ground, are cleared in `kept`."""
    z_m = position_m[:, 2]
    asked_m = tuple(sorted(set(wanted_m)))
    known = kept & np.isfinite(z_m)
    if not known.any():
        if settings.altitude_m is not None or len(asked_m) > 1:
            flag = "--layer-m" if len(asked_m) > 1 else "--altitude-m"
            raise RadiomapError(f"the log has no altitudes for {flag}; name their column with --altitude-column")
        return Levels(asked_m or (np.nan,), asked_m[0] if asked_m else np.nan, flat=True)

    visits_m, squares = _visits(position_m, known)
    flown = _flown_levels(np.sort(visits_m[:, 2]))
    flown.sort(key=lambda level: -len(np.unique(squares[level.holds(visits_m[:, 2])])))  # the widest first
    low_m = z_m[known].min()
    high_m = z_m[known].max()
    usual_m = float(np.median(visits_m[:, 2]))
    found = f"altitudes run from {low_m:.0f} to {high_m:.0f} m"
    if flown:
        found += f", with level flight at {listing(f'{z:.0f} m' for z in sorted(each.height_m for each in flown))}"
    if asked_m and not above_home and max(low_m - asked_m[-1], asked_m[0] - high_m) > 100:
        raise RadiomapError(f"the log's {found}, far from --layer-m; give altitudes in the log's own reference")

    if settings.altitude_m is not None:
        near = [each.reach_m for each in flown if abs(each.height_m - settings.altitude_m) <= each.reach_m / 2]
        only = _Level(settings.altitude_m, near[0] if near else NEAR_ALTITUDE_M)
        if (known & ~only.holds(z_m)).any():
            report.note(f"{found}. Only {only.height_m:g} m is mapped, as --altitude-m asks")
        _drop_beyond([only], z_m, kept, report)
        return Levels(asked_m or (only.height_m,), only.height_m, flat=not asked_m)

    sloping = _share_between(flown, visits_m, squares)
    layered = sloping < SLOPE_SHARE or _stacked(flown, visits_m) or (above_home and sloping < 0.5)
    if not asked_m and (settings.mix or not layered):
        if high_m - low_m > 2 * HALF_WIDTHS_M[0]:
            report.note(f"{found}. They are mixed in one layer; --layer-m maps altitudes apart")
        return Levels((usual_m,), usual_m, flat=settings.mix or not above_home)
    if sloping < SLOPE_SHARE and not settings.mix:
        _drop_beyond([*flown, *(_Level(z, NEAR_ALTITUDE_M) for z in asked_m)], z_m, kept, report)
    altitudes_m = asked_m or tuple(sorted(round(each.height_m, 2) for each in flown))
    if len(altitudes_m) > 1:
        report.drop(kept, np.isnan(z_m), "no altitude")
    if not asked_m and (len(flown) > 1 or (known & ~kept).any()):
        report.note(f"{found}. Each level is a layer; --layer-m chooses others, and --altitude-m keeps one")
    widest_m = flown[0].height_m if flown else usual_m
    return Levels(altitudes_m, min(altitudes_m, key=lambda z: abs(z - widest_m)))


def _drop_beyond(levels: list[_Level], z_m: np.ndarray, kept: np.ndarray, report: ImportReport) -> None:
    lowest = min(levels, key=lambda level: level.height_m - level.reach_m)
    highest = max(levels, key=lambda level: level.height_m + level.reach_m)
    for level, side, sign in ((lowest, "below", -1), (highest, "above", 1)):
        beyond = sign * (z_m - level.height_m) > level.reach_m
        report.drop(kept, beyond, f"more than {level.reach_m:g} m {side} {level.height_m:.0f} m")


def _visits(position_m: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One position for each small box of air, and a number for the square of ground beneath it.

    Levels are judged by these and not by rows, so that a long wait before take-off counts for nothing.
    """
    rows = np.flatnonzero(wanted)
    thinned = position_m.T.take(rows[:: len(rows) // 200_000 + 1], axis=1).T
    side_m = max(np.ptp(thinned[:, :2], axis=0).max() / 200, 2.0)
    boxes = np.floor((thinned - thinned.min(0)) / [side_m, side_m, 3.0]).astype(np.int64)
    squares = boxes[:, 0] * 256 + boxes[:, 1]
    _, first = np.unique(boxes[:, 2] * 256**2 + squares, return_index=True)
    return thinned[first], squares[first]


def _flown_levels(z_m: np.ndarray) -> list[_Level]:
    """The level parts among sorted heights; none over hills or in a steady climb."""

    def within(reach_m: float) -> np.ndarray:
        return np.searchsorted(z_m, z_m + reach_m, "right") - np.searchsorted(z_m, z_m - reach_m)

    if z_m[-1] - z_m[0] <= 2 * HALF_WIDTHS_M[0]:
        return [_Level(float(np.median(z_m)), 2 * HALF_WIDTHS_M[0])]
    least = min(MAIN_LEVEL_SHARE * len(z_m), max(LEVEL_SHARE * len(z_m), FEWEST_VISITS))
    for half_m in HALF_WIDTHS_M:
        inside = within(half_m)
        score = np.where((within(2 * half_m) - inside < inside / 6) & (inside >= least), inside, 0)
        if score.max() < 0.9 * inside.max():
            continue
        levels = []
        while score.any():
            levels.append(_Level(float(np.median(z_m[np.abs(z_m - z_m[score.argmax()]) <= half_m])), 2 * half_m))
            score[levels[-1].holds(z_m)] = 0
        return levels
    return []


def _share_between(levels: list[_Level], visits_m: np.ndarray, squares: np.ndarray) -> float:
    """The share of the ground that was covered at none of the levels."""
    on_a_level = np.any([np.zeros(len(squares), bool), *(level.holds(visits_m[:, 2]) for level in levels)], axis=0)
    return 1 - len(np.unique(squares[on_a_level])) / len(np.unique(squares))


def _stacked(levels: list[_Level], visits_m: np.ndarray) -> bool:
    """Whether one level lies over another, as no two stretches of ground do."""
    boxes = [np.percentile(visits_m[level.holds(visits_m[:, 2]), :2], [5, 95], axis=0) for level in levels]
    for (low, high), (other_low, other_high) in combinations(boxes, 2):
        shared = np.maximum(np.minimum(high, other_high) - np.maximum(low, other_low) + 1, 0).prod()
        if shared > 0.5 * max((high - low + 1).prod(), (other_high - other_low + 1).prod()):
            return True
    return False
