"""What lies in the way of an autopilot's Return, which climbs, flies straight home and avoids nothing."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap_core.grid import Grid

ROUNDING_M = 0.05


@dataclass(frozen=True)
class ReturnHazards:
    """The worst of the Returns from every place that is flown."""

    crossing_m: tuple[float, float] | None = None  # a place where one leaves the fence or enters a no-fly zone
    altitude_m: float = 0.0  # the return altitude that clears every building; 0 where the flown heights do
    nearest_m: float = math.inf  # from home to the nearest building that needs that climb


@dataclass(frozen=True, eq=False)
class Obstacles:
    """What a Return must stay inside, and above. `margin_m` is kept beside a building and `clearance_m` above it."""

    fence: BaseGeometry | None = None  # with the no-fly zones as holes
    margin_m: float = 0.0
    grid: Grid | None = None
    height_m: np.ndarray | None = None  # of buildings and hills above home, [iy, ix] on the grid
    clearance_m: float = 0.0

    def of_return(self, flown: BaseGeometry, lowest_m: float, home_m: tuple[float, float]) -> ReturnHazards:
        """The hazards from anywhere in a polygon, on a line or at a point, flown no lower than `lowest_m`.

        Give a long line leg by leg: one that often crosses itself takes gigabytes.
        """
        swept = _swept(flown, home_m)
        return ReturnHazards(self._crossing(flown, swept, home_m), *self._buildings(swept, lowest_m, home_m))

    def _crossing(
        self, flown: BaseGeometry, swept: BaseGeometry, home_m: tuple[float, float]
    ) -> tuple[float, float] | None:
        if self.fence is None:
            return None
        if not self.fence.intersects(home := shapely.Point(home_m)):
            return home_m
        # Between two places inside, a straight way can only meet the fence's bays and holes.
        bays = (self.fence.convex_hull - self.fence).buffer(-ROUNDING_M)
        barred = bays.buffer(self.margin_m - ROUNDING_M) if self.margin_m > ROUNDING_M else bays
        if barred.intersects(ends := flown | home):  # the vehicle may start or land within the margin
            barred = bays | (barred - (ends & barred).buffer(3 * self.margin_m))
        beyond = [part for part in shapely.get_parts(swept & barred) if not part.is_empty]
        if flown.geom_type == "Point":  # from outside the fence, the way back in is no crossing
            beyond = [part for part in beyond if part.distance(flown) > ROUNDING_M]
        if not beyond:
            return None
        place = max(beyond, key=lambda part: part.length).representative_point()
        return place.x, place.y

    def _buildings(self, swept: BaseGeometry, lowest_m: float, home_m: tuple[float, float]) -> tuple[float, float]:
        if self.grid is None or self.height_m is None:
            return 0.0, math.inf
        bare = (self.height_m == 0) & (lowest_m > 0)  # level ground, over which any flown height will do
        tall = ~bare & (self.height_m + self.clearance_m > lowest_m)
        centres_m = self.grid.centres_m(np.argwhere(tall))
        reach_m = self.margin_m + self.grid.resolution_m / 2**0.5
        under = shapely.contains_xy(swept.buffer(reach_m), centres_m)
        if not under.any():
            return 0.0, math.inf
        nearest_m = float(np.linalg.norm(centres_m[under] - home_m, axis=1).min()) - self.grid.resolution_m / 2**0.5
        return max(float(self.height_m[tall][under].max()) + self.clearance_m, 0.0), nearest_m


def _swept(flown: BaseGeometry, home_m: tuple[float, float]) -> BaseGeometry:
    """Every straight way home: a triangle for each edge, since a way from inside is part of one from the outline."""
    if flown.geom_type == "Point":
        return shapely.MultiPoint([flown, home_m]).convex_hull
    outline = flown.boundary if flown.area else flown
    points, line = shapely.get_coordinates(shapely.get_parts(outline), return_index=True)
    corners = np.stack([points[:-1], points[1:], np.broadcast_to(home_m, points[1:].shape)], 1)[line[1:] == line[:-1]]
    triangles = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(shapely.buffer(triangles, ROUNDING_M / 10, quad_segs=1))
