"""Local metres and WGS 84."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.errors import RadiomapError

if TYPE_CHECKING:
    from pyproj import Proj


@dataclass(frozen=True)
class Anchor:
    """The place on Earth where x = y = 0.

    The projection is azimuthal equidistant about that place, so zone edges and the antimeridian do not matter.
    """

    latitude: float
    longitude: float

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise RadiomapError(
                f"latitude {self.latitude}, longitude {self.longitude} is no place on Earth; "
                "give degrees, latitude first"
            )

    @property
    def crs(self) -> str:
        """The local frame as a PROJ string."""
        return f"+proj=aeqd +lat_0={self.latitude:.12f} +lon_0={self.longitude:.12f} +datum=WGS84 +units=m"

    @cached_property
    def _projection(self) -> "Proj":
        from pyproj import Proj

        return Proj(self.crs)

    def to_local(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """Degrees to (..., 2) metres east and north."""
        return np.stack(self._projection(longitude, latitude), -1)

    def to_geographic(self, xy_m: ArrayLike) -> np.ndarray:
        """(..., 2) metres east and north to (..., 2) latitude and longitude."""
        xy_m = np.asarray(xy_m, float)
        return np.stack(self._projection(xy_m[..., 0], xy_m[..., 1], inverse=True)[::-1], -1)
