"""One mission: a planner's tour above the surface, as straight legs between heights above home."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radiomap.export.mission import MAX_CORNERS
from radiomap.pipelines.mission_time import arrivals_s, landing_s, take_off_s
from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_core.geo.terrain import STRAY_M, Surface
from radiomap_core.settings import MotionSettings
from uncertainty_planner.request import PathRequest

SPARE_M = 0.1  # for coordinates that are rounded when they are written


@dataclass(frozen=True, eq=False, kw_only=True)
class MissionRequest(PathRequest):
    """Its limits hold for what the autopilot will fly: every waypoint that the ground needs, take-off and landing."""

    home_z_m: float  # the ground there, in the surface's datum
    whole_s: float

    @classmethod
    def of(cls, inputs: PlanInputs, motion: MotionSettings, distance_m: float) -> "MissionRequest":
        start_m = inputs.start_m
        whole_s = motion.time_s or math.inf
        return cls(
            inputs.volume,
            motion,
            start_m,
            home_m=start_m[:2],
            home_within_s=whole_s - take_off_s(start_m[2], motion) - landing_s(start_m[2]),
            home_within_m=distance_m - SPARE_M,
            open_loop=True,
            most_corners=MAX_CORNERS,
            home_z_m=inputs.ground.at(start_m[:2]),
            whole_s=whole_s,
        )

    def corners_m(self, tour_m: np.ndarray) -> np.ndarray:
        """The (n, 3) waypoints of a tour, with heights above home."""
        return straight_legs(self.volume.surface, tour_m) - (0, 0, self.home_z_m)

    def duration_s(self, corners_m: np.ndarray) -> float:
        return float(arrivals_s(corners_m, self.motion)[-1]) + landing_s(corners_m[-1, 2])

    def share_used(self, points_m: np.ndarray) -> float:
        if (trip_m := self.with_way_home(points_m)) is None or len(corners_m := self.corners_m(trip_m)) > MAX_CORNERS:
            return math.inf
        vertical_s = 0.0 if math.isinf(self.whole_s) else self.whole_s - self.home_within_s
        by_time = (self.duration_s(corners_m) - vertical_s) / self.home_within_s
        return max(by_time, float(distances_along(corners_m)[-1]) / self.home_within_m)


def straight_legs(surface: Surface, tour_m: np.ndarray) -> np.ndarray:
    """An (n, 3) tour in true space, with as many more corners as keep it within STRAY_M of its heights."""
    points_m, corners = surface.cut(tour_m)
    along_m = distances_along(points_m)
    points_m = surface.lifted(points_m)
    while True:
        off_m = np.abs(points_m[:, 2] - np.interp(along_m, along_m[corners], points_m[corners, 2]))
        worst_m = np.repeat(np.maximum.reduceat(off_m, corners), np.diff(corners, append=len(off_m)))
        if not (added := np.flatnonzero((off_m > STRAY_M) & (off_m == worst_m))).size:
            return points_m[corners]
        corners = np.union1d(corners, added)


@dataclass(frozen=True, eq=False)
class Flight:
    """From above home back to above home."""

    inputs: PlanInputs
    request: MissionRequest
    tour_m: np.ndarray  # (n, 3) above the surface

    @cached_property
    def corners_m(self) -> np.ndarray:
        """(n, 3) above home: the mission's waypoints."""
        return self.request.corners_m(self.tour_m)

    @property
    def duration_s(self) -> float:
        """From take-off to landing."""
        return self.request.duration_s(self.corners_m)

    @property
    def length_m(self) -> float:
        return float(distances_along(self.corners_m)[-1])

    @cached_property
    def track_m(self) -> np.ndarray:
        """(n, 3) above home, a quarter of a cell apart."""
        along_m = distances_along(self.corners_m)
        at_m = np.union1d(along_m, np.arange(0, along_m[-1], self.inputs.volume.grid.resolution_m / 4))
        return points_at(at_m, along_m, self.corners_m)

    @cached_property
    def ground_m(self) -> np.ndarray:
        """(n,) above home: the ground under the track."""
        return self.inputs.ground.terrain.at(self.track_m) - self.request.home_z_m

    @cached_property
    def tops_m(self) -> np.ndarray:
        """Likewise the highest ground or roof of each cell that the track passes."""
        ground = self.inputs.ground
        cells = tuple(ground.terrain.grid.cells_at(self.track_m[:, :2]).T)
        built_m = 0.0 if ground.room_m is None else np.maximum(ground.room_m[cells] - ground.clearance_m, 0)
        return np.asarray(ground.terrain.peak_m[cells] + built_m - self.request.home_z_m)

    @property
    def clearance_m(self) -> float:
        """The least, above the ground and the roofs."""
        return float((self.track_m[:, 2] - self.tops_m).min())

    def check(self) -> None:
        """Each leg is checked again, whoever planned it: above the surface, and as the waypoints have it."""
        inputs = self.inputs
        volume = inputs.volume
        z_m = self.tour_m[:, 2]
        needed_m = min(inputs.ground.clearance_m, volume.lowest_m)
        safe = (
            np.allclose(self.tour_m[[0, -1], :2], inputs.start_m[:2], rtol=0, atol=SPARE_M)
            and volume.lowest_m - SPARE_M <= z_m.min() <= z_m.max() <= volume.highest_m + SPARE_M
            and len(self.corners_m) <= MAX_CORNERS
            and volume.allows(self.tour_m, keep_margin=False)
            and self.clearance_m >= needed_m - SPARE_M
            and (self.track_m[:, 2] - self.ground_m).max() <= (inputs.ceiling_m or math.inf) + SPARE_M
        )
        if not safe:
            raise RadiomapError(
                "the planned flight would leave the area or come too near a building or the ground; "
                "try a larger --margin-m, another --home or --planner lawnmower"
            )
