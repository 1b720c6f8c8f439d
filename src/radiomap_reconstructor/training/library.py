"""The traced transmitters that training maps are composed from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.archive import MapFile
from radiomap_core.files.truth import DEFAULT_ALTITUDE_M
from radiomap_core.grid import Grid

SIDE = 128  # of the largest training map
SITE_SIDE = 64
SIMILAR = 1.12  # windows of a scene are similar when their altitudes, in cells, are within this factor
MAX_WINDOW_ODDS = 4.0  # how much more often a transmitter of a much-traced window is drawn


@dataclass(frozen=True)
class Layer:
    """One transmitter's power, scaled so that bands and cell sizes can be mixed."""

    power: np.ndarray
    source: np.ndarray  # (iy, ix) of the transmitter
    altitude: float  # cells
    scene: str
    grid: Grid


@dataclass(frozen=True)
class SiteTransmitter:
    """One transmitter of a site."""

    grid: Grid
    altitudes_m: np.ndarray
    rss_dbm: np.ndarray  # [altitude, iy, ix]
    height_m: np.ndarray  # buildings
    place_m: np.ndarray
    site: Path | None = None  # the file, if it was traced


class Library:
    """The transmitters of traced sites, and those of traced maps, which are summed."""

    def __init__(self, paths: list[Path]) -> None:
        self._by_site: dict[Path | None, list[SiteTransmitter]] = {}
        self._layers: list[Layer] = []
        for file in map(MapFile, paths):
            if file.stacked:
                self._by_site[file.path] = _read_site(file)
            else:
                self._layers += _read_layers(file)
        self.sites = [traced for site in self._by_site.values() for traced in site]
        self.has_maps = bool(self._layers)
        self._altitudes = np.log([layer.altitude for layer in self._layers])
        self._scenes = np.unique([layer.scene for layer in self._layers], return_inverse=True)[1]
        windows = [f"{layer.scene} {layer.grid} {layer.altitude}" for layer in self._layers]
        _, self._windows, sizes = np.unique(windows, return_inverse=True, return_counts=True)
        # Small groups would repeat the same few maps, so their transmitters are drawn less often.
        self._window_odds = np.minimum(sizes / sizes.min(initial=len(windows)), MAX_WINDOW_ODDS)[self._windows]
        self._similar_odds = np.sqrt([len(self._similar(index)) for index in range(len(windows))])

    def with_neighbours(self, traced: SiteTransmitter, rng: np.random.Generator) -> SiteTransmitter:
        """The transmitter with the powers of about half of the others of its site added."""
        others = [other for other in self._by_site.get(traced.site, []) if other is not traced]
        levels_db = np.array([traced.rss_dbm, *(other.rss_dbm for other in others if rng.random() < 0.5)], float)
        return replace(traced, rss_dbm=10 * np.log10((10 ** (levels_db / 10)).sum(0)))

    def from_one_window(self, transmitters: int, rng: np.random.Generator) -> list[Layer]:
        group = np.flatnonzero(self._windows == self._windows[_draw(self._window_odds, rng)])
        return [self._layers[index] for index in rng.permutation(group)[:transmitters]]

    def from_similar_windows(self, transmitters: int, rng: np.random.Generator) -> list[Layer]:
        group = self._similar(_draw(self._similar_odds, rng))
        return [self._layers[index] for index in rng.choice(group, transmitters)]

    def _similar(self, index: int) -> np.ndarray:
        near = np.abs(self._altitudes - self._altitudes[index]) < np.log(SIMILAR)
        return np.flatnonzero(near & (self._scenes == self._scenes[index]))


def _draw(odds: np.ndarray, rng: np.random.Generator) -> int:
    return int(rng.choice(len(odds), p=odds / odds.sum()))


def _read_site(file: MapFile) -> list[SiteTransmitter]:
    names, altitudes_m = file.axes
    grid = file.grid
    if min(grid.shape) < SITE_SIDE:
        raise RadiomapError(
            f"{file.path} has {grid.shape} cells; training needs sites traced with --cells {SITE_SIDE} or more"
        )
    levels_db = file.stack("rss_dbm").astype(np.float16)
    height_m = file.layer("height_m")
    places_m = file.numbers("transmitters_m", (len(names), 3))
    return [
        SiteTransmitter(grid, altitudes_m, own_db, height_m, place_m, file.path)
        for own_db, place_m in zip(levels_db, places_m, strict=True)
    ]


def _read_layers(file: MapFile) -> list[Layer]:
    """A map without layers counts as one transmitter."""
    grid = file.grid
    path = file.path
    if min(grid.shape) < SIDE:
        raise RadiomapError(f"{path} has {grid.shape} cells; training needs maps traced with --cells {SIDE} or more")
    if "layers_dbm" in file.arrays:
        sources = grid.cells_at(file.numbers("transmitters_m")[:, :2])
        levels_db = file.numbers("layers_dbm", (len(sources), *grid.shape))
        levels_db += 20 * np.log10(file.numbers("frequency_ghz", ()) * grid.resolution_m)
    else:
        levels_db = file.layer("rss_dbm")[None]
        sources = np.array([np.unravel_index(levels_db.argmax(), grid.shape)])
        levels_db -= levels_db.max() + 18  # a usual peak on the common scale
    altitude = (file.altitude_m or DEFAULT_ALTITUDE_M) / grid.resolution_m
    powers = (10 ** (levels_db / 10)).astype(np.float32)
    scene = path.stem.rstrip("0123456789")
    return [Layer(power, source, altitude, scene, grid) for power, source in zip(powers, sources, strict=True)]
