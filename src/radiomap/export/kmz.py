"""map.kmz, for Google Earth and other KML viewers."""

import io
import math
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from PIL import Image, ImageDraw

from radiomap.export.kml_features import add, add_features
from radiomap.export.sheets import SHADES, STD_SCALE, Scale, level_scale, overview, server_key
from radiomap.view.presentation import Presentation
from radiomap_core.colours import UNHEARD_COLOUR
from radiomap_core.files.atomic import replacing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

# Viewers blur an overlay, so a cell gets several pixels: fewer on a large map, but always one.
PIXELS_PER_CELL = 4
MOST_PIXELS = 1024**2
MOST_PIXELS_IN_ALL = 24_000_000
METRES_A_DEGREE = 111_000
OPAQUE = 220
FAINT = 70
FAINT_FROM = SHADES + 1  # an index into an overlay's palette
CLEAR = 255  # likewise
Box = tuple[float, float, float, float]  # west, south, east, north


def write_kmz(path: Path, survey: Presentation, anchor: Anchor) -> None:
    """The overview and then every layer, of which a viewer shows one at a time; and the track, fence and holes."""
    layers = survey.layers
    sheets = overview(survey)
    kml = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(kml, "Document", name=survey.title)
    maps = _choice(document, "Maps, faint where not surveyed", True)
    several = len(survey.names) > 1
    overlays = _Overlays(survey, anchor, len(survey.altitude_names) * (len(sheets) + 2 * several * len(survey.names)))
    for altitude, name in enumerate(survey.altitude_names):
        first = altitude == survey.first_altitude
        at_altitude = _choice(maps, name, first)
        for number, (scale, shades) in enumerate(sheets):
            overlays.add(at_altitude, scale, shades[altitude], altitude, first and number == 0)
        for transmitter in survey.ranking if several else ():
            folder = _choice(at_altitude, survey.names[transmitter], False)
            at = (transmitter, altitude)
            level = level_scale(survey)
            unheard = False if layers.unheard is None else layers.unheard[at]
            overlays.add(folder, level, level.shades(layers.rss_dbm[at], unheard), altitude, False)
            overlays.add(folder, STD_SCALE, STD_SCALE.shades(layers.std_db[at]), altitude, False)
    add_features(document, survey, anchor)

    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("doc.kml", tostring(kml, "utf-8", xml_declaration=True), zipfile.ZIP_DEFLATED)
        for name, png in overlays.files.items():
            archive.writestr(name, png)


def _choice(parent: Element, name: str, visible: bool) -> Element:
    """A folder that shows one of its children at a time."""
    folder = add(parent, "Folder", name=name, visibility=int(visible))
    add(add(folder, "Style"), "ListStyle", listItemType="radioFolder")
    return folder


class _Overlays:
    """Draws grids as images that are regular in degrees. Files are numbered, as a transmitter's name is any text."""

    def __init__(self, survey: Presentation, anchor: Anchor, images: int) -> None:
        grid = survey.layers.grid
        self._survey = survey
        room = min(MOST_PIXELS, MOST_PIXELS_IN_ALL / images)
        per_cell = int(np.clip(math.sqrt(room / grid.size), 1, PIXELS_PER_CELL))
        self._views = [(box, _cells_under(box, grid, anchor, per_cell)) for box in _boxes(grid, anchor)]
        self._scales: dict[Scale, tuple[str, bytes]] = {}
        self.files: dict[str, bytes] = {}

    def add(self, parent: Element, scale: Scale, shades: np.ndarray, altitude: int, visible: bool) -> None:
        if scale not in self._scales:
            self._scales[scale] = self._keep(_legend(scale, self._survey)), np.tile(scale.table, (2, 1)).tobytes()
        legend_name, palette = self._scales[scale]
        ground = self._survey.check
        shades = np.where(ground.site[altitude], shades + FAINT_FROM * ~ground.surveyed[altitude], CLEAR)
        shades = np.append(shades, CLEAR).astype(np.uint8)
        folder = add(parent, "Folder", name=scale.title, visibility=int(visible))
        for (west, south, east, north), cells in self._views:
            image = Image.fromarray(shades[cells])
            image.putpalette(palette + bytes(6))
            name = self._keep(image, transparency=bytes([OPAQUE] * FAINT_FROM + [FAINT] * FAINT_FROM + [0, 0]))
            overlay = add(folder, "GroundOverlay", name="map", visibility=int(visible))
            add(overlay, "Icon", href=name)
            add(overlay, "LatLonBox", north=north, south=south, east=east, west=west)
        legend = add(folder, "ScreenOverlay", name="scale", visibility=int(visible))
        add(legend, "Icon", href=legend_name)
        SubElement(legend, "overlayXY", x="0", y="0", xunits="fraction", yunits="fraction")
        SubElement(legend, "screenXY", x="10", y="50", xunits="pixels", yunits="pixels")

    def _keep(self, image: Image.Image, **options: bytes) -> str:
        image.save(png := io.BytesIO(), "png", compress_level=2, **options)
        self.files[name := f"images/{len(self.files)}.png"] = png.getvalue()
        return name


