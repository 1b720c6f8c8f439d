"""A route from a table, a GPX file or a flight log."""

from pathlib import Path

import numpy as np

from radiomap.logs.formats import open_logs
from radiomap.logs.import_report import ImportReport
from radiomap.logs.track import take_track
from radiomap.pipelines.route.waypoints import Reference, Waypoints
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.route import RouteSettings


def from_track(path: Path, settings: RouteSettings) -> Waypoints:
    """A recorded track may lack some fixes. A planned route, which has no times, may not lose a single waypoint."""
    flags = LogSettings(altitude_unit=settings.altitude_unit)
    report = ImportReport()
    found = [(log, track) for log in open_logs(path, flags, report) if (track := take_track(log, flags, report))]
    if len(found) != 1:
        cause = "several tracks" if found else "no columns named like latitude and longitude, or x_m and y_m"
        raise RadiomapError(f"it has {cause}; give a file with one list of positions")
    log, track = found[0]
    placed = np.isfinite(track.position).all(1)
    lost = int((~placed).sum()) + (sum(log.table.skipped.values()) if log.table and not log.positions else 0)
    if lost and not np.isfinite(track.time_s).any():
        first = "" if placed.all() else f", such as number {placed.argmin() + 1} below the names"
        raise RadiomapError(f"{lost} of its rows cannot be read as waypoints{first}; correct them or remove them")
    notes = [f"{lost:,} rows without a position are left out"] if lost else []

    reference: Reference = "unstated"
    if track.heights:
        notes.append(f"heights are from {track.heights.origin}")
        if not track.geographic and track.heights.column.lower() in ("z", "z_m"):
            reference = "map"
        elif track.above_home:
            reference = "home"
        elif track.heights.origin.endswith("above sea level") and log.format != "GPX":
            reference = "sea"
        elif track.heights.origin.endswith("ellipsoid"):
            reference = "ellipsoid"
    track = track[placed]
    references = np.full(len(track.position), reference)
    return Waypoints(path.name, track.position, track.geographic, track.altitude_m, references, notes=tuple(notes))
