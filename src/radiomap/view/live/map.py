"""One update of the live page's map. The work on it waits until a browser asks for it."""

import json
import logging
import math
import time
from functools import cached_property, lru_cache
from pathlib import Path

from radiomap.view.background import Background, check_tiles, read_background
from radiomap.view.blocks import BEST, Blocks, pack
from radiomap.view.presentation import Presentation
from radiomap.view.scene import describe_blocks, describe_scene
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

# These keep an update to a few seconds of a link of 100 kbit/s.
STEP_DB = 0.5
POINT_STEP_DB = 0.1
MOST_CELLS = 150 * 150
TRACK_POINTS = 1000
BACKGROUND_PIXELS = 1200
BACKGROUND_BYTES = 100_000
WHOLE_BYTES = 400_000  # every layer at once, when the survey is done


class PageMap:
    """The map in the forms that the page asks for."""

    def __init__(self, survey: Presentation, version: str) -> None:
        self.survey = survey
        self.version = version
        self.made_s = time.monotonic()
        self._blocks = Blocks(survey, STEP_DB)
        _warn_of_tiles(survey.settings.tiles, survey.layers.anchor)

    @cached_property
    def _scene(self) -> bytes:
        scene = describe_scene(self._blocks, TRACK_POINTS)
        error_db = self.survey.layers.expected_error_db(~self.survey.check.site)
        scene |= {"version": self.version, "expectedError": round(error_db, 2) if math.isfinite(error_db) else None}
        return json.dumps(scene, separators=(",", ":")).encode()

    def view(self, name: str | None, altitude: int | None) -> bytes:
        """A line of JSON with the scene, then the blocks of the best server and of the transmitter of that name."""
        survey = self.survey
        stride = self._blocks.stride(MOST_CELLS)
        if altitude is None or not 0 <= altitude < len(survey.altitude_names):
            altitude = survey.first_altitude
        transmitters = [BEST, *([survey.names.index(name)] if self._blocks.several and name in survey.names else [])]
        return self._scene + b"\n" + pack(self._blocks.thinned(each, altitude, stride) for each in transmitters)

    @cached_property
    def whole(self) -> bytes:
        """The same line, then every block."""
        return self._scene + b"\n" + self._blocks.whole_map(WHOLE_BYTES)

    def point(self, iy: int, ix: int) -> bytes:
        """A line of JSON that says how to read them, then every layer's block at one cell."""
        blocks = Blocks(self.survey, POINT_STEP_DB)
        return json.dumps(describe_blocks(blocks)).encode() + b"\n" + pack(blocks.at_cell(iy, ix))

    def background(self) -> Background | None:
        """The user's GeoTIFF around the map; None without one, or if it cannot be used."""
        path = self.survey.settings.background
        return _background(path, self.survey.layers.grid, self.survey.layers.anchor) if path else None


@lru_cache(maxsize=1)
def _background(path: str, grid: Grid, anchor: Anchor | None) -> Background | None:
    try:
        return read_background(Path(path), grid, anchor, BACKGROUND_PIXELS, BACKGROUND_BYTES)
    except RadiomapError as error:
        logging.getLogger(__name__).warning("the live page has no background: %s", error)
        return None


@lru_cache(maxsize=1)  # once, and not with every map
def _warn_of_tiles(tiles: str, anchor: Anchor | None) -> None:
    try:
        check_tiles(tiles, anchor)
    except RadiomapError as error:
        logging.getLogger(__name__).warning("the live page has no tiles: %s", error)
