"""Reading a survey area from a QGroundControl plan, GeoJSON, KML or KMZ."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from radiomap_core.errors import RadiomapError
from radiomap_core.files.area_formats import Drawing, from_geojson, from_kml, from_plan
from radiomap_core.files.text import read_text
from radiomap_core.geo.area import Area, combine
from radiomap_core.geo.geodesy import Anchor

MAX_BYTES = 16 * 2**20
MAX_ZONES = 2000
MAX_CORNERS = 100_000


def read_area(path: Path, anchor: Anchor | None = None, home: Anchor | None = None) -> Area:
    """The file's area. Its content, not its name, tells the format.

    `home` is the take-off point and replaces the file's own. Without an `anchor`, x = y = 0 is at home, or else in
    the middle of the first polygon.
    """
    path = Path(path)
    content = _kml_in(path) if zipfile.is_zipfile(path) else read_text(path, MAX_BYTES).strip()
    try:
        drawing = _parse(content)
        corners = sum(len(ring) for zone in drawing.zones for ring in zone.rings)
        if len(drawing.zones) > MAX_ZONES or corners > MAX_CORNERS:
            raise RadiomapError(
                f"it has {len(drawing.zones):,} shapes with {corners:,} corners, past the limit of {MAX_ZONES:,} and "
                f"{MAX_CORNERS:,}; keep only this site's, or simplify them"
            )
        return combine(drawing.zones, anchor, home or drawing.home, every_fence=drawing.every_fence)
    except RadiomapError as error:
        raise RadiomapError(f"{path}: {error}") from error
    except KeyError as error:
        raise RadiomapError(f"{path} lacks the key {error}; save it again from the program that made it") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise RadiomapError(f"{path} is malformed ({error}); save it again from the program that made it") from error


def _parse(content: str | bytes) -> Drawing:
    if isinstance(content, bytes) or content.startswith("<"):
        return from_kml(_xml(content))
    if not content.startswith(("{", "[")):
        raise RadiomapError("it is no QGroundControl plan, GeoJSON or KML; give one of those")
    try:
        document = json.loads(content, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise RadiomapError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}); correct it or save it again"
        ) from error
    if isinstance(document, dict) and ("fileType" in document or "geoFence" in document):
        return from_plan(document)
    if isinstance(document, dict) and "type" in document:
        return from_geojson(document)
    raise RadiomapError("it is JSON, but no QGroundControl plan and no GeoJSON; give one of those, or KML")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would silently drop what the first one held, which might be a no-fly zone."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if values.setdefault(key, value) is not value and values[key] != value:
            raise RadiomapError(f"the key {key!r} stands twice with different values; remove one")
    return values


class _NoDoctype(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise RadiomapError("it has a DOCTYPE, which KML does not use; remove that line")


def _xml(content: str | bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(content, ElementTree.XMLParser(target=_NoDoctype()))
    except (ElementTree.ParseError, LookupError) as error:
        raise RadiomapError(f"it is not valid XML ({error}); correct it or save it again") from error


def _kml_in(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.lower().endswith(".kml")]
            members = [member for member in members if not member.filename.startswith("__MACOSX/")]
            if len(members) == 1 and members[0].file_size <= MAX_BYTES:
                return archive.read(members[0]).lstrip()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RadiomapError(f"{path} is a damaged KMZ ({error}); save it again") from error
    raise RadiomapError(f"{path} does not hold exactly one KML file of at most {MAX_BYTES >> 20} MiB; save it as KML")
