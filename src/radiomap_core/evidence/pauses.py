"""Silence: where a vehicle flew on while its steady log wrote nothing, or nothing new."""

import numpy as np
from scipy.spatial import KDTree

from radiomap_core.evidence.scans import Scans, longest_by_chance, rows_by
from radiomap_core.geo.polyline import points_at
from radiomap_core.samples import Samples

FEWEST_SCANS = 10  # of a log that can be called steady
SAME_PLACE_M = 2.0  # scans this close are one report, as the rows of a slow scanner are
FEWEST_INTERVALS = 3.5  # two rows lost in a row are no pause, however steady the log
HEADING_INTERVALS = 3.5  # the vehicle's course is taken over this many
SLOWEST_MPS = 0.5
STRAIGHT_ON = 0.9  # the cosine between a leap and the course on either side of it
LANDING_S = 90.0  # a longer pause that ends near its start is a change of battery...
RECURRING = 3  # ...unless there are this many,
RECURRING_S = 180.0  # with less flying than this between them
# A reading this near shows that the place is not silent.
HEARD_WITHIN_M = 10.0
HEARD_WITHIN_STEPS = 1.5
MOST_POINTS = 2000  # of one pause
FROZEN_TIMES = 2  # a report is frozen if it lasts this many times what chance explains,
FROZEN_M = 30.0  # and this far


def silent_places_m(scans: Scans) -> np.ndarray:
    """(n, 3): where scans are missing, as far apart as they would have been."""
    found = [np.empty((0, 3))]
    heard = None
    for rows in rows_by(scans.flight, np.ones(len(scans), bool)):
        timed = rows[np.isfinite(scans.time_s[rows])]
        if len(timed) >= FEWEST_SCANS:
            pauses = _pauses_m(scans.position_m[timed], scans.time_s[timed], SLOWEST_MPS)
        else:
            pauses = _pauses_m(scans.position_m[rows], np.arange(len(rows), dtype=float), 0.0)
        for points_m, step_m in pauses:
            heard = heard or KDTree(np.nan_to_num(scans.position_m))
            apart_m = heard.query(np.nan_to_num(points_m))[0]
            clear_m = max(HEARD_WITHIN_M, HEARD_WITHIN_STEPS * step_m)
            if (deep := apart_m > clear_m).any():
                beside = KDTree(points_m[deep, :2]).query(points_m[:, :2])[0] <= clear_m
                found.append(points_m[beside & (apart_m > step_m / 2)])
    return np.concatenate(found)


def frozen_scans(samples: Samples, scans: Scans) -> np.ndarray:
    """[scan]: those that only repeat a last report, as a modem without service may, in a log that is else lively.

    The weakest and the strongest level of a log may be the ends of the receiver's range, and can last.
    """
    frozen = np.zeros(len(scans), bool)
    heard = np.isfinite(samples.rss_dbm)
    if not heard.any():
        return frozen
    free = heard & (samples.rss_dbm > samples.rss_dbm[heard].min()) & (samples.rss_dbm < samples.rss_dbm[heard].max())
    reports = [
        np.bincount(scans.of_row, np.where(free, column, 0)) for column in (1, samples.rss_dbm, samples.link["sinr_db"])
    ]
    changes = np.diff(np.nan_to_num(reports), prepend=np.nan).any(0) | (reports[0] == 0)
    flown_m = scans.steps_m.cumsum()
    for rows in rows_by(scans.flight, np.ones(len(scans), bool)):
        starts = rows[changes[rows] | (rows == rows[0])]
        lengths = np.diff(starts, append=rows[-1] + 1)
        if len(starts) >= FEWEST_SCANS and np.median(lengths) == 1:
            long = lengths > FROZEN_TIMES * longest_by_chance(lengths)
            long &= flown_m[starts + lengths - 1] - flown_m[starts] > FROZEN_M
            frozen[rows] = np.repeat(long, lengths) & ~changes[rows]
    return frozen


