"""The shapes of a GeoJSON or KML document, with everything that is written on and around them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from radiomap_core.errors import RadiomapError

GEOJSON_MEMBERS = ("type", "geometry", "properties", "bbox", "crs")


@dataclass(frozen=True)
class Shape:
    kind: str  # polygon, linestring, point, or nothing where a feature has no geometry that we read
    coordinates: Any  # nested as in GeoJSON: longitude, latitude and perhaps a height
    properties: Mapping[str, Any] = field(default_factory=dict)  # keys as written, but for spaces around them
    folders: tuple[str, ...] = ()
    documents: tuple[str, ...] = ()  # the names of the documents or collections around it, and their descriptions
    altitude_mode: str = ""  # KML's

    def get(self, *keys: str) -> Any:
        """The first of these lower-case properties that has a value, in whatever case it is written."""
        values = {key.lower(): value for key, value in self.properties.items() if value not in (None, "")}
        return next((values[key] for key in keys if key in values), None)

    @property
    def name(self) -> str:
        return str(self.get("name", "title", "label") or "").strip()


def geojson_shapes(document: Mapping[str, Any]) -> list[Shape]:
    """Each part of a Multi geometry is a shape of its own."""
    if (crs := document.get("crs")) and not re.search(r"CRS84|4326|4979", str(crs)):
        raise RadiomapError("its coordinates are not in WGS 84; export it again as EPSG:4326")
    return list(_geojson(document, {}, ()))


def _geojson(node: Mapping[str, Any], properties: dict[str, Any], documents: tuple[str, ...]) -> Iterator[Shape]:
    kind = node["type"].strip().lower()
    if kind == "featurecollection":
        labels = [node, *(node[key] for key in ("properties", "metadata") if isinstance(node.get(key), dict))]
        documents += tuple(value for held in labels for value in held.values() if isinstance(value, str))
        for child in node["features"]:
            yield from _geojson(child, properties, documents)
        return
    beside = {key: value for key, value in node.items() if key not in (*GEOJSON_MEMBERS, "coordinates", "geometries")}
    properties = properties | {key.strip(): value for key, value in (beside | (node.get("properties") or {})).items()}
    if kind == "feature" and node["geometry"] is None:
        yield Shape("nothing", None, properties, (), documents)
    elif kind in ("feature", "geometrycollection"):
        for child in [node["geometry"]] if kind == "feature" else node["geometries"]:
            yield from _geojson(child, properties, documents)
    elif kind.removeprefix("multi") in ("polygon", "linestring", "point"):
        for coordinates in node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]:
            yield Shape(kind.removeprefix("multi"), coordinates, properties, (), documents)
    else:
        raise RadiomapError(f"GeoJSON has no type {node['type']!r}; export it again as GeoJSON")


def kml_shapes(root: Element) -> list[Shape]:
    """A gx:Track counts as a line."""
    if root.find(".//NetworkLink") is not None:
        raise RadiomapError("it links to other files, whose shapes would be missed; save the places themselves as KML")
    return list(_kml(root, (), ()))


def _kml(element: Element, folders: tuple[str, ...], documents: tuple[str, ...]) -> Iterator[Shape]:
    if element.tag in ("Placemark", "GroundOverlay"):
        properties = _kml_properties(element)
        for kind, coordinates, mode in list(_kml_geometries(element)) or [("nothing", None, "")]:
            yield Shape(kind, coordinates, properties, folders, documents, mode)
        return
    if element.tag == "Folder":
        folders += (element.findtext("name", ""),)
    elif element.tag == "Document":
        documents += (element.findtext("name", ""),)
    if element.tag in ("Folder", "Document") and (description := element.findtext("description")):
        documents += (description,)
    for child in element:
        yield from _kml(child, folders, documents)


def _kml_properties(placemark: Element) -> dict[str, Any]:
    properties: dict[str, Any] = {"id": placemark.get("id")}
    properties |= {tag: placemark.findtext(tag) for tag in ("description", "Snippet", "snippet", "styleUrl")}
    properties["color"] = " ".join(color.text or "" for color in placemark.iter("color"))
    for data in placemark.iterfind("ExtendedData//*"):
        if data.tag not in ("value", "displayName", "SchemaData"):
            properties[data.get("name", data.tag).strip()] = data.findtext("value") if data.tag == "Data" else data.text
    if name := placemark.findtext("name"):  # the data's own name may still mark the shape
        properties = {"title" if key.lower() == "name" else key: value for key, value in properties.items()}
        properties["name"] = name
    return properties


def _kml_geometries(element: Element, mode: str = "clampToGround") -> Iterator[tuple[str, Any, str]]:
    mode = element.findtext("altitudeMode", mode).strip()
    if element.tag == "Polygon":
        rings = [*element.iterfind("outerBoundaryIs/LinearRing"), *element.iterfind("innerBoundaryIs/LinearRing")]
        yield "polygon", [_kml_points(ring) for ring in rings], mode
    elif element.tag == "Point":
        yield "point", _kml_points(element)[0], mode
    elif element.tag in ("LineString", "LinearRing"):
        yield "linestring", _kml_points(element), mode
    elif element.tag == "Track":
        yield "linestring", [[float(n) for n in (at.text or "").split()] for at in element.iterfind("coord")], mode
    else:
        for child in element:
            yield from _kml_geometries(child, mode if element.tag == "MultiTrack" else "clampToGround")


def _kml_points(shape: Element) -> list[list[float]]:
    text = re.sub(r" ?, ?", ",", " ".join(shape.findtext("coordinates", "").split()))
    points = [[float(number) for number in point.split(",")] for point in text.split()]
    if any(len(point) not in (2, 3) for point in points):
        raise RadiomapError("a coordinate is not longitude,latitude or longitude,latitude,height; use decimal points")
    return points
