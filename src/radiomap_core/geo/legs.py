"""From a planner's staircase of cells to a few straight legs that may be flown."""

from itertools import pairwise

import numpy as np

from radiomap_core.geo.airspace import Airspace


def flyable_legs(
    airspace: Airspace, start_m: np.ndarray, cells: np.ndarray, firm_steps: int, tolerance_m: float
) -> tuple[np.ndarray, int]:
    """The (n, 2) corners from the start through the cells, and how many of them the first `firm_steps` steps take."""
    if len(cells) < 2:
        return start_m[None], 1
    centres = airspace.grid.centres_m(cells)
    split = min(max(firm_steps, 1), len(cells) - 1)
    # A pilot who is being advised may be outside the fence, with no way in that we could vouch for.
    way_in = airspace.route(start_m, centres[0])
    firm = np.vstack([centres[:0] if way_in is None else way_in[:-1], centres[: split + 1]])
    firm, tail = (airspace.straighten(_mended(airspace, part), tolerance_m) for part in (firm, centres[split:]))
    return np.vstack([firm, tail[1:]]), len(firm)


def _mended(airspace: Airspace, points_m: np.ndarray) -> np.ndarray:
    """With a detour for each step that may not be flown, such as a diagonal past a blocked corner."""
    if airspace.allows(points_m):
        return points_m
    parts = [points_m[:1]]
    for a, b in pairwise(points_m):
        way = airspace.route(a, b)
        parts.append(b[None] if way is None else way[1:])
    return np.vstack(parts)
