"""A folder of results, opened again to plan a flight over it or to check a route against it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.roles import plain_words
from radiomap_core.files.folder import LAYERS, MAP, METRICS, SAMPLES
from radiomap_core.files.layers import load_layers
from radiomap_core.files.sample_log import read_samples
from radiomap_core.files.text import printable, read_text
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.area import MAX_ALTITUDE_M, USUAL_CEILING_M
from radiomap_core.site import SITE_FILE, Site, read_site

FROM_TAKE_OFF = re.compile(r"\b(agl|rel|relative|(above|from) (home|take ?off|ground))\b")
FROM_SEA_LEVEL = re.compile(r"\b(a?msl|asl|sea|abs|absolute|ellipsoid)\b")
LENGTH_UNIT = re.compile(r"\b(m|meters?|metres?|ft|feet)\b")


@dataclass(frozen=True)
class SavedSurvey:
    folder: Path
    layers: Layers  # `above_home` only where the unit and the reference of the altitudes are certain
    site: Site | None  # where the bridge flew it
    metrics: dict[str, Any]  # empty where there is no readable metrics.json
    height_doubt: str  # why the altitudes are not `above_home`

    @classmethod
    def exists(cls, folder: Path) -> bool:
        return (folder / LAYERS).exists() or (folder / MAP).exists()

    @classmethod
    def open(cls, folder: Path) -> "SavedSurvey":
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
        return cls(folder, replace(layers, above_home=not doubt), site, metrics, doubt)

    @property
    def altitude_source(self) -> str:
        """Where the altitudes came from, in words."""
        recorded = printable(str(self.metrics.get("altitude_source") or ""))
        return "the last flight" if self.site else f"the map ({recorded})" if recorded else "the map"

    @cached_property
    def samples(self) -> Samples:
        """Empty where the folder has no samples.csv."""
        return read_samples(self.folder / SAMPLES) if (self.folder / SAMPLES).exists() else Samples.empty()

    @property
    def transmitters_m(self) -> dict[str, tuple[float, float, float]]:
        """The positions that the map was made with."""
        places_m = [] if self.layers.transmitters_m is None else self.layers.transmitters_m.tolist()
        known = zip(self.layers.transmitter_names, places_m, strict=False)
        return {name: (x, y, z) for name, (x, y, z) in known if np.isfinite([x, y, z]).all()}

    def anchor(self, given: tuple[float, float] | None, needed_for: str) -> Anchor:
        """The map's place on Earth, or the given one for a map in local metres."""
        if self.layers.anchor and given:
            raise RadiomapError("the map already has its place on Earth; remove --anchor")
        if anchor := Anchor(*given) if given else self.layers.anchor:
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
        names: Sequence[str] | None = None,
    ) -> Layers:
        """Map the samples on the stored grid, with what is stored unless another is given."""
        from radiomap_reconstructor.reconstructor import Reconstructor

        stored, samples = self.layers, self.samples
        if self._is_one_surface:
            position_m = np.c_[samples.position_m[:, :2], np.full(len(samples), stored.altitudes_m[0])]
            samples = replace(samples, position_m=position_m)
        if len(samples.transmitter_names) == len(stored.transmitter_names) == 1:
            samples = replace(samples, transmitter_names=stored.transmitter_names)
        samples = samples.of(names or stored.transmitter_names)
        if not len(samples):
            raise RadiomapError(f"{self.folder / SAMPLES} is missing or lacks the map's readings; restore it")
        layers = Reconstructor(settings).map_layers(
            samples,
            stored.grid,
            stored.altitudes_m if altitudes_m is None else altitudes_m,
            stored.floor_db if floor_db is None else floor_db,
            self.transmitters_m | dict(transmitters_m or {}),
        )
        if stored.unheard is not None and altitudes_m is None and floor_db is None:
            unheard = stored.unheard[[stored.transmitter_names.index(name) for name in layers.transmitter_names]]
            layers = replace(layers, unheard=unheard if layers.unheard is None else unheard | layers.unheard)
        return replace(layers, anchor=stored.anchor, above_home=stored.above_home)

    @property
    def _is_one_surface(self) -> bool:
        """Whether the map is one layer of all its samples, whatever their heights, as that of a walk over a hill is."""
        flags = self.metrics.get("settings")
        mixed = isinstance(flags, dict) and flags.get("mix")
        lone = not (self.folder / LAYERS).exists()
        return len(self.layers.altitudes_m) == 1 and bool(lone or mixed or not self.layers.above_home)


def _height_doubt(folder: Path, layers: Layers, metrics: dict[str, Any]) -> str:
    highest_m = float(layers.altitudes_m[-1])
    if not (layers.above_home and np.isfinite(highest_m)):
        recorded = printable(str(metrics.get("altitude_source") or ""))
        return "the map's log does not say for certain how high above take-off it was" + f" ({recorded})" * bool(
            recorded
        )
    if highest_m > MAX_ALTITUDE_M:
        return f"the map's {highest_m:,.0f} m cannot be metres above take-off"
    if (folder / LAYERS).exists() or "altitude_source" in metrics:
        return ""
    # A map.npz without layers.npz took any column called z as metres above take-off, and any unit as metres.
    columns = _altitude_columns(metrics)
    if columns is None:
        return f"nothing says what the map's {highest_m:,.0f} m count from" * (highest_m > USUAL_CEILING_M)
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
