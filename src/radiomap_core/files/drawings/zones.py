"""The fences, no-fly zones and home that a drawing holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings import roles
from radiomap_core.files.drawings.shapes import Shape
from radiomap_core.geo.area import MAX_REACH_M, Role, Zone
from radiomap_core.geo.geodesy import Anchor

MAX_ZONES = 2000
MAX_CORNERS = 100_000
TOUCHING_M = 0.5
WAYPOINT = 16
CALCULATED_ABOVE_TERRAIN = 3  # QGroundControl's altitude mode


@dataclass
class Drawing:
    zones: list[Zone] = field(default_factory=list)
    home: Anchor | None = None
    every_fence: bool = False  # whether the vehicle must be inside all fences at once
    relief_m: float = 0.0  # how far the ground rises and falls, where the file shows it


def from_plan(plan: Mapping[str, Any]) -> Drawing:
    """PX4 and ArduPilot keep a vehicle inside every inclusion fence at once, and so do we."""
    fence = plan.get("geoFence") or {}
    mission = plan.get("mission") or {}
    if fence.get("version", 2) not in (1, 2):
        raise RadiomapError(f"its geoFence has version {fence['version']!r}, not 1 or 2; upgrade radiomap")
    zones = [Zone("fence", [ring(fence["polygon"])], label="the fence polygon")] if fence.get("polygon") else []
    for number, item in enumerate(fence.get("polygons", []), 1):
        role, label = included(item["inclusion"], f"polygon {number}")
        zones.append(Zone(role, [ring(item["polygon"])], label=label))
    for number, item in enumerate(fence.get("circles", []), 1):
        circle = item["circle"]
        (role, label) = included(item["inclusion"], f"circle {number}")
        centre = None if item.get("homeCentered") or circle.get("homeCentered") else place(circle["center"])
        zones.append(Zone(role, (), radius(circle["radius"]), centre, label))
    for number, item in enumerate(mission.get("items", []), 1):
        if str(item.get("complexItemType")).lower() == "survey":
            zones.append(Zone("survey", [ring(item["polygon"])], label=f"item {number}, a Survey"))
    home = mission.get("plannedHomePosition")
    has_home = isinstance(home, list) and any(home[:2])  # a plan with no home yet holds zeros or nulls
    return Drawing(zones, place(home) if has_home else None, True, _relief_in_mission(mission.get("items", [])))


def _relief_in_mission(items: Sequence[Mapping[str, Any]]) -> float:
    """QGroundControl stores heights above the sea for the items whose heights it has set by the terrain."""
    grounds_m = [[item["AMSLAltAboveTerrain"] - item["Altitude"] for item in items if item.get("AMSLAltAboveTerrain")]]
    for scan in (item.get("TransectStyleComplexItem", {}) for item in items):
        if scan.get("FollowTerrain") or scan.get("CameraCalc", {}).get("DistanceMode") == CALCULATED_ABOVE_TERRAIN:
            grounds_m.append([each["params"][6] for each in scan.get("Items", []) if each["command"] == WAYPOINT])
    return max((max(each) - min(each) for each in grounds_m if each), default=0.0)


def relief_of(shapes: Sequence[Shape]) -> float:
    """The most that the corners of one shape differ in height. Zero stands for no height."""
    relief_m = 0.0
    for shape in shapes:
        if shape.kind in ("polygon", "linestring") and not shape.altitude_mode.startswith("relative"):
            points = shape.coordinates[0] if shape.kind == "polygon" else shape.coordinates
            heights_m = [float(point[2]) for point in points if len(point) > 2 and point[2]]
            relief_m = max(relief_m, max(heights_m, default=0) - min(heights_m, default=0))
    return relief_m


def included(inclusion: Any, name: str) -> tuple[Role, str]:
    """The role and label of one of an autopilot's fences."""
    if not isinstance(inclusion, bool):
        raise RadiomapError(f"a fence's inclusion is {inclusion!r}; write true or false, without quotes")
    return ("fence", f"{name}, an inclusion fence") if inclusion else ("no-fly", f"{name}, an exclusion fence")


