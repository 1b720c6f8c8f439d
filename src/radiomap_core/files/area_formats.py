"""The zones that a QGroundControl plan, a GeoJSON document or a KML document draws."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.area import MAX_REACH_M, Role, Zone
from radiomap_core.geo.geodesy import Anchor

NO_FLY_WORDS = re.compile(
    r"(?<![a-z])(no[\W_]*(fly|flight|go(?![a-z]))|nfz|exclu(sion|de)|keep[\W_]*out)", re.IGNORECASE
)


@dataclass
class Drawing:
    zones: list[Zone] = field(default_factory=list)
    home: Anchor | None = None
    every_fence: bool = False  # whether the vehicle must be inside all fences at once


def from_plan(plan: Mapping[str, Any]) -> Drawing:
    """PX4 and ArduPilot keep a vehicle inside every inclusion fence at once, and so do we."""
    fence, mission = plan.get("geoFence") or {}, plan.get("mission") or {}
    if fence.get("version", 2) not in (1, 2):
        raise RadiomapError(f"its geoFence has version {fence['version']!r}, not 1 or 2; upgrade radiomap")
    drawing = Drawing(every_fence=True)
    if fence.get("polygon"):
        drawing.zones.append(Zone("fence", [_ring(fence["polygon"])]))
    for item in fence.get("polygons", []):
        drawing.zones.append(Zone(_plan_role(item), [_ring(item["polygon"])]))
    for item in fence.get("circles", []):
        circle = item["circle"]
        centre = None if item.get("homeCentered") or circle.get("homeCentered") else _place(circle["center"])
        drawing.zones.append(Zone(_plan_role(item), radius_m=_radius(circle["radius"]), centre=centre))
    for item in mission.get("items", []):
        if str(item.get("complexItemType")).lower() == "survey":
            drawing.zones.append(Zone("survey", [_ring(item["polygon"])]))
    home = mission.get("plannedHomePosition")
    if isinstance(home, list) and any(home[:2]):  # a plan with no home yet holds zeros or nulls
        drawing.home = _place(home)
    return drawing


def _plan_role(item: Mapping[str, Any]) -> Role:
    if not isinstance(item["inclusion"], bool):
        raise RadiomapError(f"a fence's inclusion is {item['inclusion']!r}; write true or false, without quotes")
    return "fence" if item["inclusion"] else "no-fly"


def from_geojson(document: Mapping[str, Any]) -> Drawing:
    if (crs := document.get("crs")) and not re.search(r"CRS84|4326|4979", str(crs)):
        raise RadiomapError("its coordinates are not in WGS 84; export it again as EPSG:4326")
    drawing = Drawing()
    for kind, coordinates, properties in _geojson_shapes(document, {}):
        _add_shape(drawing, kind, coordinates, properties)
    return drawing


def _geojson_shapes(node: Mapping[str, Any], properties: dict[str, Any]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    kind = node["type"].strip().lower()
    if kind in ("featurecollection", "geometrycollection"):
        for child in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _geojson_shapes(child, properties)
    elif kind == "feature":
        own = {key.strip().lower(): value for key, value in (node.get("properties") or {}).items()}
        if node["geometry"] is not None:
            yield from _geojson_shapes(node["geometry"], own)
    elif kind.removeprefix("multi") in ("polygon", "linestring", "point"):
        for coordinates in node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]:
            yield kind.removeprefix("multi"), coordinates, properties
    else:
        raise RadiomapError(f"GeoJSON has no type {node['type']!r}; export it again as GeoJSON")


def from_kml(root: Element) -> Drawing:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.find(".//NetworkLink") is not None:
        raise RadiomapError("it links to other files, whose zones would be missed; save the places themselves as KML")
    drawing = Drawing()
    for placemark, folders in _placemarks(root, ""):
        properties = {data.get("name", "").lower(): data.text for data in placemark.iter("SimpleData")}
        properties |= {data.get("name", "").lower(): data.findtext("value") for data in placemark.iter("Data")}
        properties |= {"name": placemark.findtext("name") or properties.get("name"), "folder": folders}
        for shape in placemark.iter():
            if shape.tag == "Polygon":
                rings = [*shape.iterfind("outerBoundaryIs/LinearRing"), *shape.iterfind("innerBoundaryIs/LinearRing")]
                _add_shape(drawing, "polygon", [_kml_points(ring) for ring in rings], properties)
            elif shape.tag == "Point":
                _add_shape(drawing, "point", _kml_points(shape)[0], properties)
            elif shape.tag == "LineString" or (shape.tag == "LinearRing" and placemark.find(".//Polygon") is None):
                _add_shape(drawing, "linestring", _kml_points(shape), properties)
    return drawing


def _placemarks(element: Element, folders: str) -> Iterator[tuple[Element, str]]:
    if element.tag == "Placemark":
        yield element, folders
        return
    if element.tag == "Folder":
        folders += f" / {element.findtext('name', '')}"
    for child in element:
        yield from _placemarks(child, folders)


def _kml_points(shape: Element) -> list[list[float]]:
    text = re.sub(r"\s*,\s*", ",", " ".join(shape.findtext("coordinates", "").split()))
    points = [[float(number) for number in point.split(",")] for point in text.split()]
    if any(len(point) not in (2, 3) for point in points):
        raise RadiomapError("a coordinate is not longitude,latitude or longitude,latitude,height; use decimal points")
    return points


def _add_shape(drawing: Drawing, kind: str, coordinates: Any, properties: Mapping[str, Any]) -> None:
    """Add a GeoJSON or KML shape. Both give longitude first."""
    name = str(properties.get("name") or "").strip()
    role = _role(properties, name)
    radius = properties.get("radius_m") or properties.get("radius")
    if kind == "linestring" and len(coordinates) > 3 and coordinates[0] == coordinates[-1]:
        kind, coordinates = "polygon", [coordinates]
    if kind == "polygon":
        outline, *holes = (_ring([point[1::-1] for point in ring]) for ring in coordinates)
        drawing.zones.append(Zone(role, [outline, *holes]))
    elif kind == "point" and radius is not None:
        drawing.zones.append(Zone(role, radius_m=_radius(radius), centre=_place(coordinates[1::-1])))
    elif kind == "point" and name.lower() == "home":
        drawing.home = _place(coordinates[1::-1])
    elif role == "no-fly":
        raise RadiomapError(f"the no-fly zone {name!r} encloses no ground; draw it as a polygon or give it a radius")


def _role(properties: Mapping[str, Any], name: str) -> Role:
    stated = str(properties.get("role") or "").strip().lower()
    if NO_FLY_WORDS.search(stated or f"{name} / {properties.get('folder', '')}"):
        return "no-fly"
    if stated not in ("", "fence", "survey"):
        raise RadiomapError(f"{name or 'a shape'} has the role {stated!r}; use fence, survey or no-fly")
    return "survey" if stated == "survey" else "fence"


def _place(point: Any) -> Anchor:
    return Anchor(float(point[0]), float(point[1]))


def _radius(value: Any) -> float:
    if not (math.isfinite(radius_m := float(value)) and 0 < radius_m <= MAX_REACH_M):
        raise RadiomapError(f"a circle's radius is {value!r}; give metres, above 0 and at most {MAX_REACH_M:,.0f}")
    return radius_m


def _ring(points: Any) -> np.ndarray:
    ring = np.array([[point[0], point[1]] for point in points], float).reshape(-1, 2)
    wrong = ring[~(np.abs(ring) <= (90, 180)).all(1)]
    if len(wrong):
        raise RadiomapError(
            f"latitude {wrong[0, 0]:g}, longitude {wrong[0, 1]:g} is no place on Earth; give WGS 84 degrees, "
            "longitude first in GeoJSON and KML, latitude first in a plan"
        )
    if len(np.unique(ring, axis=0)) < 3:
        raise RadiomapError("a polygon has fewer than three corners; finish it or delete it")
    return ring
