"""The keyword arguments of the Python API, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

import numpy as np

from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.samples import UNNAMED
from radiomap_core.settings import LayerSettings
from radiomap_core.settings.record import reject_unknown
from radiomap_reconstructor.settings import ReconstructorSettings

if TYPE_CHECKING:
    from radiomap.logs import Measurements

RECORDS = (LayerSettings, LogSettings, MapSettings, ReconstructorSettings, VerdictSettings)
FOR_ARRAYS_TOO = ("altitude_m", "anchor", "mix")  # of LogSettings


@dataclass(frozen=True)
class Options:
    """The settings of `radiomap reconstruct` that bear on the map itself."""

    layers: LayerSettings
    log: LogSettings
    map: MapSettings
    reconstructor: ReconstructorSettings
    verdict: VerdictSettings

    @classmethod
    def of(cls, settings: Mapping[str, Any], reads_logs: bool) -> "Options":
        """Sort keywords into their records. A list may be one value, a number numpy's, and a file a Path."""
        fields = {name: field for record in RECORDS for name, field in record.model_fields.items()}
        unused = {"threshold_db", *(() if reads_logs else set(LogSettings.model_fields) - set(FOR_ARRAYS_TOO))}
        reject_unknown(settings, [name for name in fields if name not in unused])
        values: dict[str, Any] = {}
        for name, value in settings.items():
            if isinstance(fields[name].default, list):
                values[name] = [str(each) for each in np.ravel(() if value is None else value).tolist()]
            elif isinstance(value, PathLike):
                values[name] = fspath(value)
            else:
                values[name] = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return cls(
            LayerSettings.pick(values),
            LogSettings.pick(values),
            MapSettings.pick(values),
            ReconstructorSettings.pick(values),
            VerdictSettings.pick(values),
        )

    @property
    def bounded(self) -> bool:
        return self.map.bounds_m is not None


def known_positions(
    positions: Any, measured: "Measurements", geographic: bool
) -> dict[str, tuple[float, float, float]]:
    """Transmitters' x, y and z in the map's frame, from a CSV file or from {name: position}."""
    from radiomap_core.files.transmitters import read_transmitters

    names = measured.samples.transmitter_names
    if not isinstance(positions, Mapping):
        return read_transmitters(positions, measured.anchor, names) if positions else {}
    known = {}
    for label, position in positions.items():
        name = UNNAMED if names == (UNNAMED,) and len(positions) == 1 else str(label)
        if name not in names:
            nearest = get_close_matches(name, names, n=1, cutoff=0)[0]
            raise RadiomapError(f"no reading is from the transmitter {name!r}; the nearest name is {nearest!r}")
        try:
            x, y, z = np.asarray_chkfinite(position, float).reshape(3).tolist()
        except (TypeError, ValueError) as error:
            raise RadiomapError(f"the position of {name!r} is {position!r}; give three finite numbers") from error
        if geographic and measured.anchor:
            if abs(x) > 90 or abs(y) > 180:
                raise RadiomapError(f"the readings are in degrees, so give {name!r} as latitude, longitude and height")
            x, y = measured.anchor.to_local(x, y).tolist()
        known[name] = (x, y, z)
    return known