def from_shapes(shapes: Sequence[Shape], titles: Sequence[str]) -> Drawing:
    """Give each shape its role. `titles` are the names of the file, which can mark its shapes too."""
    drawing = Drawing()
    drawn = []
    for number, shape in enumerate(shapes, 1):
        label = roles.label_of(shape, number)
        if zone := _enclosure(shape):
            drawn.append((replace(shape, kind="polygon"), replace(zone, label=label)))
        elif shape.kind == "point" and shape.name.lower() == "home":
            drawing.home = place(shape.coordinates[1::-1])
        elif (own := roles.own_role(shape, label)) and own.role == "no-fly":
            raise RadiomapError(
                f"{label} is a no-fly zone {own.reason}, and encloses no ground; "
                "draw it as a polygon or give it a radius"
            )
    check_size([zone for _, zone in drawn])
    owns = [roles.own_role(shape, zone.label) for shape, zone in drawn]
    mixed = any(own and own.role == "no-fly" for own in owns)
    fences = []
    for (shape, zone), own in zip(drawn, owns, strict=True):
        home = drawing.home
        holds_home = bool(home and zone.shape(home, home).covers(shapely.Point(0, 0)))
        verdict = roles.role_in_file(shape, own, titles, mixed, holds_home)
        drawing.zones.append(replace(zone, role=verdict.role, label=f"{zone.label}, {verdict.reason}"))
        if verdict.role == "fence":
            fences.append((shape, zone, verdict.stated))
    _check_neighbours(fences)
    drawing.relief_m = relief_of([shape for shape in shapes if shape.kind == "polygon" or _enclosure(shape)])
    return drawing


def _enclosure(shape: Shape) -> Zone | None:
    points = shape.coordinates
    radius_m = shape.get("radius_m", "radius")
    if shape.kind == "point" and radius_m is not None:
        return Zone("fence", (), radius(radius_m), place(points[1::-1]))
    closed = shape.kind == "linestring" and len(points) > 3 and points[0][:2] == points[-1][:2]
    if shape.kind == "polygon" or closed:
        outline, *holes = (ring([point[1::-1] for point in part]) for part in ([points] if closed else points))
        return Zone("fence", [outline, *holes])
    return None


def _check_neighbours(fences: list[tuple[Shape, Zone, bool]]) -> None:
    """A vehicle flies from one fence into the next, so an unmarked neighbour must plainly be more of the same."""
    if len(fences) < 2:
        return
    first = fences[0][1]
    anchor = first.centre or place(first.rings[0][0])
    outlines = [zone.shape(anchor, None) for _, zone, _ in fences]
    for i, j in shapely.STRtree(outlines).query(shapely.buffer(outlines, TOUCHING_M), "intersects").T:
        (shape, zone, stated) = fences[i]
        (other, other_zone, _) = fences[j]
        if not (stated or roles.of_one_kind(shape, other)):
            raise RadiomapError(
                f"{zone.label} touches {other_zone.label}, and either may be meant as a no-fly zone; "
                "put no-fly in that one's name, or give each a property `role` that is fence, survey or no-fly"
            )


def check_size(zones: Sequence[Zone]) -> None:
    corners = sum(len(part) for zone in zones for part in (*zone.rings, () if zone.line is None else zone.line))
    if len(zones) > MAX_ZONES or corners > MAX_CORNERS:
        raise RadiomapError(
            f"it has {len(zones):,} shapes with {corners:,} corners, past the limit of {MAX_ZONES:,} and "
            f"{MAX_CORNERS:,}; keep only this site's, or simplify them"
        )


def place(point: Any) -> Anchor:
    return Anchor(float(point[0]), float(point[1]))


def radius(value: Any) -> float:
    if not (math.isfinite(radius_m := float(value)) and 0 < radius_m <= MAX_REACH_M):
        raise RadiomapError(f"a circle's radius is {value!r}; give metres, above 0 and at most {MAX_REACH_M:,.0f}")
    return radius_m


def degrees(points: Any) -> np.ndarray:
    """(n, 2) latitudes and longitudes, checked to lie on Earth."""
    checked = np.array([[point[0], point[1]] for point in points], float).reshape(-1, 2)
    wrong = checked[~(np.abs(checked) <= (90, 180)).all(1)]
    if len(wrong):
        raise RadiomapError(
            f"latitude {wrong[0, 0]:g}, longitude {wrong[0, 1]:g} is no place on Earth; give WGS 84 degrees, "
            "longitude first in GeoJSON and KML, latitude first in a plan and in Mission Planner's files"
        )
    return checked


def ring(points: Any) -> np.ndarray:
    corners = degrees(points)
    if len(np.unique(corners, axis=0)) < 3:
        raise RadiomapError("a polygon has fewer than three corners; finish it or delete it")
    return corners
