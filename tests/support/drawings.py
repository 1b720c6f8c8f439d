"""Area files, drawn in metres and placed by geodesics."""

import json

import numpy as np
from pyproj import Geod

from radiomap_core.files.areas import read_outline
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.settings.area import OutlineSettings

HOME = Anchor(58.3346, 8.5771)


def place(x, y, origin=HOME):
    """[latitude, longitude] by a geodesic from the origin."""
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        origin.longitude, origin.latitude, np.degrees(np.arctan2(x, y)), np.hypot(x, y)
    )
    return [latitude, longitude]


def box(xmin, ymin, xmax, ymax, origin=HOME):
    return [place(x, y, origin) for x, y in ((xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax))]


def plan(fences=(), no_fly=(), circles=(), survey=None, home=(0, 0)):
    polygons = [{"inclusion": ring in fences, "polygon": ring, "version": 1} for ring in (*fences, *no_fly)]
    items = [{"type": "ComplexItem", "complexItemType": "survey", "polygon": survey}] if survey else []
    mission = {"items": items, "plannedHomePosition": [*place(*home), 10] if home else None}
    fence = {"version": 2, "polygons": polygons, "circles": list(circles)}
    return json.dumps({"fileType": "Plan", "version": 1, "geoFence": fence, "mission": mission}, indent=1)


def circle(x, y, radius, inclusion, **more):
    return {"circle": {"center": place(x, y), "radius": radius}, "inclusion": inclusion, "version": 1, **more}


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def polygon(*rings, **properties):
    return feature("Polygon", [[point[::-1] for point in (*ring, ring[0])] for ring in rings], **properties)


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1, ensure_ascii=False)


def placemark(name, outline, *holes, more=""):
    def ring(tag, points):
        text = "\n".join(f"{longitude},{latitude},0" for latitude, longitude in (*points, points[0]))
        return f"<{tag}><LinearRing><coordinates>\n{text}\n</coordinates></LinearRing></{tag}>"

    rings = ring("outerBoundaryIs", outline) + "".join(ring("innerBoundaryIs", hole) for hole in holes)
    return f"<Placemark><name>{name}</name>{more}<Polygon>{rings}</Polygon></Placemark>"


def kml(*parts):
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document>{''.join(parts)}</Document></kml>"


def read_area(path, anchor=None, home=None):
    return read_outline(OutlineSettings(area=[str(path)]), anchor, home)
