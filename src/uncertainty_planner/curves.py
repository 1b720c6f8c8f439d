"""From waypoints to a polyline that may be flown, and whose corners are curves that keep the vehicle's speed."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.geo.airspace import simplify
from radiomap_core.geo.polyline import distances_along
from radiomap_core.geo.trajectory import CORNER_S, SAME_POINT_M
from radiomap_core.geo.volume import Volume
from radiomap_core.settings import MotionSettings
from uncertainty_planner.request import FlightPath, PathRequest

SIZES = (1.0, 0.5, 0.25)  # of a curve, tried until it is clear; after that the corner stays
MAX_CURVE_LEGS = 24
ON_CURVE_M = 0.01


@dataclass(frozen=True, eq=False)
class Curve:
    """An allowed polyline, and the places on it where another could take over."""

    points_m: np.ndarray  # (n, 3)
    joints: np.ndarray  # ascending indices of the points between one corner's curve and the next; the last point too

    @classmethod
    def through(cls, request: PathRequest, waypoints_m: np.ndarray) -> "Curve":
        """Past the (n, 3) waypoints, of which the first is the start: in curves, unless the request is for corners."""
        corners_m = connect(request.volume, waypoints_m)
        if request.most_corners is None:
            return cls(*round_corners(request.volume, corners_m, request.motion))
        corners_m = _straight_legs(request, corners_m, request.most_corners)
        return cls(corners_m, np.arange(len(corners_m)))

    def onward_from(self, start_m: np.ndarray) -> "Curve | None":
        """What is left after a (3,) point on the curve. None if it is elsewhere, or at the end."""
        if len(self.points_m) < 2:
            return None
        legs_m = np.diff(self.points_m, axis=0)
        to_start_m = start_m - self.points_m[:-1]
        share = np.clip((legs_m * to_start_m).sum(1) / np.square(legs_m).sum(1), 0, 1)
        off_m = np.linalg.norm(to_start_m - share[:, None] * legs_m, axis=1)
        leg = int(np.argmax(off_m < ON_CURVE_M))
        ahead = leg + 1 + int(np.linalg.norm(self.points_m[leg + 1] - start_m) < ON_CURVE_M)
        if off_m[leg] >= ON_CURVE_M or ahead == len(self.points_m):
            return None
        return Curve(np.vstack([start_m, self.points_m[ahead:]]), self.joints[self.joints >= ahead] - ahead + 1)

    def as_path(self, request: PathRequest, firm_s: float) -> FlightPath:
        """The path that is firm up to the first joint after so many seconds. Its candidates are the later joints."""
        times_s = request.timetable(self.points_m).times_s(distances_along(self.points_m)[self.joints])
        handover = min(int(np.searchsorted(times_s, firm_s)), len(self.joints) - 1)
        return FlightPath(self.points_m, int(self.joints[handover]) + 1, self.points_m[self.joints[handover:]])


def connect(volume: Volume, waypoints_m: np.ndarray) -> np.ndarray:
    """An allowed polyline from the first of the (n, 3) waypoints, with detours, and without those out of reach."""
    usable = volume.clear(waypoints_m, waypoints_m)
    usable[0] = True
    waypoints_m = waypoints_m[usable]
    clear = volume.clear(waypoints_m[:-1], waypoints_m[1:])
    parts = [waypoints_m[:1]]
    reached = 0
    for index in range(1, len(waypoints_m)):
        if reached == index - 1 and clear[reached]:
            parts.append(waypoints_m[index, None])
        elif (way_m := volume.route(waypoints_m[reached], waypoints_m[index])) is not None:
            parts.append(way_m[1:])
        else:
            continue
        reached = index
    points_m = np.vstack(parts)
    return points_m[np.r_[True, np.linalg.norm(np.diff(points_m, axis=0), axis=1) > SAME_POINT_M]]


def round_corners(volume: Volume, corners_m: np.ndarray, motion: MotionSettings) -> tuple[np.ndarray, np.ndarray]:
    """The (n, 3) polyline with a parabola in place of each corner, and the indices of the points that end one.

    A parabola takes at most half of a leg that it shares, and no more than cruising speed needs. Each is checked
    against the fence and the roofs at its own heights.
    """
    if len(corners_m) < 3:
        return corners_m, np.array([len(corners_m) - 1])
    legs_m = np.diff(corners_m, axis=0)
    lengths_m = np.linalg.norm(legs_m, axis=1)
    directions = legs_m / lengths_m[:, None]
    usable = motion.usable_acceleration_mps2
    kinks = np.linalg.norm(np.diff(directions, axis=0), axis=1)
    room_m = lengths_m * np.r_[1.0, np.full(len(legs_m) - 2, 0.5), 1.0]
    reach_m = np.minimum(room_m[:-1], room_m[1:]).clip(max=motion.speed_mps**2 / usable * np.maximum(kinks, 0.5) * 0.75)
    # So many legs that no corner between them slows the vehicle more than the curve as a whole does.
    counts = (1.3 * kinks * motion.speed_mps / (usable * CORNER_S)).astype(int).clip(1, MAX_CURVE_LEGS)

    curves = [corner_m[None] for corner_m in corners_m]
    pending = np.arange(len(kinks))
    for size in SIZES:
        tried = [_parabola(corners_m[i + 1], size * reach_m[i] * directions[i : i + 2], counts[i]) for i in pending]
        clear = volume.clear(np.vstack([curve[:-1] for curve in tried]), np.vstack([curve[1:] for curve in tried]))
        passed = np.logical_and.reduceat(clear, counts[pending].cumsum() - counts[pending])
        for index in np.flatnonzero(passed):
            curves[pending[index] + 1] = tried[index]
        if not len(pending := pending[~passed]):
            break
    points_m = np.vstack(curves)
    distinct = np.r_[True, np.linalg.norm(np.diff(points_m, axis=0), axis=1) > SAME_POINT_M]
    return points_m[distinct], (distinct.cumsum() - 1)[np.cumsum([len(curve) for curve in curves])[1:] - 1]


def _straight_legs(request: PathRequest, points_m: np.ndarray, most: int) -> np.ndarray:
    """The (n, 3) polyline on fewer of its points, straying further from it if that is what `most` points need."""
    volume = request.volume
    for looser in (1, 2, 4):
        tolerance_m = looser * request.straighten_cells * volume.grid.resolution_m
        if len(fewer_m := simplify(points_m, tolerance_m, lambda a, b: volume.allows([a, b]))) < most:
            break
    return fewer_m


def _parabola(corner_m: np.ndarray, tangents_m: np.ndarray, legs: int) -> np.ndarray:
    """The quadratic Bezier curve round a corner, whose ends lie the two (2, 3) tangents before and after it."""
    share = np.linspace(0, 1, legs + 1)[:, None]
    return corner_m - (1 - share) ** 2 * tangents_m[0] + share**2 * tangents_m[1]
