"""Readings that an aircraft took before its take-off or after its landing."""

import numpy as np

from radiomap.logs.filters.fixes import middle
from radiomap.logs.track import Track

ON_THE_GROUND_M = 1.0  # of height from take-off
STILL_M_S = 1.0  # over the ground
AIRBORNE_M = 3.0


def on_the_ground(readings: Track, tracks: list[Track]) -> np.ndarray:
    """Which of the readings that these tracks placed are from the ground. A vehicle that never flew has none."""
    grounded = np.zeros(len(readings.time_s), bool)
    for track in tracks:
        landed = track.landed
        if landed is None or (len(landed.flags) and landed.flags.all()):
            continue
        during = (readings.time_s >= track.time_s.min()) & (readings.time_s <= track.time_s.max())
        if len(landed.flags):
            latest = np.maximum(np.searchsorted(landed.time_s, readings.time_s, "right") - 1, 0)
            grounded |= during & landed.flags[latest]
        if track.above_home and readings.above_home and np.fmax.reduce(track.altitude_m) > AIRBORNE_M:
            grounded |= during & _low_and_still(readings, track)
    return grounded


def _low_and_still(readings: Track, track: Track) -> np.ndarray:
    """The autopilot's flag changes seconds before lift-off and after touchdown, and some logs lack it."""
    low = np.abs(readings.altitude_m) < ON_THE_GROUND_M
    fixes = track[np.isfinite(track.position).all(1)]
    if not (len(fixes.time_s) and low.any()):
        return np.zeros(len(low), bool)
    east_m, north_m = middle(fixes.position).to_local(*fixes.position.T).T
    around_s = readings.time_s + np.array([[-0.5], [0.5]])
    step_m = [np.diff(np.interp(around_s, fixes.time_s, axis_m), axis=0)[0] for axis_m in (east_m, north_m)]
    return low & (np.hypot(*step_m) < STILL_M_S)
