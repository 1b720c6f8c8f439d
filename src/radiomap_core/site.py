"""What the bridge decides about a survey and the other nodes need to know: its grid, place and airspace."""

import base64
import json
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Cell, Grid

SITE_FILE = "site.json"


@dataclass(frozen=True, eq=False)
class Site:
    survey_id: str  # the same for every flight into one folder
    flight_id: str  # new with every start of the bridge
    grid: Grid
    altitude_m: float
    home_m: tuple[float, float]
    obstacles: np.ndarray  # cells where a building comes within the clearance
    fence: BaseGeometry | None = None
    margin_m: float = 0.0
    anchor: Anchor | None = None
    truth: str = ""  # the map that a simulated signal samples; only for scoring the result
    settings: dict[str, Any] = field(default_factory=dict)  # the bridge's, for the record

    @cached_property
    def airspace(self) -> Airspace:
        return Airspace(self.grid, self.fence, self.obstacles, self.margin_m)

    @cached_property
    def blocked(self) -> np.ndarray:
        """The cells that may not be flown, and those with no way home."""
        return self.airspace.cut_off(self.home_m)

    def nearest_free_m(self, xy_m: np.ndarray) -> np.ndarray:
        """The centre of the position's own cell if that is free, else of the nearest free one."""
        cell = self.grid.cell_at(*xy_m)
        if not self.blocked[cell]:
            return self.grid.centres_m(np.array(cell))
        centres = self.grid.centres_m(np.argwhere(~self.blocked))
        return centres[np.square(centres - xy_m).sum(1).argmin()]

    def to_json(self) -> str:
        return json.dumps(
            {
                "survey_id": self.survey_id,
                "flight_id": self.flight_id,
                "shape": self.grid.shape,
                "resolution_m": self.grid.resolution_m,
                "origin_m": self.grid.origin_m,
                "altitude_m": self.altitude_m,
                "home_m": self.home_m,
                "anchor_deg": self.anchor and [self.anchor.latitude, self.anchor.longitude],
                "margin_m": self.margin_m,
                "truth": self.truth,
                "settings": self.settings,
                "fence_wkb": None if self.fence is None else self.fence.wkb_hex,
                "obstacles": base64.b64encode(zlib.compress(np.packbits(self.obstacles).tobytes())).decode(),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Site":
        try:
            values = json.loads(text)
            (rows, columns), (x, y), (home_x, home_y) = values["shape"], values["origin_m"], values["home_m"]
            grid = Grid((int(rows), int(columns)), float(values["resolution_m"]), (float(x), float(y)))
            packed = zlib.decompressobj().decompress(base64.b64decode(values["obstacles"]), grid.size // 8 + 1)
            return cls(
                str(values["survey_id"]),
                str(values["flight_id"]),
                grid,
                float(values["altitude_m"]),
                (float(home_x), float(home_y)),
                np.unpackbits(np.frombuffer(packed, np.uint8))[: grid.size].reshape(grid.shape).astype(bool),
                shapely.from_wkb(values["fence_wkb"]),
                float(values["margin_m"]),
                Anchor(*values["anchor_deg"]) if values["anchor_deg"] else None,
                str(values["truth"]),
                dict(values["settings"]),
            )
        except (ValueError, KeyError, TypeError, zlib.error, shapely.errors.ShapelyError) as error:
            raise RadiomapError(f"the description of the site is damaged ({error})") from error


def take_off_cell(blocked: np.ndarray) -> Cell:
    """Where a simulated flight begins: the cell of the largest free region that is nearest to the south-west corner."""
    regions, _ = ndimage.label(~blocked)
    cells = np.argwhere(regions == np.bincount(regions[~blocked]).argmax())
    iy, ix = cells[cells.sum(1).argmin()]
    return int(iy), int(ix)


def read_site(out: Path) -> Site:
    """The site of the survey that was flown into the folder."""
    path = out / SITE_FILE
    if not path.is_file():
        raise RadiomapError(f"{out} holds no flown survey (no {SITE_FILE}); give the first battery's folder")
    text = read_text(path)
    try:
        return Site.from_json(text)
    except RadiomapError as error:
        raise RadiomapError(f"{path}: {error}; restore it, or fly into a new folder") from error
