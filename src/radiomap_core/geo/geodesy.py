"""Local metres and WGS 84."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.smooth import by_polynomial

if TYPE_CHECKING:
    from pyproj import Proj

# Solving a geodesic for each row of a long log takes longer than reading it, so a polynomial this close stands in.
TOLERANCE_M = 1e-4
TOLERANCE_DEG = 1e-9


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
        degrees = np.array([longitude, latitude], float)
        xy_m = by_polynomial(lambda at: np.array(self._projection(*at)), degrees, TOLERANCE_M)
        return np.stack(list(xy_m), -1)

    def to_geographic(self, xy_m: ArrayLike) -> np.ndarray:
        """(..., 2) metres east and north to (..., 2) latitude and longitude."""
        xy_m = np.ascontiguousarray(np.moveaxis(np.asarray(xy_m, float), -1, 0))
        degrees = by_polynomial(lambda at: np.array(self._projection(at[0], at[1], inverse=True)), xy_m, TOLERANCE_DEG)
        return np.stack(list(degrees[::-1]), -1)
