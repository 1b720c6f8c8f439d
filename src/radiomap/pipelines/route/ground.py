"""A route over terrain: its heights, each in its own frame, and where it meets the ground."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from radiomap.pipelines.route.stretches import MAX_STRETCHES, runs
from radiomap.pipelines.route.waypoints import Waypoints
from radiomap_core.errors import RadiomapError
from radiomap_core.files.terrain import ground_at
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_core.geo.terrain import Terrain

STEP_M = 4.0
AT_AN_END_M = 10.0  # a track begins and ends on the ground
UNDER_AT_AN_END_M = 5.0  # and there its heights may be this far off


@dataclass(frozen=True)
class RouteGround:
    """Heights are in the model's datum."""

    at: Callable[[np.ndarray], np.ndarray]  # of (n, 2) places; NaN where it is not known
    home_z_m: float  # at the route's take-off

    @classmethod
    def of(cls, files: list[str], stored: Terrain | None, anchor: Anchor | None, home_m: np.ndarray) -> "RouteGround":
        """From a model's files, or else from the terrain that a map holds."""
        if files:
            assert anchor
            at = partial(ground_at, files, anchor, what="the route")
        else:
            assert stored
            at = partial(_on_the_map, stored)
        if np.isnan(home_z_m := at(home_m[None]).item()):
            raise RadiomapError("the route takes off beyond the terrain that the map holds; give --terrain")
        return cls(at, home_z_m)

    def in_true_space(self, points_m: np.ndarray, reference: np.ndarray, route: Waypoints) -> np.ndarray:
        """(n, 3) points with their own references, in short legs. Only one between two heights above it follows it."""
        follows = np.isin(reference, ("ground", "terrain", "map"))
        from_sea_m = 0.0 if route.home_elevation_m is None else self.home_z_m - route.home_elevation_m
        under_m = np.nan_to_num(self.at(points_m[:, :2]), nan=self.home_z_m)
        z_m = points_m[:, 2] + np.select([follows, reference == "sea"], [under_m, from_sea_m], self.home_z_m)
        if route.ends_in_return:
            z_m[-1] = z_m[-2]
            follows[-1] = False
        place = _short_steps(points_m)
        fine_m = points_at(place, np.arange(len(z_m)), np.c_[points_m[:, :2], z_m, under_m])
        follows = follows[np.floor(place).astype(int)] & follows[np.ceil(place).astype(int)]
        fine_m[follows, 2] += np.nan_to_num(self.at(fine_m[follows, :2]) - fine_m[follows, 3])
        return fine_m[:, :3]

    def above(self, points_m: np.ndarray) -> np.ndarray:
        """(n, 3) points in true space, with their heights above the ground; where that is unknown, above home's."""
        return np.c_[points_m[:, :2], points_m[:, 2] - np.nan_to_num(self.at(points_m[:, :2]), nan=self.home_z_m)]

    def met(self, points_m: np.ndarray, along_m: np.ndarray) -> list[tuple[float, float]]:
        """From and to which of the (n,) distances short legs in true space are in the ground."""
        above_m = points_m[:, 2] - self.at(points_m[:, :2])
        to_an_end_m = np.linalg.norm(points_m[:, None, :2] - points_m[[0, -1], :2], axis=2).min(1)
        under = above_m <= np.where(to_an_end_m < AT_AN_END_M, -UNDER_AT_AN_END_M, 0)
        return [(float(along_m[first]), float(along_m[last - 1])) for first, last in runs(under) if under[first]]


def _on_the_map(terrain: Terrain, xy_m: np.ndarray) -> np.ndarray:
    known = terrain.grid.contains(xy_m) & terrain.known[tuple(terrain.grid.cells_at(xy_m).T)]
    return np.where(known, terrain.at(xy_m), np.nan)


def _short_steps(points_m: np.ndarray) -> np.ndarray:
    """Places along a polyline, as fractional indices of its points."""
    along_m = distances_along(points_m[:, :2])
    if along_m[-1] / STEP_M > MAX_STRETCHES / 2:
        raise RadiomapError(
            f"a route of {along_m[-1] / 1000:,.0f} km is too long to follow the terrain; check it in parts"
        )
    pieces = np.ceil(np.diff(along_m) / STEP_M).clip(1).astype(int)
    return np.interp(np.arange(pieces.sum() + 1), np.r_[0, pieces.cumsum()], np.arange(len(points_m)))
