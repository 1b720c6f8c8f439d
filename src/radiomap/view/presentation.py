"""What the pages, the picture and the exports all show, worked out once so that they agree."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap.view.holes import Hole, find_holes, find_patches
from radiomap.view.signals import signal_of
from radiomap.view.text import plain_text
from radiomap.view.track import Track, find_tracks
from radiomap_core.colours import SERVER_COLOURS
from radiomap_core.evidence.verdict import SiteCheck
from radiomap_core.evidence.weighing import weighed
from radiomap_core.files.truth import Truth
from radiomap_core.layers import Layers, altitude_weights, reading_altitude
from radiomap_core.samples import MAX_LEVEL_DB, TRANSIT, Samples
from radiomap_core.settings.report import ReportSettings
from radiomap_core.signals import Signal

MAX_NAME_LENGTH = 80
PLACES_TO_FLY = 3
BLOCK_ROWS = 100_000  # readings placed at once, to bound the memory


@dataclass(frozen=True, eq=False)
class Presentation:
    layers: Layers
    samples: Samples
    settings: ReportSettings = field(default_factory=ReportSettings)
    user_threshold_db: float | None = None
    detected_kind: str | None = None  # the kind of signal, by the log or the receiver
    fence: BaseGeometry | None = None
    blocked: np.ndarray | None = None  # [iy, ix] or [altitude, iy, ix]
    truth: Truth | None = None
    main_layer: tuple[int, int] | None = None  # the layer of map.npz, if not the one with most readings
    user_min_sinr_db: float | None = None

    def __post_init__(self) -> None:
        """The layers take on what is asked of them here, so that their file answers as the pages do."""
        layers = weighed(self.layers, self.samples)
        min_sinr_db = self.signal.min_sinr_db(self.user_min_sinr_db) if layers.sinr else None
        object.__setattr__(self, "layers", replace(layers, min_sinr_db=min_sinr_db, area=self.fence))

    @cached_property
    def signal(self) -> Signal:
        kind = self.settings.signal_kind
        return signal_of(self.detected_kind if kind == "auto" else kind, self.layers.best_server.rss_dbm)

    @property
    def threshold_db(self) -> float | None:
        """The user's, else the signal's usual one. Uncalibrated levels have none."""
        return self.signal.usual_threshold_db if self.user_threshold_db is None else self.user_threshold_db

    @property
    def title(self) -> str:
        return plain_text(self.settings.title) or "Radio coverage survey"

    @cached_property
    def names(self) -> list[str]:
        """The transmitters' names, fit to be shown."""
        return [plain_text(name, MAX_NAME_LENGTH) for name in self.layers.transmitter_names]

    @cached_property
    def altitude_names(self) -> list[str]:
        return [f"{round(z_m, 1):g} m" if np.isfinite(z_m) else "unknown altitude" for z_m in self.layers.altitudes_m]

    @property
    def has_altitudes(self) -> bool:
        return bool(np.isfinite(self.layers.altitudes_m).all())

    @cached_property
    def readings(self) -> Samples:
        """The samples that were taken on the map, and not in transit."""
        kept = (self.samples.source != TRANSIT) & self.layers.grid.contains(self.samples.position_m[:, :2])
        return self.samples if kept.all() else self.samples[kept]

    @cached_property
    def measured_db(self) -> np.ndarray:
        """[transmitter, altitude, iy, ix]: the mean of the levels that were read in each cell, else NaN."""
        layers = self.layers
        readings = self.readings.of(self.layers.transmitter_names)
        sum_db = np.zeros(layers.rss_dbm.shape)
        count = np.zeros(layers.rss_dbm.shape, np.float32)
        for first in range(0, len(readings), BLOCK_ROWS):
            block = readings[first : first + BLOCK_ROWS]
            heard = block[np.abs(block.rss_dbm) < MAX_LEVEL_DB]
            altitude = reading_altitude(heard.position_m[:, 2], layers.altitudes_m)
            at = heard.transmitter, altitude, *layers.grid.cells_at(heard.position_m[:, :2]).T
            np.add.at(sum_db, at, heard.rss_dbm)
            np.add.at(count, at, 1)
        count[count == 0] = np.nan
        return np.divide(sum_db, count, out=count)

    @cached_property
    def check(self) -> SiteCheck:
        return SiteCheck(self.layers, self.threshold_db, self.settings.required_share, self.fence, self.blocked)

    @property
    def first_altitude(self) -> int:
        """The index of the altitude to show first: the one with most readings."""
        return int(self.layers.count.sum((0, 2, 3)).argmax())

    @cached_property
    def tracks(self) -> list[Track]:
        """One for each altitude."""
        return find_tracks(self.readings, self.layers, self.check.reach_m)

    @property
    def chance(self) -> np.ndarray | None:
        """[altitude, iy, ix]: the probability of coverage. None without a threshold."""
        return self.check.chance

    @cached_property
    def _holes(self) -> tuple[list[Hole], list[int]]:
        return (
            ([], []) if self.threshold_db is None else find_holes(self.layers, self.threshold_db, self.check.surveyed)
        )

    @property
    def holes(self) -> list[Hole]:
        """The largest, largest first."""
        return self._holes[0]

    @property
    def hole_counts(self) -> list[int]:
        """At each altitude. Empty without a threshold."""
        return self._holes[1]

    @cached_property
    def served_cells(self) -> np.ndarray:
        """[transmitter]: in how many surveyed cells each is the strongest."""
        server = self.layers.best_server.transmitter[self.check.surveyed]
        return np.bincount(server[server >= 0], minlength=len(self.names))

    @cached_property
    def ranking(self) -> np.ndarray:
        """The transmitters' indices, from the one that serves most."""
        return np.lexsort((-self.layers.count.sum((1, 2, 3)), -self.served_cells))

    @cached_property
    def key_order(self) -> np.ndarray:
        """The ranking, but those with a colour of their own keep their order, so that live colours do not swap."""
        own = len(self.names) if len(self.names) <= len(SERVER_COLOURS) else len(SERVER_COLOURS) - 1
        return np.r_[np.sort(self.ranking[:own]), self.ranking[own:]]

    @cached_property
    def server_shade(self) -> np.ndarray:
        """[transmitter]: each one's index into SERVER_COLOURS."""
        return np.minimum(np.argsort(self.key_order), len(SERVER_COLOURS) - 1)

    @cached_property
    def truth_db(self) -> np.ndarray | None:
        """[transmitter, altitude, iy, ix]: the truth of each layer, NaN where it has none."""
        truth = self.truth
        layers = self.layers
        if truth is None:
            return None
        centres_m = layers.grid.centres_m()
        iy, ix = np.moveaxis(truth.grid.cells_at(centres_m), -1, 0)
        weights = altitude_weights(np.nan_to_num(layers.altitudes_m), truth.altitudes_m)
        levels_db = np.full(layers.rss_dbm.shape, np.nan, np.float32)
        known = {name: index for index, name in enumerate(truth.transmitter_names)}
        for index, name in enumerate(layers.transmitter_names):
            if name in known or len(known) == len(levels_db) == 1:
                levels_db[index] = np.tensordot(weights.T, truth.rss_dbm[known.get(name, 0)][:, iy, ix], 1)
        levels_db[..., ~truth.grid.contains(centres_m)] = np.nan
        return levels_db

    def describe_hole(self, hole: Hole) -> dict[str, Any]:
        """The hole as metrics.json and holes.geojson give it."""
        return {
            **describe_place(self.layers, hole.altitude, hole.area_m2, hole.middle_m),
            "weakest_db": None if hole.weakest_db is None else round(hole.weakest_db, 1),
            "coverage_probability": round(hole.chance, 3),
            "unheard_share": round(hole.unheard_share, 3),
            "cause": hole.cause,
            "lowest_sinr_db": None if hole.lowest_sinr_db is None else round(hole.lowest_sinr_db, 1),
        }

    @cached_property
    def places_to_fly(self) -> list[dict[str, Any]]:
        """The largest parts of what keeps the verdict undecided, as metrics.json gives them."""
        if self.check.verdict != "undecided":
            return []
        patches = find_patches(self.layers.grid, self.check.unsettled, PLACES_TO_FLY)[0]
        places = [(patch.altitude, patch.area_m2, patch.middle_m) for patch in patches]
        for part in shapely.get_parts(self.check.off_the_map):
            if part.area:
                places.append((self.first_altitude, part.area, part.representative_point().coords[0]))
        places.sort(key=lambda place: -place[1])
        return [describe_place(self.layers, *place) for place in places[:PLACES_TO_FLY]]


def describe_place(layers: Layers, altitude: int, area_m2: float, middle_m: tuple[float, float]) -> dict[str, Any]:
    altitude_m = float(layers.altitudes_m[altitude])
    latitude, longitude = layers.anchor.to_geographic(middle_m).round(7).tolist() if layers.anchor else (None, None)
    return {
        "altitude_m": altitude_m if np.isfinite(altitude_m) else None,
        "area_m2": round(area_m2, 2),
        "x_m": round(middle_m[0], 2),
        "y_m": round(middle_m[1], 2),
        "latitude": latitude,
        "longitude": longitude,
    }
