"""The ground that a survey may fly over, and how drawn zones combine into it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

MAX_REACH_M = 50_000.0  # from the anchor; a zone further away means a wrong file or swapped coordinates
MAX_CORRIDOR_M = 1000.0
CORRIDOR_HALF_WIDTH_M = 15.0
CIRCLE_SIDES = 128

Role = Literal["fence", "survey", "no-fly"]


@dataclass(frozen=True)
class Area:
    """The vehicle stays inside `polygon`, which is in metres east and north of the anchor and may have holes."""

    polygon: BaseGeometry
    anchor: Anchor | None = None
    home_m: tuple[float, float] | None = None  # the take-off point, where it is known
    limits: tuple["Zone", ...] | None = None  # the fences and no-fly zones as drawn, where an autopilot can hold them
    roles: tuple[str, ...] = ()  # a line for the pilot on each drawn shape: its role, its name and the reason
    allowed: BaseGeometry | None = None  # the fences less the no-fly zones, where `polygon` is a survey within them
    line: shapely.LineString | None = None  # the middle of a corridor
    relief_m: float = 0.0  # how far the ground rises and falls, as far as the drawing shows

    @classmethod
    def around(cls, size_m: float, anchor: Anchor | None = None) -> "Area":
        """A square with sides of `size_m`, centred on home at the anchor."""
        if not 0 < size_m <= MAX_REACH_M:
            raise RadiomapError(f"an area's size is {size_m:g} m; it must be above 0 and at most {MAX_REACH_M:,.0f} m")
        return cls(shapely.box(-size_m / 2, -size_m / 2, size_m / 2, size_m / 2), anchor, (0.0, 0.0))

    def grid(self, resolution_m: float) -> Grid:
        """The smallest grid that covers the area."""
        return Grid.covering(self.polygon.bounds, resolution_m)


@dataclass(frozen=True)
class Zone:
    """One drawn shape: rings of (latitude, longitude), the outline first; a circle; or the ground along a line."""

    role: Role
    rings: Sequence[np.ndarray] = ()
    radius_m: float = 0.0
    centre: Anchor | None = None  # None for a circle around home
    label: str = "a shape"  # its name, and what gave it its role
    line: np.ndarray | None = None  # (n, 2) likewise; the zone reaches `radius_m` from it

    def shape(self, anchor: Anchor, home: Anchor | None) -> BaseGeometry:
        """The ground that it encloses, in metres east and north of the anchor."""
        if self.line is not None:
            return shapely.LineString(anchor.to_local(*self.line.T)).buffer(self.radius_m)
        if not self.rings:
            return self._circle(anchor, home)
        outline, *holes = (_ring(anchor.to_local(*ring.T)) for ring in self.rings)
        return outline - shapely.union_all(holes) if holes else outline

    def _circle(self, anchor: Anchor, home: Anchor | None) -> BaseGeometry:
        centre = self.centre or home
        if centre is None:
            raise RadiomapError("a circle is centred on home, which is not known; give the home position")
        # The polygon errs on the safe side: inside a fence's circle, and around a no-fly circle.
        radius_m = self.radius_m / (math.cos(math.pi / CIRCLE_SIDES) if self.role == "no-fly" else 1)
        return shapely.Point(anchor.to_local(centre.latitude, centre.longitude)).buffer(radius_m, CIRCLE_SIDES // 4)


def combine(zones: Sequence[Zone], anchor: Anchor | None, home: Anchor | None, *, every_fence: bool) -> Area:
    """The survey zones, or else the fences, within the fences and less the no-fly zones.

    With `every_fence` the vehicle must be inside all fences at once, else inside any one, and they may not overlap.
    """
    drawn = [zone for zone in zones if zone.role != "no-fly"]
    if zones and not drawn:
        raise RadiomapError(
            f"it has no fence and no survey polygon, only no-fly zones such as {zones[0].label}; draw a fence around "
            "the ground to be mapped, and in GeoJSON or KML give it a property `role` that is fence"
        )
    if not drawn:
        raise RadiomapError("it has no fence and no survey polygon; draw one around the ground to be mapped")
    anchor = anchor or home or _middle(drawn[0])
    surveys, fences, no_fly = (
        [zone.shape(anchor, home) for zone in zones if zone.role == role] for role in ("survey", "fence", "no-fly")
    )
    fence = shapely.intersection_all(fences) if every_fence and fences else shapely.union_all(fences)
    wanted = shapely.union_all(surveys) if surveys else fence
    if (reach_m := np.abs(wanted.bounds).max()) > MAX_REACH_M:
        raise RadiomapError(
            f"it reaches {reach_m / 1000:,.0f} km from latitude {anchor.latitude:.5f}, longitude "
            f"{anchor.longitude:.5f}, past the limit of {MAX_REACH_M / 1000:.0f} km; check that it is this site's "
            "file and that latitude and longitude are not swapped"
        )
    if not every_fence and sum(shape.area for shape in fences) > fence.area + 1:
        raise RadiomapError(
            "two of its polygons overlap, and one may be meant as a no-fly zone; put no-fly in that one's name, "
            "give the inner one the role survey, or merge them"
        )
    flyable = open_ground(fence if fences else None, no_fly)
    polygon = _surfaces(wanted & flyable)
    if polygon.area < 1:
        raise RadiomapError("its fences and no-fly zones leave nothing to survey; redraw them so that they overlap")
    # An autopilot knows no choice of fences, and no hole in a no-fly zone.
    plain = (every_fence or len(fences) < 2) and all(len(zone.rings) < 2 for zone in zones if zone.role == "no-fly")
    limits = tuple(zone for zone in zones if zone.role != "survey") if plain else None
    roles = tuple(
        f"{zone.role}: {zone.label}"
        + (f"; no-fly: {len(zone.rings) - 1} hole(s) in it" if zone.role == "fence" and zone.rings[1:] else "")
        for zone in zones
    )
    allowed = flyable if surveys else None
    corridor = next((zone for zone in zones if zone.line is not None), None)
    line = shapely.LineString(anchor.to_local(*corridor.line.T)) if corridor and corridor.line is not None else None
    if home is None:
        return Area(polygon, anchor, None, limits, roles, allowed, line)
    x, y = anchor.to_local(home.latitude, home.longitude).tolist()
    if surveys:
        inset_m = min(CORRIDOR_HALF_WIDTH_M, corridor.radius_m / 2 if corridor else math.inf)
        polygon = _joined_to_home(polygon, flyable, shapely.Point(x, y), inset_m)
    return Area(polygon, anchor, (x, y), limits, roles, allowed, line)


def open_ground(fence: BaseGeometry | None, no_fly: Sequence[BaseGeometry]) -> BaseGeometry:
    """The fence, or without one all ground within reach, less the no-fly zones."""
    ground = shapely.Point(0, 0).buffer(4 * MAX_REACH_M) if fence is None else fence
    return ground - shapely.union_all(no_fly) if no_fly else ground


def _middle(zone: Zone) -> Anchor:
    outline = zone.rings[0] if zone.rings else zone.line
    if outline is None:
        if zone.centre is None:
            raise RadiomapError("its fence is centred on home, which is not known; give the home position")
        return zone.centre
    corner = Anchor(*outline[0].tolist())  # averaging in metres also works across the antimeridian
    points = corner.to_local(*outline.T)
    return Anchor(*corner.to_geographic((points.min(0) + points.max(0)) / 2).tolist())


def _ring(points_m: np.ndarray) -> BaseGeometry:
    polygon = shapely.Polygon(points_m)
    if not polygon.is_valid:
        raise RadiomapError("a polygon crosses itself or has no area, so its inside is ambiguous; redraw it")
    return polygon


def _surfaces(geometry: BaseGeometry) -> BaseGeometry:
    """Without the lines and points that are left where two shapes only touch."""
    parts = [part for part in shapely.get_parts(geometry) if part.area > 0]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _joined_to_home(polygon: BaseGeometry, flyable: BaseGeometry, home: shapely.Point, inset_m: float) -> BaseGeometry:
    """A survey polygon is no fence, and pilots take off beside it: add a corridor that respects the real fences."""
    width_m = CORRIDOR_HALF_WIDTH_M
    core = polygon.buffer(-inset_m) or polygon.representative_point()
    if core.covers(home) or not flyable.covers(home):
        return polygon
    if (apart_m := polygon.distance(home)) > MAX_CORRIDOR_M:
        raise RadiomapError(
            f"home is {apart_m:,.0f} m from the survey polygon, past the limit of {MAX_CORRIDOR_M:,.0f} m; "
            "take off nearer to it"
        )
    line = shapely.shortest_line(home, core)
    if not flyable.covers(line.buffer(width_m)):
        xmin, ymin, xmax, ymax = bounds = line.buffer(max(line.length, 200)).bounds
        grid = Grid.covering(bounds, max(xmax - xmin, ymax - ymin) / 256)
        routes = (Airspace(grid, flyable, margin_m=margin_m).route(*line.coords) for margin_m in (width_m, 5, 0))
        line = next((shapely.LineString(route) for route in routes if route is not None), None)
        if line is None:
            raise RadiomapError("its fences leave no way from home to the survey polygon; move home or redraw them")
    return _surfaces(polygon | _surfaces(line.buffer(width_m) & flyable))
