"""A folder of results, opened again to plan a flight over it or to check a route against it."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import maximum_filter
from shapely.geometry.base import BaseGeometry

from radiomap_core.errors import RadiomapError
from radiomap_core.evidence.weighing import sum_of_levels_db, usable, weigh, weighed
from radiomap_core.files.drawings.roles import plain_words
from radiomap_core.files.folder import LAYERS, MAP, METRICS, SAMPLES
from radiomap_core.files.layers import load_layers
from radiomap_core.files.sample_log import read_samples
from radiomap_core.files.text import printable, read_text
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import terrain_of
from radiomap_core.layers import Layers
from radiomap_core.samples import TRANSIT, Samples
from radiomap_core.settings.area import MAX_ALTITUDE_M, USUAL_CEILING_M
from radiomap_core.site import SITE_FILE, Site, read_site
from radiomap_reconstructor.settings import ReconstructorSettings

FROM_TAKE_OFF = re.compile(r"\b(agl|rel|relative|(above|from) (home|take ?off|ground))\b")
FROM_SEA_LEVEL = re.compile(r"\b(a?msl|asl|sea|abs|absolute|ellipsoid)\b")
LENGTH_UNIT = re.compile(r"\b(m|meters?|metres?|ft|feet)\b")
SAME_SUM_DB = 0.5  # how far the levels' sum may move,
ROUNDING_DB = 0.02  # plus this times the root of their number
SAME_PLACES = 0.98  # of the cells in which a map counts readings, and whose neighbourhood must hold one


@dataclass(frozen=True)
class SavedSurvey:
    folder: Path
    layers: Layers  # `above_home` only where the unit and the reference of the altitudes are certain
    samples: Samples  # empty where the folder has no samples.csv
    site: Site | None  # where the bridge flew it
    metrics: dict[str, Any]  # empty where there is no readable metrics.json
    height_doubt: str  # why the altitudes are not `above_home`
    outdated: bool = False  # the samples go on after the map, as they do when a flight is cut off

    @classmethod
    def exists(cls, folder: Path) -> bool:
        return (folder / LAYERS).exists() or (folder / MAP).exists()

    @classmethod
    def open(cls, folder: Path) -> "SavedSurvey":
        """Its layers have their evidence. Refuses a folder whose samples are not those of its map."""
        if not cls.exists(folder):
            raise RadiomapError(
                f"there is no map in {folder}; give the folder of a survey or of `radiomap reconstruct`"
            )
        layers = load_layers(folder)
        site = read_site(folder) if (folder / SITE_FILE).exists() else None
        if site and not (folder / LAYERS).exists():
            layers = replace(layers, altitudes_m=np.array([site.altitude_m]), above_home=True)
        metrics = _read_metrics(folder)
        doubt = "" if site else _height_doubt(folder, layers, metrics)
        layers = replace(layers, above_home=not doubt, area=site.fence if site else layers.area)
        if not (folder / SAMPLES).exists():
            return cls(folder, weighed(layers), Samples.empty(), site, metrics, doubt)
        survey = cls(folder, layers, read_samples(folder / SAMPLES), site, metrics, doubt)
        outdated = _check_agreement(folder, layers, survey.readings)
        layers = weigh(layers, survey.readings) if outdated or not layers.evidence else layers
        return replace(survey, layers=layers, outdated=outdated)

    def up_to_date(self, settings: ReconstructorSettings | None = None) -> "SavedSurvey":
        """With a map of all its samples."""
        if not self.outdated:
            return self
        return replace(self, layers=self.map_again(settings or ReconstructorSettings()), outdated=False)

    def located(self) -> "SavedSurvey":
        """With its transmitters' `locations`, which an older folder lacks."""
        return self if self.layers.locations else replace(self, layers=self.map_again(ReconstructorSettings()))

    @property
    def blocked(self) -> np.ndarray | None:
        """[altitude, iy, ix]: the cells in buildings, where the flight knew them."""
        height_m = self.site.height_m if self.site else self.layers.height_m
        return None if height_m is None else np.asarray(height_m > self.layers.altitudes_m[:, None, None])

    @property
    def relief_m(self) -> float:
        """How far the ground rises and falls, as the terrain or the logs showed it."""
        return max(float(self.metrics.get("relief_m") or 0), terrain_of(self.layers.grid).relief_m)

    @property
    def follows_ground(self) -> bool:
        """Whether the altitudes count from the ground under each cell, and not from a take-off."""
        return bool(self.layers.grid.terrain or self.metrics.get("above_ground"))

    @property
    def altitude_source(self) -> str:
        """Where the altitudes came from, in words."""
        recorded = printable(str(self.metrics.get("altitude_source") or ""))
        return "the last flight" if self.site else f"the map ({recorded})" if recorded else "the map"

    @cached_property
    def readings(self) -> Samples:
        """The samples as they were mapped: of the map's transmitters, and at its heights."""
        stored = self.layers
        samples = self.samples
        if self._is_one_surface:
            position_m = np.c_[samples.position_m[:, :2], np.full(len(samples), stored.altitudes_m[0])]
            samples = replace(samples, position_m=position_m)
        if len(samples.transmitter_names) == len(stored.transmitter_names) == 1:
            samples = replace(samples, transmitter_names=stored.transmitter_names)
        return usable(samples.of(stored.transmitter_names))

    @property
    def transmitters_m(self) -> dict[str, tuple[float, float, float]]:
        """The positions that the map was made with."""
        places_m = [] if self.layers.transmitters_m is None else self.layers.transmitters_m.tolist()
        known = zip(self.layers.transmitter_names, places_m, strict=False)
        return {name: (x, y, z) for name, (x, y, z) in known if np.isfinite([x, y, z]).all()}

    def anchor(self, degrees: tuple[float, float] | None, needed_for: str) -> Anchor:
        """The map's place on Earth, or the given one for a map in local metres."""
        if self.layers.anchor and degrees:
            raise RadiomapError("the map already has its place on Earth; remove --anchor")
        if anchor := Anchor(*degrees) if degrees else self.layers.anchor:
            return anchor
        raise RadiomapError(
            f"the map is in local metres, and {needed_for} latitude and longitude; "
            "say where x = y = 0 is with --anchor LATITUDE LONGITUDE"
        )

    def map_again(
        self,
        settings: ReconstructorSettings,
        altitudes_m: Sequence[float] | None = None,
        floor_db: float | None = None,
        transmitters_m: Mapping[str, tuple[float, float, float]] | None = None,
        samples: Samples | None = None,
    ) -> Layers:
        """Map the readings on the stored grid, with what is stored unless another is given."""
        from radiomap_reconstructor.reconstructor import Reconstructor

        stored = self.layers
        samples = self.readings if samples is None else samples
        if not len(samples):
            raise RadiomapError(f"{self.folder / SAMPLES} is missing or lacks the map's readings; restore it")
        layers = Reconstructor(settings).map_layers(
            samples,
            stored.grid,
            stored.altitudes_m if altitudes_m is None else altitudes_m,
            stored.floor_db if floor_db is None else floor_db,
            self.transmitters_m | dict(transmitters_m or {}),
            above_home=stored.above_home,
            buildings_m=self.site.modelled_m if self.site else stored.height_m,
        )
        min_sinr_db = stored.min_sinr_db if stored.sinr else layers.min_sinr_db
        layers = replace(layers, anchor=stored.anchor, above_home=stored.above_home)
        return replace(layers, area=stored.area, height_m=stored.height_m, min_sinr_db=min_sinr_db)

    @property
    def _is_one_surface(self) -> bool:
        """Whether the map is one layer of all its samples, whatever their heights, as that of a walk over a hill is."""
        flags = self.metrics.get("settings")
        mixed = isinstance(flags, dict) and flags.get("mix")
        lone = not (self.folder / LAYERS).exists()
        return len(self.layers.altitudes_m) == 1 and bool(lone or mixed or not self.layers.above_home)


