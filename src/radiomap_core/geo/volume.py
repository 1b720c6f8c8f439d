"""Airspace in three dimensions: inside the fence, above the roofs, and between the lowest and highest altitude."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.airspace import TOUCH_M, Airspace, widen
from radiomap_core.geo.clear_space import above_roofs
from radiomap_core.geo.terrain import Surface, terrain_of
from radiomap_core.grid import Grid

SAME_HEIGHT_M = 1e-4  # messages and files round a height
CLIMB_COST = 4.0  # metres of level flight that take as long as one of climbing


class Volume:
    """An `Airspace` at every height. Whatever is allowed at one height is allowed straight above it.

    `roofs_m` [iy, ix] is the lowest height at which a cell may be crossed: its building plus the clearance, and
    infinite where it never may. Legs keep `margin_m` sideways from the polygon's edges and from higher roofs.
    Every height counts from `surface`, which is by default the grid's ground, smoothed.
    """

    def __init__(
        self,
        grid: Grid,
        altitudes_m: Sequence[float] | np.ndarray,
        roofs_m: np.ndarray | None = None,
        polygon: BaseGeometry | None = None,
        margin_m: float = 0.0,
        surface: Surface | None = None,
    ) -> None:
        self.grid = grid
        self.polygon = polygon
        self.margin_m = margin_m
        self.surface = surface or terrain_of(grid).smoothed
        self.altitudes_m = np.unique(np.asarray(altitudes_m, float))
        if not len(self.altitudes_m) or not np.isfinite(self.altitudes_m).all():
            raise RadiomapError(f"a flight needs altitudes that are numbers, not {self.altitudes_m.tolist()}")
        self.roofs_m = np.full(grid.shape, -np.inf) if roofs_m is None else np.asarray(roofs_m, float)
        self.lowest_m = float(self.altitudes_m[0])
        self.highest_m = float(self.altitudes_m[-1])
        self._airspaces: dict[int, Airspace] = {}
        self.airspace(self.highest_m)  # refuses a wrong shape or margin now

    @classmethod
    def over(
        cls,
        grid: Grid,
        altitudes_m: Sequence[float] | np.ndarray,
        height_m: np.ndarray | None,
        clearance_m: float,
        polygon: BaseGeometry | None = None,
        margin_m: float = 0.0,
    ) -> "Volume":
        """The volume that keeps a clearance above the grid's ground, and above [iy, ix] buildings on it."""
        if height_m is None and grid.terrain is None:
            return cls(grid, altitudes_m, None, polygon, margin_m)
        terrain = terrain_of(grid)
        room_m = clearance_m if height_m is None else height_m + clearance_m
        return cls(grid, altitudes_m, terrain.roofs_m(terrain.smoothed, room_m, margin_m), polygon, margin_m)

    def layer_under(self, z_m: float) -> int:
        """The index of the highest altitude at or under a height; 0 under the lowest."""
        return max(int(np.searchsorted(self.altitudes_m, z_m + SAME_HEIGHT_M)) - 1, 0)

    def airspace(self, z_m: float) -> Airspace:
        """Where level flight is allowed at the altitude at or under this height, and so at this height too."""
        blocked = self.roofs_m > self.altitudes_m[self.layer_under(z_m)]
        key = int(blocked.sum())  # altitudes that the same roofs reach share one airspace
        if key not in self._airspaces:
            self._airspaces[key] = Airspace(self.grid, self.polygon, blocked, self.margin_m)
        return self._airspaces[key]

    @cached_property
    def blocked(self) -> np.ndarray:
        """[altitude, iy, ix]: the cells whose centres may not be flown."""
        return np.array([self.airspace(z_m).blocked for z_m in self.altitudes_m])

    @cached_property
    def wide_roofs_m(self) -> np.ndarray:
        """[iy, ix]: `roofs_m`, widened by the margin."""
        return widen(self.roofs_m, self.grid, self.margin_m)

    def cut_off(self, home_m: ArrayLike) -> np.ndarray:
        """[altitude, iy, ix]: the blocked cells and those with no way to above home. Makes routes home quick."""
        at_each = [self.airspace(z_m).cut_off(home_m) for z_m in self.altitudes_m]
        return self.blocked | at_each[-1]

    def allows(self, points_m: ArrayLike, *, keep_margin: bool = True) -> bool:
        """Whether every leg of the (n, 3) polyline, or a single point, may be flown. NaN may not.

        Without `keep_margin`, a height outside the altitudes is judged as the nearest of them, as for a take-off.
        """
        points = np.atleast_2d(np.asarray(points_m, float))
        starts, ends = (points[:-1], points[1:]) if len(points) > 1 else (points, points)
        return bool(self.clear(starts, ends, keep_margin=keep_margin).all())

    def clear(self, starts_m: np.ndarray, ends_m: np.ndarray, *, keep_margin: bool = True) -> np.ndarray:
        """Which of the legs from (n, 3) starts to (n, 3) ends `allows` would allow."""
        legs = np.stack([starts_m, ends_m]).astype(float)
        held_m = np.clip(legs[..., 2], self.lowest_m, self.highest_m)
        clear = (np.abs(held_m - legs[..., 2]) <= SAME_HEIGHT_M if keep_margin else np.isfinite(legs[..., 2])).all(0)
        clear &= self.airspace(self.highest_m).clear(legs[0, :, :2], legs[1, :, :2], keep_margin=keep_margin)
        if self.lowest_m < self.highest_m and clear.any():
            legs[..., 2] = held_m + SAME_HEIGHT_M
            roofs_m = self.wide_roofs_m if keep_margin else self.roofs_m
            clear[clear] = above_roofs(self.grid, roofs_m, legs[0, clear], legs[1, clear], TOUCH_M)
        return clear

    def route(self, a_m: ArrayLike, b_m: ArrayLike) -> np.ndarray | None:
        """A short allowed (n, 3) polyline from a to b, round or over what is between, or None where there is none.

        A `b_m` of only x and y, such as home, is reached at whatever height the way ends. An end may lie within the
        margin or outside the altitudes; only its own leg then does.
        """
        a, b = np.asarray(a_m, float), np.asarray(b_m, float)
        if not (np.isfinite(a).all() and np.isfinite(b).all()):
            return None
        goal = b if len(b) > 2 else np.r_[b, np.clip(a[2], self.lowest_m, self.highest_m)]
        if self.allows([a, goal]):
            return np.array([a, goal])
        least_m = float(np.clip(max(a[2], goal[2]), self.lowest_m, self.highest_m))
        ends_allowed = self.allows(a) and self.allows(goal)
        ways: list[np.ndarray] = []
        in_margin: list[np.ndarray] = []
        for z_m in np.maximum(self.altitudes_m[self.layer_under(least_m) :], least_m):
            if ways and min(map(_cost_m, ways)) <= np.hypot(*(goal - a)[:2]) + CLIMB_COST * (z_m - a[2]):
                break
            if (xy_m := self.airspace(z_m).route(a[:2], b[:2])) is not None:
                way = self._with_heights(xy_m, a, b if len(b) > 2 else np.r_[b, z_m], z_m)
                # Between two altitudes, an end that clears a roof may lie in that roof's margin at the lower one.
                (in_margin if ends_allowed and not self.allows(way) else ways).append(way)
        return min(ways or in_margin, key=_cost_m, default=None)

    def _with_heights(self, xy_m: np.ndarray, a: np.ndarray, b: np.ndarray, cruise_m: float) -> np.ndarray:
        """A way that is allowed at `cruise_m`: as one slope if that is allowed too, or else up, across and down."""
        along_m = np.r_[0, np.hypot(*np.diff(xy_m, axis=0).T).cumsum()]
        slope = np.c_[xy_m, a[2] + (b[2] - a[2]) * along_m / max(along_m[-1], TOUCH_M)]
        if along_m[-1] > TOUCH_M and self.allows(slope):
            return slope
        way = np.vstack([a, np.c_[xy_m, np.full(len(xy_m), cruise_m)], b])
        return way[np.r_[True, np.diff(way, axis=0).any(1)]]


def _cost_m(way: np.ndarray) -> float:
    legs = np.diff(way, axis=0)
    return float(np.hypot(legs[:, 0], legs[:, 1]).sum() + CLIMB_COST * np.abs(legs[:, 2]).sum())
