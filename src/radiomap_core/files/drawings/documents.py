"""Opening a drawing. Its content, not its name, tells the format."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree

from shapely.errors import ShapelyError

from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text

MAX_BYTES = 16 * 2**20
TO_GEOJSON = "convert it with `ogr2ogr -f GeoJSON -t_srs EPSG:4326 new.geojson {}`, or export it from QGIS as GeoJSON"
# What we know and do not read: its name, its endings, its first bytes, and what ogr2ogr should be given.
OTHER_FORMATS: tuple[tuple[str, tuple[str, ...], tuple[bytes, ...], str], ...] = (
    ("an Esri shapefile", (".shp", ".shx", ".dbf", ".prj", ".cpg"), (b"\x00\x00\x27\x0a",), "FILE.shp"),
    ("an Esri geodatabase", (".gdb", ".gdbtable"), (), "FILE.gdb"),
    ("a GeoPackage or SpatiaLite database", (".gpkg",), (b"SQLite format 3",), "FILE"),
    ("a FlatGeobuf file", (".fgb",), (b"fgb\x03",), "FILE"),
    ("a GeoParquet file", (".parquet",), (b"PAR1",), "FILE"),
    ("a MapInfo file", (".tab", ".mif", ".mid"), (b"!table",), "FILE"),
    ("a CAD drawing", (".dxf", ".dwg"), (b"AC10",), "-s_srs EPSG:ITS_CODE FILE.dxf"),
    ("a GML file", (".gml",), (), "FILE"),
    ("a TopoJSON file", (".topojson",), (), "FILE"),
    ("an OpenStreetMap file", (".osm", ".pbf"), (), "FILE multipolygons"),
)

Format = Literal["plan", "geojson", "kml", "gpx", "waypoints", "text"]


@dataclass(frozen=True)
class Document:
    format: Format
    content: Any  # a JSON object, an XML element without namespaces, or text
    member: str = ""  # its name inside a KMZ


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever a malformed file raises into a refusal that names the file."""
    try:
        yield
    except RadiomapError as error:
        if str(error).removeprefix("cannot read ").startswith(f"{path} "):
            raise
        raise RadiomapError(f"{path}: {error}") from error
    except KeyError as error:
        raise RadiomapError(f"{path} lacks the key {error}; save it again from the program that made it") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError, ShapelyError) as error:
        raise RadiomapError(f"{path} is malformed ({error}); save it again from the program that made it") from error


def open_document(path: Path, member: str = "") -> Document:
    """Parse the file, or name its format and the way to convert it. A KMZ's `member` is preferred to its KML."""
    if zipfile.is_zipfile(path):
        return _unzipped(path, member)
    if path.exists():
        _refuse_other_format([path.name], _first_bytes(path))
    text = read_text(path, MAX_BYTES).strip()
    if text.startswith("<"):
        return _xml(text)
    if text.startswith(("{", "[")):
        return _json(text)
    return Document("waypoints" if text.upper().startswith("QGC WPL") else "text", text)


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once
        return b""
    with path.open("rb") as file:
        return file.read(16)


def _refuse_other_format(names: list[str], head: bytes = b"", verb: str = "is") -> None:
    for name, endings, marks, source in OTHER_FORMATS:
        if head.startswith(marks) or any(file.lower().endswith(endings) for file in names):
            raise RadiomapError(f"it {verb} {name}, which radiomap does not read; {TO_GEOJSON.format(source)}")


def _json(text: str) -> Document:
    try:
        content = json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise RadiomapError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}); correct it or save it again"
        ) from error
    keys = content if isinstance(content, dict) else {}
    if "fileType" in keys or "geoFence" in keys:
        return Document("plan", content)
    if keys.get("type") == "Topology":
        _refuse_other_format([".topojson"])
    if "geometryType" in keys or "spatialReference" in keys:
        raise RadiomapError(f"it is Esri JSON, which radiomap does not read; {TO_GEOJSON.format('FILE')}")
    if "type" not in keys:
        raise RadiomapError("it is JSON, but no QGroundControl plan and no GeoJSON; give one of those, or KML")
    return Document("geojson", content)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would silently drop what the first one held, which might be a no-fly zone."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if values.setdefault(key, value) is not value and values[key] != value:
            raise RadiomapError(f"the key {key!r} stands twice with different values; remove one")
    return values


class _NoDoctype(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise RadiomapError("it has a DOCTYPE, which KML and GPX do not use; remove that line")


def _xml(content: str | bytes, member: str = "") -> Document:
    try:
        root = ElementTree.fromstring(content, ElementTree.XMLParser(target=_NoDoctype()))
    except (ElementTree.ParseError, LookupError) as error:
        raise RadiomapError(f"it is not valid XML ({error}); correct it or save it again") from error
    if any("opengis.net/gml" in element.tag for element in root.iter()):
        _refuse_other_format([".gml"])
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "osm":
        _refuse_other_format([".osm"])
    return Document("gpx" if root.tag == "gpx" else "kml", root, member)


def _unzipped(path: Path, preferred: str) -> Document:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.filename.startswith("__MACOSX/")]
            drawn = [member for member in members if member.filename.rpartition("/")[2] == preferred != ""]
            drawn = drawn or [member for member in members if member.filename.lower().endswith(".kml")]
            if len(drawn) == 1 and drawn[0].file_size <= MAX_BYTES:
                return _xml(archive.read(drawn[0]).lstrip(), drawn[0].filename)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RadiomapError(f"{path} is a damaged KMZ ({error}); save it again") from error
    _refuse_other_format([member.filename for member in members], verb="must be unpacked, and holds")
    raise RadiomapError(
        f"{path} does not hold exactly one KML file of at most {MAX_BYTES >> 20} MiB; unpack it, or save it as KML"
    )