def stored_area(log: Path, anchor: Anchor | None) -> BaseGeometry | None:
    """The fence or the area of the folder that this log is, or whose samples it is, in the anchor's metres."""
    folder = log.parent if log.name == SAMPLES else log
    area = None
    own = None
    with suppress(RadiomapError):  # the samples are worth mapping even if the files beside them are ruined
        if (folder / SITE_FILE).exists():
            site = read_site(folder)
            area = site.fence
            own = site.anchor
        elif (folder / LAYERS).exists():
            layers = load_layers(folder)
            area = layers.area
            own = layers.anchor
    if area is None or own is None or anchor is None:
        return area
    return shapely.transform(area, lambda xy_m: anchor.to_local(*own.to_geographic(xy_m).T))


def _check_agreement(folder: Path, layers: Layers, readings: Samples) -> bool:
    """Refuse readings that are not those of the map. True if they hold those and more."""

    def refusal(cause: str) -> RadiomapError:
        return RadiomapError(
            f"{folder / SAMPLES} does not agree with the map beside it: {cause}. Restore the folder, or map the logs "
            "again with `radiomap reconstruct`"
        )

    counted = readings[(readings.source != TRANSIT) & (np.isfinite(readings.rss_dbm) | (layers.floor_db is not None))]
    grid = layers.grid
    mapped = layers.count.sum((1, 2, 3))
    west, south, east, north = grid.bounds_m
    xy_m = counted.position_m[:, :2]
    depth_m = np.minimum(xy_m - (west, south), (east, north) - xy_m).min(1)  # the file rounds to a millimetre
    held = np.bincount(counted.transmitter[depth_m >= -1e-3], minlength=len(mapped))
    if (held < mapped).any():
        raise refusal(f"it lacks {np.maximum(mapped - held, 0).sum():,} of the map's {mapped.sum():,} readings")
    visited = np.zeros(grid.shape, bool)
    visited[tuple(grid.cells_at(xy_m).T)] = True
    measured = layers.count.any((0, 1))
    if measured.any() and maximum_filter(visited, 3)[measured].mean() < SAME_PLACES:
        raise refusal("its readings were taken elsewhere")
    if np.sum(depth_m > 1e-3) > mapped.sum() or (
        layers.sinr is None and np.isfinite(counted.link["sinr_db"][counted.link["serving"] != 0]).any()
    ):
        return True
    if layers.evidence and layers.evidence.level_sum_db is not None:
        moved_db = abs(sum_of_levels_db(readings, grid) - layers.evidence.level_sum_db)
        if moved_db > SAME_SUM_DB + ROUNDING_DB * np.sqrt(mapped.sum()):
            raise refusal("its levels are not those that were mapped")
    return False


