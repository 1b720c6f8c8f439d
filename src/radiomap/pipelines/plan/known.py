"""What is known so far, on the grid and at the altitudes of the flight."""

from pathlib import Path

import numpy as np

from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.covariance import Covariance
from radiomap_core.errors import RadiomapError
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.volume import Volume
from radiomap_core.layers import Layers, most_transmitters
from radiomap_core.samples import UNNAMED
from radiomap_core.settings import LayerSettings
from radiomap_reconstructor.settings import ReconstructorSettings

SAME_LAYER_M = 3.0
UNKNOWN_DBM = -70.0
UNKNOWN_STD_DB = 10.0


def known_layers(survey: SavedSurvey | None, settings: LayerSettings, anchor: Anchor, volume: Volume) -> Layers:
    """The survey's map, made again where the settings or the altitudes ask for another; flat for a first flight."""
    names = survey.layers.transmitter_names if survey else None
    places_m = read_transmitters(Path(settings.transmitters), anchor, names) if settings.transmitters else {}
    if survey is None:
        return _nothing_known(volume, places_m, settings.floor_db)
    layers = survey.layers
    apart_m = np.abs(volume.altitudes_m[:, None] - layers.altitudes_m).min(1)
    other_heights = layers.above_home and (apart_m > SAME_LAYER_M).any() and layers.covariances and len(survey.samples)
    if other_heights or places_m or settings.floor_db not in (None, layers.floor_db):
        altitudes_m = volume.altitudes_m.tolist() if other_heights else None
        layers = survey.map_again(ReconstructorSettings(), altitudes_m, settings.floor_db, places_m)
    return _resampled(layers, volume)


def _nothing_known(volume: Volume, places_m: dict[str, tuple[float, float, float]], floor_db: float | None) -> Layers:
    names = tuple(places_m) or (UNNAMED,)
    shape = _checked_shape(len(names), volume)
    return Layers(
        volume.grid,
        names,
        volume.altitudes_m,
        np.full(shape, UNKNOWN_DBM if floor_db is None else max(UNKNOWN_DBM, floor_db + 2 * UNKNOWN_STD_DB)),
        np.full(shape, UNKNOWN_STD_DB),
        np.zeros(shape, np.int64),
        np.zeros(len(names)),
        floor_db=floor_db,
        transmitters_m=np.array([places_m.get(name, (np.nan,) * 3) for name in names]),
        covariances=tuple(Covariance(source_m=places_m.get(name)) for name in names),
    )


def _resampled(known: Layers, volume: Volume) -> Layers:
    """Each altitude takes the nearest layer. What the map does not cover is more uncertain than any cell of it."""
    grid = volume.grid
    shape = _checked_shape(len(known.transmitter_names), volume)
    centres_m = grid.centres_m()
    inside = known.grid.contains(centres_m)
    (iy, ix) = np.moveaxis(known.grid.cells_at(centres_m), -1, 0)
    if not inside.any():
        raise RadiomapError("the area does not overlap the map; check --area, or leave out DIR for a first flight")
    apart_m = np.nan_to_num(np.abs(volume.altitudes_m[:, None] - known.altitudes_m))
    if not known.above_home:  # the heights cannot be compared, so the best measured layer stands for them all
        apart_m[:] = np.arange(len(known.altitudes_m)) != known.main_layer[1]
    nearest = apart_m.argmin(1)
    mapped = np.arange(len(nearest)) == apart_m.argmin(0)[nearest]  # a layer stands for one altitude only
    at = np.s_[:, nearest[:, None, None], iy, ix]

    count = np.zeros(shape, np.int64)
    for altitude in np.flatnonzero(mapped):
        transmitter, *cells = np.nonzero(counted := known.count[:, nearest[altitude]])
        measured_m = known.grid.centres_m(np.column_stack(cells))
        kept = grid.contains(measured_m)
        here = (transmitter[kept], altitude, *grid.cells_at(measured_m[kept]).T)
        np.add.at(count, here, counted[counted != 0][kept])
    unknown_db = np.hypot(known.std_db.max((1, 2, 3)), known.rss_dbm.std((1, 2, 3)))[:, None, None, None]
    covered = inside & mapped[:, None, None]
    return Layers(
        grid,
        known.transmitter_names,
        volume.altitudes_m,
        known.rss_dbm[at],
        np.where(covered, known.std_db[at], unknown_db),
        count,
        known.noise_db,
        floor_db=known.floor_db,
        unheard=None if known.unheard is None else known.unheard[at] & inside,
        transmitters_m=known.transmitters_m,
        covariances=known.covariances,
        locations=known.locations,
        tails=None if known.tails is None else known.tails[at] * covered[..., None, None],
    )


def _checked_shape(transmitters: int, volume: Volume) -> tuple[int, ...]:
    if transmitters > (most := most_transmitters(volume.grid, volume.altitudes_m)):
        raise RadiomapError(
            f"{transmitters:,} transmitters are past the limit of {most:,} for this area and these altitudes; "
            "give a larger --resolution-m or fewer --layer-m"
        )
    return (transmitters, len(volume.altitudes_m), *volume.grid.shape)