def _boxes(grid: Grid, anchor: Anchor) -> list[Box]:
    """The degrees that the map spans: in two parts across the antimeridian, which viewers treat differently."""
    xmin, ymin, xmax, ymax = grid.bounds_m
    lattice = np.stack(np.meshgrid(np.linspace(xmin, xmax, 9), np.linspace(ymin, ymax, 9)), -1)
    latitude, longitude = anchor.to_geographic(lattice).reshape(-1, 2).T
    longitude = np.unwrap(longitude, period=360)
    longitude -= 360 * math.floor((longitude.min() + 180) / 360)
    west, south, east, north = map(float, (longitude.min(), latitude.min(), longitude.max(), latitude.max()))
    if east <= 180:
        return [(west, south, east, north)]
    return [(west, south, 180.0, north), (-180.0, south, east - 360, north)]


def _cells_under(box: Box, grid: Grid, anchor: Anchor, per_cell: int) -> np.ndarray:
    """For each pixel of the box's image, the flat index of its cell, or -1 off the map."""
    west, south, east, north = box
    rows, columns = np.multiply(grid.shape, per_cell)
    # A long, thin map curves in degrees, so its box can be higher than its cells.
    rows = max(rows, round((north - south) * METRES_A_DEGREE / grid.resolution_m * per_cell))
    longitude, latitude = np.meshgrid(
        west + (np.arange(columns) + 0.5) / columns * (east - west),
        north - (np.arange(rows) + 0.5) / rows * (north - south),
    )
    xy_m = anchor.to_local(latitude, longitude)
    return np.where(grid.contains(xy_m), grid.cells_at(xy_m) @ [grid.shape[1], 1], -1)


def _legend(scale: Scale, survey: Presentation) -> Image.Image:
    key = [] if scale.palette else server_key(survey)
    if scale != STD_SCALE and survey.layers.unheard is not None and survey.layers.unheard.any():
        key.append((UNHEARD_COLOUR, "not heard"))
    top = 56 if scale.palette else 22
    width = 2 * SHADES
    image = Image.new("RGB", (width + 20, top + 16 * len(key)), "white")
    draw = ImageDraw.Draw(image)
    draw.text((10, 4), scale.title, fill="black")
    if scale.palette:
        image.paste(Image.fromarray(scale.table[None, :SHADES].repeat(14, 0).repeat(2, 1)), (10, 21))
        for share in (0, 0.25, 0.5, 0.75, 1):
            label = f"{scale.limits[0] + share * (scale.limits[1] - scale.limits[0]):.4g}"
            draw.text((10 + share * (width - draw.textlength(label)), 38), label, fill="black")
    for row, (colour, name) in enumerate(key):
        draw.rectangle((10, top + 16 * row, 21, top + 16 * row + 11), colour)
        draw.text((28, top + 16 * row), name.encode("latin-1", "replace").decode("latin-1"), fill="black")
    return image
