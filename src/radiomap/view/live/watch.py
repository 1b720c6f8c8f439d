"""What the live page's server knows. The work on a map waits until a browser asks for it."""

import json
import logging
import math
import os
import threading
import time
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.view.background import Background, read_background
from radiomap.view.blocks import BEST, Blocks, pack
from radiomap.view.live.feed import Progress
from radiomap.view.presentation import Presentation, plain_text
from radiomap.view.scene import describe_blocks, describe_scene
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.report import ReportSettings

# These keep an update to a few seconds of a link of 100 kbit/s.
STEP_DB, POINT_STEP_DB, MOST_CELLS, TRACK_POINTS, PATH_POINTS = 0.5, 0.1, 150 * 150, 1000, 150
BACKGROUND_PIXELS, BACKGROUND_BYTES = 1200, 100_000


class LiveMap:
    """One update of the map, in the forms that the page asks for."""

    def __init__(self, shown: Presentation, version: str) -> None:
        self.shown, self.version, self.made_s = shown, version, time.monotonic()
        self._blocks = Blocks(shown, STEP_DB)

    @cached_property
    def _scene(self) -> bytes:
        scene = describe_scene(self._blocks, TRACK_POINTS)
        error_db = _finite(self.shown.layers.expected_error_db(~self.shown.check.site))
        return json.dumps(scene | {"version": self.version, "expectedError": error_db}, separators=(",", ":")).encode()

    def view(self, name: str | None, altitude: int | None) -> bytes:
        """A line of JSON with the scene, then the blocks of the best server and of the transmitter of that name."""
        shown, stride = self.shown, self._blocks.stride(MOST_CELLS)
        if altitude is None or not 0 <= altitude < len(shown.altitude_names):
            altitude = shown.first_altitude
        transmitters = [BEST, *([shown.names.index(name)] if self._blocks.several and name in shown.names else [])]
        return self._scene + b"\n" + pack(self._blocks.thinned(each, altitude, stride) for each in transmitters)

    def point(self, iy: int, ix: int) -> bytes:
        """A line of JSON that says how to read them, then every layer's block at one cell."""
        blocks = Blocks(self.shown, POINT_STEP_DB)
        return json.dumps(describe_blocks(blocks)).encode() + b"\n" + pack(blocks.at_cell(iy, ix))


class Watch:
    """The latest news from the flight. One thread calls `take`, and others read."""

    def __init__(self, settings: ReportSettings) -> None:
        self.settings = settings
        self.map: LiveMap | None = None
        self.path: dict[str, Any] = {"version": "", "points": []}
        self._progress: tuple[Progress, float] | None = None
        self._versions = 0
        self._background: dict[tuple[Any, ...], Background | None] = {}
        self._warping = threading.Lock()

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
            layers, samples, asked, min_sinr_db = news["map"]
            shown = Presentation(layers, samples, self.settings, *asked)
            self.map = LiveMap(replace(shown, given_min_sinr_db=min_sinr_db), version)

    def status(self) -> dict[str, Any]:
        """The few values that the page asks for every second. Ages are in seconds."""
        now_s, live, status = time.monotonic(), self.map, {"path": self.path["version"]}
        if live:
            status |= {"map": live.version, "map_age_s": round(now_s - live.made_s, 1)}
        if self._progress:
            progress, heard_s = self._progress
            position_m = [_finite(value) for value in (() if progress.position_m is None else progress.position_m)]
            status |= asdict(progress) | {
                "reason": plain_text(progress.reason),
                "fault": bool(progress.fault),
                "position_m": position_m if position_m and None not in position_m else None,
                **{key: _finite(getattr(progress, key)) for key in ("heading_deg", "battery", "time_left_s")},
                "age_s": round(now_s - heard_s, 1),
            }
        return status

    def background(self) -> Background | None:
        """The user's GeoTIFF around the map; None without either, or if it cannot be used."""
        if not (self.map and self.settings.background):
            return None
        place = self.map.shown.layers.grid, self.map.shown.layers.anchor
        with self._warping:
            if place not in self._background:
                self._background = {place: None}
                try:
                    path = Path(self.settings.background)
                    self._background[place] = read_background(path, *place, BACKGROUND_PIXELS, BACKGROUND_BYTES)
                except RadiomapError as error:
                    logging.getLogger(__name__).warning("the live page has no background: %s", error)
            return self._background[place]


def _finite(value: float | None) -> float | None:
    return round(float(value), 2) if value is not None and math.isfinite(value) else None
