"""The one check of a path: the planner makes it before it answers, and the bridge before it flies."""

import numpy as np

from radiomap_core.geo.volume import SAME_HEIGHT_M, Volume

MAX_POSES = 20_000


def path_problem(volume: Volume, points_m: np.ndarray, home_m: np.ndarray | None) -> str:
    """Why the (n, 3) path may not be flown, or nothing. Without a (2,) home, it may end anywhere."""
    if not 0 < len(points_m) <= MAX_POSES:
        return f"it has {len(points_m):,} poses, not 1 to {MAX_POSES:,}"
    if not np.isfinite(points_m).all():
        return "it holds a position that is not a number"
    if not volume.allows(points_m):
        if np.abs(points_m[:, 2] - points_m[:, 2].clip(volume.lowest_m, volume.highest_m)).max() > SAME_HEIGHT_M:
            return f"it leaves the survey's heights, {volume.lowest_m:g} to {volume.highest_m:g} m"
        return f"it comes within {volume.margin_m:g} m of the fence or a blocked cell, or crosses one"
    if home_m is not None and volume.route(points_m[-1], home_m[:2]) is None:
        return "there is no way home from its end"
    return ""
