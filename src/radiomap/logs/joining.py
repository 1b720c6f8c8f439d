"""Giving each reading the position at its own time."""

from datetime import datetime, timedelta

import numpy as np

from radiomap.logs.fields.times import DAY_S, FIRST_UNIX_S, Times
from radiomap.logs.import_report import ImportReport
from radiomap.logs.track import Track
from radiomap_core.errors import RadiomapError

MAX_GAP_S = 3.0  # no position is made up across a longer silence, or one of three usual intervals if that is more


def positions_at(time_s: np.ndarray, tracks: list[Track]) -> np.ndarray:
    """(n, 5) as in `Track.states`, from the first track that covers each time; NaN where none does."""
    found = np.full((len(time_s), 5), np.nan)
    for track in (each.trusted() for each in tracks):
        order = np.argsort(track.time_s, kind="stable")
        known_s = track.time_s[order]
        known = track.states[order]
        before = np.clip(np.searchsorted(known_s, time_s, "right") - 1, 0, len(known_s) - 1)
        exact = np.abs(time_s - known_s[before]) < 1e-6
        after = np.where(exact, before, np.minimum(before + 1, len(known_s) - 1))
        intervals = np.diff(np.unique(known_s))
        gap_s = known_s[after] - known_s[before]
        between = (time_s >= known_s[0]) & (time_s <= known_s[-1])
        covered = exact | (between & (gap_s <= max(MAX_GAP_S, 3 * np.median(intervals) if len(intervals) else 0)))
        step = known[after] - known[before]
        step[:, 3] = (step[:, 3] + 180) % 360 - 180
        if track.geographic:
            step[:, 1] = (step[:, 1] + 180) % 360 - 180
        at = known[before] + step * ((time_s - known_s[before]) / np.where(gap_s > 0, gap_s, np.inf))[:, None]
        at[:, 3] %= 360
        if track.geographic:
            at[:, 1] -= 360 * np.sign(at[:, 1]) * (np.abs(at[:, 1]) > 180)
        rows = covered & np.isnan(found[:, 0])
        found[rows] = at[rows]
    return found


def on_track_clock(times: Times, tracks: list[Track], offset_s: float, source: str, report: ImportReport) -> np.ndarray:
    """The times on the tracks' clock. Where they can be read in several ways, the way that meets a track wins."""
    if not np.isfinite(times.seconds).any():
        raise RadiomapError(f"{source} has no times that can be read; name a column of them with --time-column")
    seconds = times.seconds + offset_s
    track = tracks[0]
    if times.since == "1970" and track.since != "midnight":
        readings = [seconds] if times.swapped_s is None else [seconds, times.swapped_s + offset_s]
    elif times.since in ("1970", "midnight"):
        days = [round((np.median(each.time_s) - np.nanmedian(seconds)) / DAY_S) for each in tracks]
        readings = [seconds + day * DAY_S for day in days]
    elif len(tracks) > 1:
        raise RadiomapError(f"the times in {source} have no date, so they fit any flight; give one flight log with it")
    elif times.since == "boot" and track.boot_s is not None:
        readings = [seconds + track.boot_s]
    elif track.start_s == 0:  # both count from some start, and nothing suggests that it is another
        readings = [seconds]
    else:
        report.note(
            f"the times in {source} are taken to count from the start of the flight log; --clock-offset-s shifts them"
        )
        readings = [seconds + track.start_s]

    best = max(readings, key=lambda time_s: (_within(time_s, tracks).sum(), -abs(np.nanmin(time_s) - track.start_s)))
    share = _within(best, tracks).sum() / np.isfinite(best).sum()
    spans = f"{source} runs {_span(best)}, and {track.source} {_span(track.time_s)}"
    if not share:
        together_s = (track.start_s or track.time_s.min()) - np.nanmin(best) + offset_s
        raise RadiomapError(
            f"no reading falls within the flight: {spans}. If a clock is off or in local time, give --clock-offset-s "
            f"in seconds; {together_s:.0f} would make them start together"
        )
    if share < 0.5:
        report.note(f"only {share:.0%} of the readings fall within the flight: {spans}; check --clock-offset-s")
    return best


def _within(time_s: np.ndarray, tracks: list[Track]) -> np.ndarray:
    return np.any([(time_s >= track.time_s.min()) & (time_s <= track.time_s.max()) for track in tracks], axis=0)


def _span(time_s: np.ndarray) -> str:
    first = float(np.nanmin(time_s))
    last = float(np.nanmax(time_s))
    if not FIRST_UNIX_S < first <= last < 1e11:
        return f"from {first:.0f} s to {last:.0f} s"
    start, end = (datetime(1970, 1, 1) + timedelta(seconds=round(seconds)) for seconds in (first, last))
    return f"from {start} to {end} UTC"
