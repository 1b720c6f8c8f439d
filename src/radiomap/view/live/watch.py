"""What the live page's server knows."""

import math
import os
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from radiomap.view.live.feed import Progress
from radiomap.view.text import plain_text
from radiomap_core.settings.report import ReportSettings
from radiomap_core.status import Phase

if TYPE_CHECKING:
    from radiomap.view.live.map import PageMap

PATH_POINTS = 150
MOST_PAGES = 1000
NUMBERS = ("heading_deg", "battery", "time_left_s", "position_age_s")


class Watch:
    """The latest news from the flight. One thread calls `take`, and others read."""

    def __init__(self, settings: ReportSettings) -> None:
        self.settings = settings
        self.map: PageMap | None = None
        self.path: dict[str, Any] = {"version": "", "points": []}
        self._progress: tuple[Progress, float] | None = None
        self._versions = 0
        self._ends: dict[str, str | None] = {}  # by page: the version of the map with which it saw the survey end

    def take(self, news: dict[str, Any]) -> None:
        """Accept what `LiveView` sent."""
        self._versions += 1
        version = f"{os.getpid()}.{self._versions}"  # no earlier server has used it
        if "progress" in news:
            self._progress = news["progress"], time.monotonic()
        if "path" in news:
            path_m = np.asarray(news["path"], float)
            path_m = path_m[np.isfinite(path_m[:, :2]).all(1), :2] if path_m.ndim == 2 else np.empty((0, 2))
            rows = np.unique(np.linspace(0, len(path_m) - 1, min(len(path_m), PATH_POINTS)).round().astype(int))
            if (points := path_m[rows].round(1).tolist()) != self.path["points"]:
                self.path = {"version": version, "points": points}
        if "map" in news:
            # Loaded with the first map, so that the page and the vehicle's state are served at once.
            from radiomap.view.live.map import PageMap
            from radiomap.view.presentation import Presentation

            layers, samples, asked = news["map"]
            survey = Presentation(layers, samples, self.settings, **asked)
            self.map = PageMap(survey, version)

    def note_page(self, page: str, end: str | None) -> None:
        """A page is watching. `end` is the version of its map, once it holds all of a survey that is done."""
        if page in self._ends or len(self._ends) < MOST_PAGES:
            self._ends[page] = end

    @property
    def awaits_a_page(self) -> bool:
        """Whether the survey is done, and a page that has watched it does not hold its end."""
        done = self._progress is not None and self._progress[0].phase == Phase.DONE.value
        return done and bool(set(self._ends.values()) - {self.map.version if self.map else ""})

    def status(self) -> dict[str, Any]:
        """The few values that the page asks for every second. Ages are in seconds."""
        now_s = time.monotonic()
        live = self.map
        status = {"path": self.path["version"]}
        if live:
            status |= {"map": live.version, "map_age_s": round(now_s - live.made_s, 1)}
        if self._progress:
            progress, heard_s = self._progress
            position_m = [_finite(value) for value in (() if progress.position_m is None else progress.position_m)]
            status |= asdict(progress) | {
                "reason": plain_text(progress.reason),
                "fault": bool(progress.fault),
                "position_m": position_m if position_m and None not in position_m else None,
                **{key: _finite(getattr(progress, key)) for key in NUMBERS},
                "age_s": round(now_s - heard_s, 1),
            }
        return status


def _finite(value: float | None) -> float | None:
    return round(float(value), 2) if value is not None and math.isfinite(value) else None
