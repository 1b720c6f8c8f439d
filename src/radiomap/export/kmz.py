"""map.kmz, for Google Earth and other KML viewers."""

import io
import math
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from PIL import Image, ImageDraw

from radiomap.export.presentation import LEVEL_COLOURS, STD_COLOURS, Presentation, colour_table
from radiomap_core.files.atomic import replacing
from radiomap_core.geo.geodesy import Anchor

PIXELS_PER_CELL, MOST_PIXELS = 4, 1024  # along a side, though never fewer than one a cell
OPAQUE, FAINT = 220, 70
TRACK_COLOUR = "ff2b40d6"  # KML's order is alpha, blue, green, red
LEGEND_WIDTH, LEGEND_HEIGHT = 276, 56
Box = tuple[float, float, float, float]  # west, south, east, north


def write_kmz(path: Path, shown: Presentation, anchor: Anchor) -> None:
    estimate = shown.estimate
    kml = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(kml, "Document", name="Radio map")
    views = [(box, *_cells_under(box, shown, anchor)) for box in _boxes(shown, anchor)]
    layers = [
        ("level", "Level (dBm), faint where unflown", estimate.rss_dbm, LEVEL_COLOURS, shown.level_range_db),
        ("uncertainty", "Uncertainty (dB)", estimate.std_db, STD_COLOURS, shown.std_range_db),
    ]
    images = {}
    for name, title, values, colours, limits in layers:
        visible, table = int(name == "level"), colour_table(colours)
        folder = _add(document, "Folder", name=title, visibility=visible)
        shades = np.interp(values, limits, (0, 255)).round().astype(int)
        rgba = np.dstack([table[shades], np.where(shown.far & bool(visible), FAINT, OPAQUE)]).astype(np.uint8)
        for number, ((west, south, east, north), cells, inside) in enumerate(views, 1):
            images[file_name := f"{name}-{number}.png"] = Image.fromarray(rgba[cells] * inside[..., None])
            overlay = _add(folder, "GroundOverlay", name=name, visibility=visible)
            _add(overlay, "Icon", href=file_name)
            _add(overlay, "LatLonBox", north=north, south=south, east=east, west=west)
        images[file_name := f"{name}-scale.png"] = _legend(title, table, limits)
        legend = _add(folder, "ScreenOverlay", name="scale", visibility=visible)
        _add(legend, "Icon", href=file_name)
        SubElement(legend, "overlayXY", x="0", y="0", xunits="fraction", yunits="fraction")
        SubElement(legend, "screenXY", x="10", y=str(110 - 60 * visible), xunits="pixels", yunits="pixels")
    _add_track(document, shown, anchor)

    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(kml, "utf-8", xml_declaration=True))
        for file_name, image in images.items():
            image.save(png := io.BytesIO(), "png")
            archive.writestr(file_name, png.getvalue())


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    for child, text in children.items():
        SubElement(element, child).text = str(text)
    return element


def _boxes(shown: Presentation, anchor: Anchor) -> list[Box]:
    """The degrees that the map spans: in two parts across the antimeridian, which viewers treat differently."""
    xmin, ymin, xmax, ymax = shown.estimate.grid.bounds_m
    lattice = np.stack(np.meshgrid(np.linspace(xmin, xmax, 9), np.linspace(ymin, ymax, 9)), -1)
    latitude, longitude = anchor.to_geographic(lattice).reshape(-1, 2).T
    longitude = np.unwrap(longitude, period=360)
    longitude -= 360 * math.floor((longitude.min() + 180) / 360)
    west, south, east, north = map(float, (longitude.min(), latitude.min(), longitude.max(), latitude.max()))
    if east <= 180:
        return [(west, south, east, north)]
    return [(west, south, 180.0, north), (-180.0, south, east - 360, north)]


def _cells_under(box: Box, shown: Presentation, anchor: Anchor) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """For each pixel of an image that is regular in degrees: its cell, and whether it is on the map at all."""
    grid, (west, south, east, north) = shown.estimate.grid, box
    rows, columns = (max(side, min(PIXELS_PER_CELL * side, MOST_PIXELS)) for side in grid.shape)
    longitude, latitude = np.meshgrid(
        west + (np.arange(columns) + 0.5) / columns * (east - west),
        north - (np.arange(rows) + 0.5) / rows * (north - south),
    )
    xy_m = anchor.to_local(latitude, longitude)
    return tuple(np.moveaxis(grid.cells_at(xy_m), -1, 0)), grid.contains(xy_m)


def _legend(title: str, table: np.ndarray, limits: tuple[float, float]) -> Image.Image:
    image = Image.new("RGB", (LEGEND_WIDTH, LEGEND_HEIGHT), "white")
    image.paste(Image.fromarray(np.repeat(table[None], 14, axis=0)), (10, 21))
    draw = ImageDraw.Draw(image)
    draw.text((10, 4), title, fill="black")
    for share in (0, 0.25, 0.5, 0.75, 1):
        label = f"{limits[0] + share * (limits[1] - limits[0]):.4g}"
        draw.text((10 + share * (len(table) - draw.textlength(label)), 38), label, fill="black")
    return image


def _add_track(document: Element, shown: Presentation, anchor: Anchor) -> None:
    if not shown.track_m:
        return
    placemark = _add(document, "Placemark", name="Track")
    _add(_add(placemark, "Style"), "LineStyle", color=TRACK_COLOUR, width=2)
    lines = _add(placemark, "MultiGeometry")
    for piece in shown.track_m:
        points = (f"{longitude:.7f},{latitude:.7f}" for latitude, longitude in anchor.to_geographic(piece))
        _add(lines, "LineString", tessellate=1, coordinates=" ".join(points))
