"""The KMZ's lines and points: the track, the fence, the transmitters and the holes."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from radiomap.export.geojson import polygons_in_degrees
from radiomap.view.answer import area
from radiomap.view.located import in_words
from radiomap.view.presentation import Presentation
from radiomap_core.geo.geodesy import Anchor

TRACK_COLOUR = "ffffffff"  # alpha, blue, green, red
FENCE_COLOUR = "ff1c8cf0"
HOLE_COLOUR = "ff2c20b3"
LOCATED_COLOUR = "ffd828e0"
MOST_HOLES = 100


def add(parent: Element, tag: str, **children: object) -> Element:
    """A new last child of `parent`, with an element of text for each keyword."""
    element = SubElement(parent, tag)
    for child, text in children.items():
        SubElement(element, child).text = str(text)
    return element


def add_features(document: Element, survey: Presentation, anchor: Anchor) -> None:
    """Everything is laid on the ground, as the maps are."""
    for index, (name, track) in enumerate(zip(survey.altitude_names, survey.tracks, strict=True)):
        lines = [anchor.to_geographic(line_m)[:, ::-1] for line_m in track.lines_m]
        _add_lines(document, f"Track, {name}", lines, TRACK_COLOUR, index == survey.first_altitude)
    if survey.fence is not None:
        _add_lines(document, "Fence", _rings(survey.fence, anchor), FENCE_COLOUR, True)
    if survey.holes:
        folder = add(document, "Folder", name="Holes")
        for number, hole in enumerate(survey.holes[:MOST_HOLES], 1):
            name = f"Hole {number}: {area(hole.area_m2)}, {survey.altitude_names[hole.altitude]}"
            rings = _rings(hole.outline(survey.layers.grid), anchor)
            _add_lines(folder, name, rings, HOLE_COLOUR, hole.altitude == survey.first_altitude)
    places_m = survey.layers.transmitters_m
    if places_m is not None and len(known := np.flatnonzero(np.isfinite(places_m[:, :2]).all(1))):
        folder = add(document, "Folder", name="Transmitters")
        for index in known.tolist():
            _add_point(folder, survey.names[index], places_m[index, :2], anchor)
    _add_located(document, survey, anchor)


def _add_located(document: Element, survey: Presentation, anchor: Anchor) -> None:
    layers = survey.layers
    outlines_m = [location.outline_m(layers.grid) for location in layers.locations]
    if not any(map(len, outlines_m)):
        return
    folder = add(document, "Folder", name="Located transmitters, with 90 % regions")
    for name, location, outline_m in zip(survey.names, layers.locations, outlines_m, strict=True):
        if len(outline_m):
            rings = _rings(shapely.Polygon(outline_m), anchor)
            _add_lines(folder, f"{name}: {in_words(location, layers)}", rings, LOCATED_COLOUR, True)
        if location.is_a_place(layers.grid):
            _add_point(folder, name, np.array([location.x_m, location.y_m]), anchor)


def _add_point(parent: Element, name: str, xy_m: np.ndarray, anchor: Anchor) -> None:
    placemark = add(parent, "Placemark", name=name)
    add(add(placemark, "Style"), "BalloonStyle", displayMode="hide")  # a balloon would read the name as HTML
    add(placemark, "Point", coordinates=_text(anchor.to_geographic(xy_m[None])[:, ::-1]))


def _rings(shape_m: shapely.Geometry, anchor: Anchor) -> list[np.ndarray]:
    polygons = np.array(polygons_in_degrees(shape_m, anchor), object)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]


def _add_lines(parent: Element, name: str, lines: list[np.ndarray], colour: str, visible: bool) -> None:
    """Each line is (n, 2) longitude and latitude."""
    if not lines:
        return
    placemark = add(parent, "Placemark", name=name, visibility=int(visible))
    style = add(placemark, "Style")
    add(style, "LineStyle", color=colour, width=2)
    add(style, "BalloonStyle", displayMode="hide")
    geometry = add(placemark, "MultiGeometry")
    for line in lines:
        add(geometry, "LineString", tessellate=1, coordinates=_text(line))


def _text(points: np.ndarray) -> str:
    return " ".join(f"{longitude:.7f},{latitude:.7f}" for longitude, latitude in points.tolist())