def _pauses_m(position_m: np.ndarray, time_s: np.ndarray, slowest_mps: float) -> list[tuple[np.ndarray, float]]:
    """For each pause of one flight, its (n, 3) points and the usual distance between scans."""
    legs_m = np.diff(position_m[:, :2], axis=0)
    leg_m = np.hypot(*legs_m.T)
    reports = np.flatnonzero(np.diff(np.r_[0, leg_m.cumsum()] // SAME_PLACE_M, prepend=-1))
    intervals_s = np.diff(time_s[reports])
    intervals_s = intervals_s[intervals_s > 0]
    if len(intervals_s) < FEWEST_SCANS:
        return []
    usual_s = float(np.median(intervals_s))
    step_m = max(float(np.median(leg_m[reports[1:] - 1])), SAME_PLACE_M)
    longest_s = max(longest_by_chance(intervals_s), FEWEST_INTERVALS * usual_s)

    wide = np.flatnonzero(leg_m >= HEARD_WITHIN_STEPS * step_m)  # no other leg has room for a missing scan
    legs_m = legs_m[wide]
    leg_m = leg_m[wide]
    before_mps, after_mps = _velocities_mps(position_m[:, :2], time_s, wide, HEADING_INTERVALS * usual_s)
    speed_mps = np.maximum(np.hypot(*before_mps.T), np.hypot(*after_mps.T))
    pause_s = time_s[wide + 1] - time_s[wide]
    ahead = [(legs_m * v).sum(1) > STRAIGHT_ON * leg_m * np.hypot(*v.T) for v in (before_mps, after_mps)]
    leapt = ahead[0] & ahead[1] & (leg_m > speed_mps * longest_s)  # rows are missing, though the clock does not show it
    paused = (pause_s > longest_s) & (speed_mps > slowest_mps) & (leg_m > HEARD_WITHIN_STEPS * step_m)
    spare_m = np.minimum(speed_mps, 2 * step_m / usual_s) * pause_s - leg_m  # flown, and not seen in the leap
    straight = leapt | (paused & (spare_m <= leg_m))
    turned = paused & ~straight
    long = np.flatnonzero(turned & (pause_s > LANDING_S))
    if len(long) < RECURRING or np.median(time_s[wide[long[1:]]] - time_s[wide[long[:-1]] + 1]) > RECURRING_S:
        turned[long] = False

    pauses = []
    for at in np.flatnonzero(straight | turned):
        corners_m = position_m[wide[at] : wide[at] + 2]
        if turned[at]:  # it flew on, turned, and came back on the course that it has after the pause
            onward_m = np.array([[*_unit(before_mps[at]), 0], [*-_unit(after_mps[at]), 0]]) * spare_m[at] / 2
            corners_m = np.vstack([corners_m[0], corners_m + onward_m, corners_m[1]])
        along_m = np.r_[0, np.hypot(*np.diff(corners_m[:, :2], axis=0).T).cumsum()]
        missing_m = np.linspace(0, along_m[-1], min(round(along_m[-1] / step_m), MOST_POINTS) + 1)[1:-1]
        if len(missing_m):
            pauses.append((points_at(missing_m, along_m, corners_m), step_m))
    return pauses


def _velocities_mps(
    xy_m: np.ndarray, time_s: np.ndarray, starts: np.ndarray, over_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """(n, 2) each: the mean velocity before the legs from n scans, and after them. Zero where no scan shows it."""

    def between(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return np.asarray((xy_m[last] - xy_m[first]) / np.maximum(time_s[last] - time_s[first], over_s / 4)[:, None])

    earlier = np.searchsorted(time_s, time_s[starts] - over_s)
    later = np.searchsorted(time_s, time_s[starts + 1] + over_s, "right") - 1
    return between(earlier, starts), between(starts + 1, later)


def _unit(vector: np.ndarray) -> np.ndarray:
    return np.asarray(vector / max(float(np.hypot(*vector)), 1e-9))
