"""What weighing the readings found. None of it depends on a threshold."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.tails import chance_above

READ, NEAR, SILENT, FAR = range(4)  # a cell holds a reading, is within reach of one, lies in a pause, or none of these
CALIBRATION_DB = 6.0  # flights with one receiver and antenna differ by less


@dataclass(frozen=True)
class FlightOffset:
    flight: int  # from 0, in the order flown. A long pause in a log begins another
    offset_db: float  # over the weakest flight that it can be compared with


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays are [altitude, iy, ix]."""

    ground: np.ndarray  # READ, NEAR, SILENT or FAR
    reach_m: float  # how far a reading speaks for
    least_db: np.ndarray  # the readings allow the link no lower level; minus infinity where they do not say
    most_db: np.ndarray  # and no higher one; minus infinity where nothing was heard
    shift_db: float = 0.0  # from the map to its weakest flight
    offsets: tuple[FlightOffset, ...] = ()  # of the flights that share ground with another
    serving: np.ndarray | None = None  # [transmitter, altitude, iy, ix]: logged as the serving cell around there
    level_sum_db: float | None = None  # of the readings that were weighed, to know them again by

    @property
    def known(self) -> np.ndarray:
        return np.asarray(self.ground <= NEAR)


@dataclass(frozen=True, eq=False)
class Sinr:
    """The serving cell's SINR. Arrays are [altitude, iy, ix], and NaN where no reading within reach has one."""

    mean_db: np.ndarray
    std_db: np.ndarray
    tails: np.ndarray | None = None  # see `radiomap_core.tails`

    def chance(self, least_db: float) -> np.ndarray:
        """Of at least that SINR; 1 where none was read."""
        return np.nan_to_num(chance_above(least_db, self.mean_db, self.std_db, self.tails), nan=1.0)
