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
from numpy.typing import ArrayLike
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.straight_return import Obstacles
from radiomap_core.geo.terrain import Surface, Terrain, terrain_of
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Cell, Grid
from radiomap_core.settings.motion import MotionSettings

SITE_FILE = "site.json"


@dataclass(frozen=True, eq=False)
class Site:
    """One flight's ground. Positions are metres east, north and above the grid's terrain; arrays are [iy, ix]."""

    survey_id: str  # the same for every flight into one folder
    flight_id: str  # new with every start of the bridge
    grid: Grid
    altitude_m: float  # where the climb ends, and paths without heights are flown
    home_m: tuple[float, float]
    obstacles: np.ndarray  # cells where a building comes within the clearance of altitude_m
    fence: BaseGeometry | None = None
    margin_m: float = 0.0
    anchor: Anchor | None = None
    truth: str = ""  # the map that a simulated signal samples; only for scoring the result
    settings: dict[str, Any] = field(default_factory=dict)  # the bridge's, for the record
    layer_m: tuple[float, ...] = ()  # the altitudes to map, ascending; empty for altitude_m alone
    height_m: np.ndarray | None = None  # of the buildings
    clearance_m: float = 0.0  # kept above them
    floor_db: float | None = None  # the receiver's sensitivity
    transmitters_m: dict[str, tuple[float, float, float]] = field(default_factory=dict)  # where they are known to be
    flight: int = 0  # how many flights the folder's log held before this one
    allowed: BaseGeometry | None = None  # the drawn fences less the no-fly zones, where `fence` is only an outline
    line: shapely.LineString | None = None  # the middle of a corridor

    @property
    def altitudes_m(self) -> tuple[float, ...]:
        """The altitudes to map, ascending."""
        return self.layer_m or (self.altitude_m,)

    @property
    def modelled_m(self) -> np.ndarray | None:
        """The buildings that a map may use: a user's model, but not a simulation's own, which it is to find out."""
        return self.height_m if self.settings.get("buildings") else None

    @property
    def motion(self) -> MotionSettings:
        """The vehicle's limits."""
        return MotionSettings.pick(self.settings)

    @cached_property
    def volume(self) -> Volume:
        """Where the vehicle may fly, at every height."""
        if self.height_m is None and self.grid.terrain is None:
            return Volume(self.grid, self.altitudes_m, np.where(self.obstacles, np.inf, 0), self.fence, self.margin_m)
        return Volume.over(self.grid, self.altitudes_m, self.height_m, self.clearance_m, self.fence, self.margin_m)

    @property
    def airspace(self) -> Airspace:
        """Where the vehicle may fly at altitude_m."""
        return self.volume.airspace(self.altitude_m)

    def surface_from(self, home_m: ArrayLike) -> Surface:
        """What the flight's heights count from, above the ground at a take-off, as the vehicle measures it."""
        return self.volume.surface.counted_from(float(terrain_of(self.grid).at(home_m)))

    def above_ground(self, position_m: np.ndarray, home_m: ArrayLike) -> np.ndarray:
        """A vehicle's (3,) position, whose height counts from its take-off, with its height above the ground."""
        terrain = self.grid.terrain
        return terrain.lowered(position_m) + np.r_[0, 0, terrain.at(home_m)] if terrain else position_m

    def return_obstacles(self, home_m: ArrayLike) -> Obstacles:
        """What an autopilot's straight Return to that home has to avoid."""
        fence = self.fence if self.allowed is None else self.allowed
        if not (terrain := self.grid.terrain):
            return Obstacles(fence, self.margin_m, self.grid, self.height_m, self.clearance_m)
        room_m = self.clearance_m if self.height_m is None else self.height_m + self.clearance_m
        floor_m = terrain.return_floor_m(room_m, self.altitudes_m[0]) - terrain.at(home_m)
        return Obstacles(fence, self.margin_m, self.grid, floor_m)

    def distance_to_a_building_m(self, xy_m: ArrayLike) -> float:
        """Along the ground, to the edge of the nearest cell that has one. Infinite where there is none."""
        if self.height_m is None:
            return np.inf
        off_m = np.abs(self.grid.centres_m(np.argwhere(self.height_m > 0)) - xy_m) - self.grid.resolution_m / 2
        return float(np.hypot(*off_m.clip(0).T).min(initial=np.inf))

    def flown_area(self, home_m: tuple[float, float]) -> BaseGeometry:
        """The ground that paths from that home may pass over, buildings included."""
        area = shapely.box(*self.grid.bounds_m)
        if self.fence is not None:
            area &= self.fence.buffer(-self.margin_m, join_style="mitre", mitre_limit=1.5)
        home = shapely.Point(home_m)
        return min((part for part in shapely.get_parts(area) if part.area), key=home.distance, default=home)

    @cached_property
    def blocked(self) -> np.ndarray:
        """The cells that may not be flown, and those with no way home."""
        return self.airspace.cut_off(self.home_m)

    def nearest_free_m(self, xy_m: np.ndarray, z_m: float | None = None) -> np.ndarray:
        """The centre of the position's own cell if that is free at the height, else of the nearest free one."""
        blocked = self.blocked if z_m is None else self.volume.cut_off(self.home_m)[self.volume.layer_under(z_m)]
        cell = self.grid.cell_at(*xy_m)
        if not blocked[cell] or blocked.all():
            return self.grid.centres_m(np.array(cell))
        centres = self.grid.centres_m(np.argwhere(~blocked))
        return centres[np.square(centres - xy_m).sum(1).argmin()]

    def to_json(self) -> str:
        """The text of site.json, and of the site topic."""
        terrain = self.grid.terrain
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
                "obstacles": _packed(np.packbits(self.obstacles)),
                "altitudes_m": self.altitudes_m,
                "height_m": None if self.height_m is None else _packed(self.height_m.astype("<f8")),
                "clearance_m": self.clearance_m,
                "floor_db": self.floor_db,
                "transmitters_m": self.transmitters_m,
                "flight": self.flight,
                "allowed_wkb": None if self.allowed is None else self.allowed.wkb_hex,
                "line_wkb": None if self.line is None else self.line.wkb_hex,
                "terrain_m": terrain and _packed(np.array([terrain.z_m, terrain.peak_m], "<f4")),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Site":
        """Read what `to_json` wrote. The keys from altitudes_m on may be absent."""
        try:
            values = json.loads(text)
            (rows, columns) = values["shape"]
            (x, y) = values["origin_m"]
            (home_x, home_y) = values["home_m"]
            grid = Grid((int(rows), int(columns)), float(values["resolution_m"]), (float(x), float(y)))
            if values.get("terrain_m"):
                z_m, peak_m = _unpacked(values["terrain_m"], "<f4", 2 * grid.size).reshape(2, *grid.shape).astype(float)
                grid = Terrain(grid, z_m, peak_m).draped
            bits = np.unpackbits(_unpacked(values["obstacles"], "u1", grid.size // 8 + 1))
            heights = values.get("height_m")
            floor_db = values.get("floor_db")
            known = dict(values.get("transmitters_m", {}))
            return cls(
                str(values["survey_id"]),
                str(values["flight_id"]),
                grid,
                float(values["altitude_m"]),
                (float(home_x), float(home_y)),
                bits[: grid.size].reshape(grid.shape).astype(bool),
                shapely.from_wkb(values["fence_wkb"]),
                float(values["margin_m"]),
                Anchor(*values["anchor_deg"]) if values["anchor_deg"] else None,
                str(values["truth"]),
                dict(values["settings"]),
                tuple(sorted(map(float, values.get("altitudes_m", ())))),
                _unpacked(heights, "<f8", grid.size).reshape(grid.shape) if heights else None,
                float(values.get("clearance_m", 0)),
                None if floor_db is None else float(floor_db),
                {name: (float(east), float(north), float(up)) for name, (east, north, up) in known.items()},
                int(values.get("flight", 0)),
                shapely.from_wkb(values.get("allowed_wkb")),
                shapely.from_wkb(values.get("line_wkb")),
            )
        except (ValueError, KeyError, TypeError, zlib.error, shapely.errors.ShapelyError) as error:
            raise RadiomapError(f"the description of the site is damaged ({error})") from error


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes())).decode()


def _unpacked(text: str, dtype: str, most: int) -> np.ndarray:
    data = zlib.decompressobj().decompress(base64.b64decode(text), most * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype)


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
