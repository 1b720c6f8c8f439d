"""The fence that a mission carries. PX4 holds few vertices, so a finer one is simplified, only ever inwards.

Uploading a plan replaces the vehicle's fence, so the plan carries the one that it was made for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.area import Area, Role, Zone
from radiomap_core.geo.geodesy import Anchor

MAX_VERTICES = 64  # of all polygons together; a circle counts as one
TOLERANCES_M = 0.25 * 1.35 ** np.arange(24)  # tried in turn, up to 250 m
# Shares of the tolerance for simplifying before and after the offset. A far offset of a fine shape takes gigabytes.
BEFORE = 0.15
AFTER = 0.75
TAKE_OFF_M = 6.0  # room around home that no simplification takes, where the drawing leaves that much
LEAST_KEPT = 0.25  # share of the area that must stay within reach of home
FAR_GROWTH = 0.3  # share of its distance from the area by which a no-fly zone may grow besides


@dataclass(frozen=True)
class Limit:
    """One polygon without holes, or one circle, as an autopilot holds it."""

    zone: Zone
    ground: BaseGeometry  # in local metres

    @property
    def vertices(self) -> int:
        return len(self.ground.exterior.coords) - 1 if self.zone.rings else 1


def fit_geofence(
    area: Area, anchor: Anchor, home_m: np.ndarray, say: Callable[[str], None]
) -> tuple[tuple[Zone, ...], BaseGeometry]:
    """At most MAX_VERTICES that allow no ground which the drawing forbids, and the part of the area that they allow."""
    home = shapely.Point(home_m)
    limits = _limits(area, anchor, home)
    drawn = sum(limit.vertices for limit in limits)
    if drawn <= MAX_VERTICES:
        return tuple(limit.zone for limit in limits), area.polygon
    fences, no_fly = ([limit for limit in limits if limit.zone.role == role] for role in ("fence", "no-fly"))
    inside = shapely.intersection_all([limit.ground for limit in fences]) if fences else None
    no_fly = [limit for limit in no_fly if inside is None or inside.intersects(limit.ground)]
    room = home.buffer(min(TAKE_OFF_M, 0.9 * min(home.distance(limit.ground.boundary) for limit in limits)), 1)
    circles = [_circle_around(limit.ground, anchor) for limit in no_fly]
    for tolerance_m in TOLERANCES_M:
        fitted = _shrunk(fences, inside, tolerance_m, room, anchor) if fences else []
        if _vertices(fitted) > MAX_VERTICES:
            continue
        fitted = [*fitted, *_grown(no_fly, circles, tolerance_m, area.polygon, room, anchor)]
        if _vertices(fitted) <= MAX_VERTICES:
            polygon = area.polygon
            for limit in fitted:
                polygon = polygon & limit.ground if limit.zone.role == "fence" else polygon - limit.ground
            polygon = _part_at(polygon, home)
            if not polygon.covers(home) or polygon.area < LEAST_KEPT * _part_at(area.polygon, home).area:
                continue
            say(
                f"geofence: PX4 holds {MAX_VERTICES} vertices, so the {drawn:,} are simplified to {_vertices(fitted)} "
                f"on the safe side, which gives up {1 - polygon.area / area.polygon.area:.1%} of the area"
            )
            return tuple(limit.zone for limit in fitted), polygon
    raise RadiomapError(
        f"the fence and no-fly zones have {drawn:,} vertices, and PX4 holds {MAX_VERTICES}; no safe simplification "
        "leaves a way from home into the area, so draw fewer or simpler shapes, or take off further from them"
    )


def _limits(area: Area, anchor: Anchor, home: shapely.Point) -> list[Limit]:
    zones = area.limits
    if zones is None:
        rings = shapely.get_rings(_part_at(area.polygon, home))
        zones = (Zone("fence", [anchor.to_geographic(ring.coords) for ring in rings]),)
    take_off = Anchor(*anchor.to_geographic(home.coords[0]).tolist())
    plain = []
    for zone in zones:
        plain += [Zone("no-fly" if hole else zone.role, [ring]) for hole, ring in enumerate(zone.rings)]
        plain += [] if zone.rings else [Zone(zone.role, (), zone.radius_m, zone.centre or take_off)]
    return [Limit(zone, zone.shape(anchor, take_off)) for zone in plain]


def _shrunk(
    fences: list[Limit], inside: BaseGeometry, tolerance_m: float, room: BaseGeometry, anchor: Anchor
) -> list[Limit]:
    """The fences as they are, or one polygon within them all, if that has fewer vertices."""
    core = inside.simplify(BEFORE * tolerance_m).buffer(-tolerance_m, 2).simplify(AFTER * tolerance_m)
    if core.is_empty or room.is_empty:
        return fences
    core = _part_at(core, room)
    ways = [core] if core.covers(room) else [core | way for way in _ways_out(room, inside.boundary, tolerance_m)]
    outlines = [shapely.Polygon(way.exterior) for way in ways if way.geom_type == "Polygon"]
    safe = [[_polygon("fence", outline, anchor)] for outline in outlines if inside.covers(outline)]
    return min([fences, *safe[:1]], key=_vertices)


def _grown(
    no_fly: list[Limit],
    circles: list[Limit],
    tolerance_m: float,
    area: BaseGeometry,
    room: BaseGeometry,
    anchor: Anchor,
) -> list[Limit]:
    """Each cluster of zones at its simplest: apart, perhaps as their `circles`, or as one polygon or circle."""
    if not no_fly or room.is_empty:
        return no_fly
    grounds = np.array([limit.ground for limit in no_fly])
    growth_m = tolerance_m + min(tolerance_m / 10, FAR_GROWTH) * shapely.distance(grounds, area.envelope)
    grown = shapely.buffer(shapely.simplify(grounds, BEFORE * growth_m), growth_m, quad_segs=4)
    tree = shapely.STRtree(grounds)
    fitted = []
    for cluster in shapely.get_parts(shapely.union_all(grown)):
        members = tree.query(cluster, "intersects")
        drawn = shapely.union_all(grounds[members])
        reach_m = growth_m[members].min()
        outlines = [shapely.Polygon(cluster.exterior).simplify(AFTER * reach_m)]
        if outlines[0].intersects(room):
            outlines = [outlines[0] - way for way in _ways_out(room, drawn, reach_m)]
        choices = [_polygon("no-fly", at, anchor) for at in outlines if at.geom_type == "Polygon" and not at.interiors]
        safe = [[at] for at in choices if at.ground.covers(drawn) and not at.ground.intersects(room.buffer(-0.01))]
        near = cluster.buffer(2 * reach_m, 2) - room
        whole = _circle_around(drawn, anchor)
        safe += [[whole]] * near.covers(whole.ground)
        apart = [circles[i] if no_fly[i].zone.rings and near.covers(circles[i].ground) else no_fly[i] for i in members]
        fitted += min([apart, *safe], key=_vertices)
        if _vertices(fitted) > MAX_VERTICES:
            break
    return fitted


def _ways_out(room: BaseGeometry, edge: BaseGeometry, tolerance_m: float) -> list[BaseGeometry]:
    """Funnels from home's room to beyond what a simplification can take, those that lead away from the edge first."""
    home, nearest = np.array(shapely.shortest_line(room.centroid, edge).coords)
    away = np.arctan2(*(home - nearest)[::-1])
    length_m = 2.5 * tolerance_m
    funnels = []
    for flare, turn in product((0.7, 0.3), (0, 0.6, -0.6, 1.2, -1.2)):
        angles = away + turn + np.array([-flare, flare])
        mouth = shapely.multipoints(home + length_m * np.c_[np.cos(angles), np.sin(angles)])
        funnels.append((room | mouth).convex_hull)
    return funnels


def _circle_around(ground: BaseGeometry, anchor: Anchor) -> Limit:
    centre_m = shapely.minimum_bounding_circle(ground).centroid.coords[0]
    radius_m = float(np.hypot(*(shapely.get_coordinates(ground) - centre_m).T).max())
    zone = Zone("no-fly", (), round(radius_m + 0.02, 2), Anchor(*anchor.to_geographic(centre_m).tolist()))
    return Limit(zone, zone.shape(anchor, None))


def _polygon(role: Role, ground: BaseGeometry, anchor: Anchor) -> Limit:
    return Limit(Zone(role, [anchor.to_geographic(ground.exterior.coords)]), ground)


def _part_at(ground: BaseGeometry, home: BaseGeometry) -> BaseGeometry:
    return min((part for part in shapely.get_parts(ground) if part.area > 0), key=home.distance, default=ground)


def _vertices(limits: Sequence[Limit]) -> int:
    return sum(limit.vertices for limit in limits)
