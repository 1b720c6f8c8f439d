"""Where the readings were taken, as lines and single spots for each altitude."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from radiomap_core.layers import Layers, reading_altitude
from radiomap_core.samples import FLIGHT, Samples

MAX_POINTS = 20_000  # more than a screen can tell apart
JUMP_CELLS = 3  # a step longer than this many cells is a gap in the track,
JUMP_STEPS = 5  # if it is longer than this many usual steps too


@dataclass(frozen=True)
class Track:
    """The part of the flight that is nearest to one altitude."""

    lines_m: list[np.ndarray]  # each (n, 2)
    spots_m: np.ndarray  # (n, 2): readings that lie on no line

    def thinned(self, most: int, tolerance_m: float) -> "Track":
        """With about `most` corners and `most` spots at most. It strays by `tolerance_m`, or more if it must."""
        lines = [shapely.LineString(line) for line in sorted(self.lines_m, key=len, reverse=True)[: most // 4]]
        while (
            shapely.get_num_coordinates(simple := shapely.simplify(lines, tolerance_m, preserve_topology=False)).sum()
            > most
        ):
            tolerance_m *= 2
        return Track([shapely.get_coordinates(line) for line in simple], _evenly(self.spots_m, most))


def find_tracks(samples: Samples, layers: Layers, reach_m: float) -> list[Track]:
    """One track per altitude, broken wherever the log jumps. Steps near `reach_m` are spot measurements."""
    flown = samples.source == FLIGHT
    path_m, spots_m = (_distinct(samples.position_m[rows]) for rows in (flown, ~flown))
    steps_m = np.hypot(*np.diff(path_m[:, :2], axis=0).T)
    usual_m = float(np.median(steps_m)) if len(steps_m) else 0.0
    longest_m = min(max(JUMP_CELLS * layers.grid.resolution_m, JUMP_STEPS * usual_m), 2 * reach_m)
    pieces = np.split(path_m, np.flatnonzero(steps_m > (longest_m if usual_m <= reach_m / 2 else 0)) + 1)
    spots_m = np.vstack([spots_m, *(piece for piece in pieces if len(piece) <= 2)])

    lines_m: list[list[np.ndarray]] = [[] for _ in layers.altitudes_m]
    for piece in (piece for piece in pieces if len(piece) > 2):
        altitude = reading_altitude(piece[:, 2], layers.altitudes_m)
        starts = [0, *np.flatnonzero(np.diff(altitude)) + 1]
        for start, end in zip(starts, [*starts[1:], len(piece)], strict=True):
            if len(line := piece[start : end + 1, :2]) > 1:
                lines_m[altitude[start]].append(line)
    altitude = reading_altitude(spots_m[:, 2], layers.altitudes_m)
    return [Track(lines, spots_m[altitude == index, :2]) for index, lines in enumerate(lines_m)]


def _distinct(position_m: np.ndarray) -> np.ndarray:
    """Without repeats, of which a reading has one for each transmitter."""
    moved = np.diff(position_m[:, :2], axis=0, prepend=np.nan).any(1)
    return _evenly(position_m[moved], MAX_POINTS)


def _evenly(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: max(1, math.ceil(len(rows) / most))]
