"""Telling positions from what a receiver reports when it has no fix."""

import numpy as np

from radiomap.logs.import_report import ImportReport
from radiomap_core.geo.geodesy import Anchor

MAX_METRES = 1e8
FAR_M = 1000.0  # a stray fix is at least this far from the rest
STRAY_FIXES = 5  # a run of no more fixes than this may be a stray one
FASTEST_M_S = 150.0
STUCK_ROWS = 5
STUCK_JUMP_M = 10.0
STUCK_JUMP_M_S = 10.0
PILE_ROWS = 100
FIXES_FOR_THE_MIDDLE = 10_000


def middle(degrees: np.ndarray) -> Anchor:
    """The median place to a thousandth of a degree, on either side of the antimeridian."""
    latitude, longitude = np.radians(degrees[:: len(degrees) // FIXES_FOR_THE_MIDDLE + 1]).T
    towards = np.arctan2(np.median(np.sin(longitude)), np.median(np.cos(longitude)))
    return Anchor(round(float(np.degrees(np.median(latitude))), 3), round(float(np.degrees(towards)), 3))


class Fixes:
    """A log's positions in order, with each run of rows at one position as one fix."""

    def __init__(self, xy_m: np.ndarray, time_s: np.ndarray) -> None:
        self.timed = bool(np.isfinite(time_s).mean() > 0.9 and np.nanmax(time_s) > np.nanmin(time_s))
        self.time_s = time_s if self.timed else np.arange(len(xy_m), dtype=float)
        moved = np.r_[True, np.diff(xy_m, axis=0).any(1)]
        self.of_row = np.cumsum(moved) - 1
        self.first = np.flatnonzero(moved)
        self.rows = np.diff(np.r_[self.first, len(xy_m)])
        self.xy_m = _rows(xy_m, moved)
        self.step_m = _lengths(np.diff(self.xy_m, axis=0))  # from each fix to the next
        ticks = np.abs(np.diff(self.time_s))
        self.tick_s = float(np.median(ticks[ticks > 0])) if (ticks > 0).any() else 1.0
        # From the last row of each fix to the next fix.
        self.step_s = np.maximum(ticks[self.first[1:] - 1], self.tick_s)

    def remote(self) -> np.ndarray:
        """Rows of a few fixes that a wide empty belt parts from all the others."""
        if np.ptp(self.xy_m, axis=0).sum() < FAR_M:
            return np.zeros(len(self.of_row), bool)
        distance_m = _lengths(self.xy_m - np.median(self.xy_m, axis=0))
        outer = np.sort(distance_m)[(3 * len(distance_m) - 1) // 4 :]
        belts = np.flatnonzero(outer[1:] > np.maximum(outer[:-1] + FAR_M, 4 * outer[:-1]))
        return (distance_m > (outer[belts[0]] if len(belts) else np.inf))[self.of_row]

    def unreachable(self) -> np.ndarray:
        """Rows of a few fixes that no vehicle could have reached from the rest of the track."""
        if self.step_m.max(initial=0) <= FAR_M / 2:
            return np.zeros(len(self.of_row), bool)
        leaps = self.step_m > max(FAR_M / 2, 20 * np.median(self.step_m))
        if self.timed:
            leaps &= self.step_m > FASTEST_M_S * self.step_s
        piece = np.r_[0, np.cumsum(leaps)]
        sizes = np.bincount(piece)
        return ((sizes <= STRAY_FIXES) & (sizes < sizes.max() / 4))[piece][self.of_row]

    def stuck(self) -> np.ndarray:
        """Rows that repeat a fix while the vehicle moved on, as the leap that follows shows. A hover has no leap."""
        if not len(self.step_m) or (not self.timed and np.median(self.rows) >= STUCK_ROWS):
            return np.zeros(len(self.of_row), bool)
        if self.rows.max() < STUCK_ROWS:
            return np.zeros(len(self.of_row), bool)
        lasted_s = np.maximum(np.abs(np.diff(self.time_s[self.first])), self.tick_s)
        fastest = max(3 * np.nanmedian(self.step_m / lasted_s), STUCK_JUMP_M_S if self.timed else 0)
        site_m = np.ptp(np.percentile(self.xy_m, [2, 98], axis=0), axis=0).max()
        leaps = self.step_m > np.maximum(fastest * self.step_s, max(STUCK_JUMP_M, site_m / 64))
        frozen = np.r_[leaps & (self.rows[:-1] >= STUCK_ROWS), False]
        return frozen[self.of_row] & (self.time_s != self.time_s[self.first][self.of_row])


def _rows(xy_m: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`xy_m[wanted]`, kept column by column in memory, which makes sums over a row many times faster."""
    return xy_m if wanted.all() else np.compress(wanted, xy_m.T, axis=1).T


def _lengths(xy_m: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(xy_m).sum(1))


def drop_bad_fixes(
    xy_m: np.ndarray, time_s: np.ndarray, kept: np.ndarray, report: ImportReport, *, from_gps: bool, bounded: bool
) -> None:
    """Rows in metres without times may be in any order, so they are not judged as a track."""
    fixed = (np.abs(xy_m) < MAX_METRES).all(1)
    report.drop(kept, ~fixed, "no position fix")

    def drop(rows: np.ndarray, reason: str) -> None:
        bad = np.zeros(len(kept), bool)
        bad[fixed] = rows
        report.drop(kept, bad, reason)

    if not fixed.any():
        return
    fixes = Fixes(_rows(xy_m, fixed), time_s[fixed])
    is_track = from_gps or fixes.timed
    stray = np.zeros(len(fixes.of_row), bool) if bounded else fixes.remote()
    if is_track:
        stray |= fixes.unreachable()
    drop(stray, "stray fix far from the rest")
    if stray.any() and not stray.all():
        fixed[np.flatnonzero(fixed)[stray]] = False
        fixes = Fixes(_rows(xy_m, fixed), time_s[fixed])
    if is_track:
        drop(fixes.stuck(), "position stuck while the vehicle moved on")
    moments = kept[fixed] & np.r_[True, np.diff(fixes.time_s) != 0]  # a scan has many rows
    if (pile := np.bincount(fixes.of_row, moments).max()) >= PILE_ROWS:
        report.note(f"{pile:,.0f} readings in a row have one position (a hover, or a stuck fix); they make one cell")
