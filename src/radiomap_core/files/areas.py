"""Reading a survey area from QGroundControl plans, GeoJSON, KML, KMZ or Mission Planner's files, and a corridor."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings import mission_planner, roles
from radiomap_core.files.drawings.corridor import read_corridor
from radiomap_core.files.drawings.documents import TO_GEOJSON, blaming, open_document
from radiomap_core.files.drawings.shapes import geojson_shapes, kml_shapes
from radiomap_core.files.drawings.zones import Drawing, check_size, from_plan, from_shapes
from radiomap_core.geo.area import Area, combine
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.settings.area import OutlineSettings


def read_outline(settings: OutlineSettings, anchor: Anchor | None = None, home: Anchor | None = None) -> Area:
    """The area of the one or more files that the settings name. A corridor is a survey.

    Refuses a shape of which it is unclear whether it is a fence or a no-fly zone. `home` is the take-off point and
    replaces the file's own. Without an `anchor`, x = y = 0 is at home, or else in the middle of the first polygon.
    """
    drawings: dict[Path, Drawing] = {}
    for path in map(Path, settings.area):
        with blaming(path):
            drawings[path] = _drawing(path)
    fenced = {path: each for path, each in drawings.items() if any(zone.role == "fence" for zone in each.zones)}
    _check_one_fence(list(fenced))
    parts = list(drawings.values())
    if settings.corridor:
        assert settings.width_m
        with blaming(Path(settings.corridor)):
            parts.append(read_corridor(Path(settings.corridor), settings.width_m))

    zones = [zone for part in parts for zone in part.zones]
    home = home or next((part.home for part in (*fenced.values(), *parts) if part.home), None)
    files = settings.outline_files
    named: AbstractContextManager = blaming(Path(files[0])) if len(files) == 1 else nullcontext()
    with named:
        check_size(zones)
        area = combine(zones, anchor, home, every_fence=all(each.every_fence for each in fenced.values()))
    return replace(area, relief_m=max(part.relief_m for part in parts))


def _check_one_fence(paths: Sequence[Path]) -> None:
    """An unmarked polygon in a second file is far likelier a no-fly zone than more ground to fly over."""
    if len(paths) > 1:
        raise RadiomapError(
            f"{paths[0]} and {paths[1]} both hold a fence, and either may be meant as no-fly zones; put no-fly in "
            "that file's name, give its shapes a property `role`, or merge the fences into one file"
        )


def _drawing(path: Path) -> Drawing:
    document = open_document(path)
    if document.format == "plan":
        return from_plan(document.content)
    if document.format == "waypoints":
        return mission_planner.from_fence_items(mission_planner.mission_items(document.content))
    if document.format == "gpx":
        raise RadiomapError(f"it is GPX, which has no polygons; for a closed track, {TO_GEOJSON.format('FILE tracks')}")
    titles = [path.name, document.member]
    # A directory is named for all sorts of things, so it counts only when it says no-fly and nothing else.
    if roles.says_only(roles.NO_FLY, directory := path.absolute().parent.name):
        titles.append(f"{directory}/")
    if document.format == "text":
        comments = [line for line in document.content.splitlines() if line.lstrip().startswith("#")]
        return from_shapes([mission_planner.corner_list(document.content, path.suffix)], titles + comments)
    return from_shapes((kml_shapes if document.format == "kml" else geojson_shapes)(document.content), titles)
