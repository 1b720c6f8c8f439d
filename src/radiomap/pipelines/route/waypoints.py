"""A route as its file gives it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.errors import RadiomapError

# What a height counts from. "map" is the map's own frame, and "unstated" is for files that may mean any of them.
# "ground" is a drawing's or a table's word for it, and "terrain" tells an autopilot to follow the ground.
Reference = Literal["home", "ground", "terrain", "sea", "ellipsoid", "map", "unstated"]
NO_WAY_HOME = "the way home was not checked"


@dataclass(frozen=True)
class Waypoints:
    source: str
    position: np.ndarray  # (n, 2): latitude and longitude, or metres in the map's frame
    geographic: bool
    height_m: np.ndarray  # (n,); NaN where a point has none
    reference: np.ndarray  # (n,) of Reference
    home_elevation_m: float | None = None  # above sea level, where the file gives it
    speed_mps: float | None = None
    notes: tuple[str, ...] = ()  # what was assumed or left out; they do not change the verdict
    doubts: tuple[str, ...] = ()  # why the autopilot may fly elsewhere; with any, the route cannot pass
    ends_in_return: bool = False  # its last leg is an autopilot's Return, which is level whatever the frame

    @classmethod
    def in_map_frame(cls, points_m: ArrayLike) -> "Waypoints":
        """From (n, 3) metres east, north and up."""
        try:
            points = np.array(points_m, float)
        except (TypeError, ValueError) as error:
            raise RadiomapError(f"a route is a file or (n, 3) metres east, north and up ({error})") from error
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points[:, :2]).all():
            raise RadiomapError(f"a route is a file or (n, 3) finite metres east, north and up; got {points.shape}")
        return cls("the route", points[:, :2], False, points[:, 2], np.full(len(points), "map"))
