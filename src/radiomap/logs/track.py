"""Where a vehicle was, from any table that has positions."""

from dataclasses import dataclass, replace

import numpy as np

from radiomap.logs.fields.altitude import Heights, read_heights
from radiomap.logs.fields.heading import read_headings
from radiomap.logs.fields.position import choose_position, read_position
from radiomap.logs.fields.times import choose_times
from radiomap.logs.filters.fixes import drop_bad_fixes, middle
from radiomap.logs.formats import Log
from radiomap.logs.formats.log import Landed
from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError

NO_HEIGHTS = "the log has no heights"


@dataclass(frozen=True)
class Track:
    """One entry for each row of a table, in its order. What a row lacks is NaN."""

    source: str
    time_s: np.ndarray
    position: np.ndarray  # (n, 2): latitude and longitude, or metres east and north
    geographic: bool
    heights: Heights | None
    heading_deg: np.ndarray
    columns: dict[str, str]  # by what each was taken for
    since: str = ""  # what the times count from, as in `Times`; empty without any
    start_s: float = 0.0  # when the log begins, on the clock of time_s
    boot_s: float | None = None  # when the autopilot started, likewise
    landed: Landed | None = None  # in an autopilot's log

    @property
    def altitude_m(self) -> np.ndarray:
        return self.heights.metres if self.heights else np.full(len(self.time_s), np.nan)

    @property
    def states(self) -> np.ndarray:
        """(n, 5): the position, the altitude, the heading, and the take-off's height above the sea."""
        take_off_m = self.heights.take_off_m if self.heights else None
        take_off_m = np.full(len(self.time_s), np.nan) if take_off_m is None else take_off_m
        return np.c_[self.position, self.altitude_m, self.heading_deg, take_off_m]

    @property
    def above_home(self) -> bool:
        """Whether the altitudes are certain to be metres above take-off or the ground."""
        return bool(self.heights and self.heights.above_home)

    @property
    def altitude_source(self) -> str:
        return self.heights.origin if self.heights else NO_HEIGHTS

    def __getitem__(self, rows: np.ndarray) -> "Track":
        heights = self.heights and self.heights[rows]
        arrays = {"time_s": self.time_s[rows], "position": self.position[rows], "heading_deg": self.heading_deg[rows]}
        return replace(self, heights=heights, **arrays)

    def timed(self) -> "Track":
        """The entries that have a time, which a track needs in order to place another log."""
        if not (known := np.isfinite(self.time_s)).any():
            raise RadiomapError(
                f"{self.source} has positions but no times, so it cannot place a signal log; name their column with "
                "--time-column, or export the track with its times"
            )
        return self[known]

    def trusted(self) -> "Track":
        """The track with no position at its stray and stuck fixes, so that none is interpolated from them."""
        position = self.position.copy()
        fixed = np.flatnonzero(np.isfinite(position).all(1))
        if len(fixed):
            xy_m = middle(position[fixed]).to_local(*position[fixed].T) if self.geographic else position[fixed]
            kept = np.ones(len(fixed), bool)
            drop_bad_fixes(xy_m, self.time_s[fixed], kept, ImportReport(), from_gps=True, bounded=False)
            position[fixed[~kept]] = np.nan
        return replace(self, position=position)


def take_track(log: Log, settings: LogSettings, report: ImportReport) -> Track | None:
    """None where the log has no positions. The column flags do not apply to an autopilot's own."""
    table, settings = (log.positions, LogSettings()) if log.positions else (log.table, settings)
    position = choose_position(table, settings) if table else None
    if not (table and position):
        return None
    roles = ("latitude", "longitude") if position.geographic else ("x", "y")
    columns = dict(zip(roles, (position.first.name, position.second.name), strict=True))
    xy = read_position(table, position, settings, report)
    unknown = np.full(table.rows, np.nan)
    if heights := read_heights(table, settings, position, log.above_home, report):
        columns["altitude"] = heights.column
        if log.relief_m is not None and heights.above_home:
            heights = replace(heights, above_ground=True, take_off_m=None, relief_m=log.relief_m)
    if headings := read_headings(table, settings.heading_column):
        columns["heading"] = headings[0]
    track = Track(
        table.source, unknown, xy, position.geographic, heights, headings[1] if headings else unknown, columns
    )
    if not (timed := choose_times(table, settings.time_column, report)):
        return track
    names, times = timed
    first_s = float(np.fmin.reduce(times.seconds, initial=np.inf)) if times.since in ("1970", "midnight") else 0.0
    return replace(
        track,
        time_s=times.seconds,
        columns=names | columns,
        since=times.since,
        start_s=first_s if log.start_s is None else log.start_s,
        boot_s=0.0 if times.since == "boot" else log.boot_s,
        landed=log.landed,
    )