def _height_doubt(folder: Path, layers: Layers, metrics: dict[str, Any]) -> str:
    highest_m = float(layers.altitudes_m[-1])
    if not (layers.above_home and np.isfinite(highest_m)):
        recorded = printable(str(metrics.get("altitude_source") or ""))
        doubt = "the map's log does not say for certain how high above take-off it was"
        return f"{doubt} ({recorded})" if recorded else doubt
    if highest_m > MAX_ALTITUDE_M:
        return f"the map's {highest_m:,.0f} m cannot be metres above take-off"
    if (folder / LAYERS).exists() or "altitude_source" in metrics:
        return ""
    # A map.npz without layers.npz took any column called z as metres above take-off, and any unit as metres.
    columns = _altitude_columns(metrics)
    if columns is None:
        return f"nothing says what the map's {highest_m:,.0f} m count from" if highest_m > USUAL_CEILING_M else ""
    for column in columns:
        words = plain_words(column)
        relative = FROM_TAKE_OFF.search(words) and not FROM_SEA_LEVEL.search(words)
        local = "z" in words.split() and not layers.anchor
        usual = highest_m <= USUAL_CEILING_M
        if not ((relative and (usual or LENGTH_UNIT.search(words))) or (local and usual)):
            return f"the map's {highest_m:,.0f} m are from the column {column!r}, of uncertain unit or reference"
    return ""


def _altitude_columns(metrics: dict[str, Any]) -> list[str] | None:
    """The logs' columns that gave the map its altitude; None where that is not on record."""
    try:
        columns = [log["columns"] for log in metrics.get("inputs", [])]
        return [str(named["altitude"]) for named in columns if "altitude" in named] if metrics else None
    except (TypeError, KeyError):
        return None


def _read_metrics(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(folder / METRICS)))
    except (RadiomapError, ValueError, TypeError):
        return {}
