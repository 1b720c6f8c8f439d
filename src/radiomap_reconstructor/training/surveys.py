"""A random survey with its truth: of summed transmitters as in the paper, or of one as it is flown in the field."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from radiomap_core.layers import nearest_altitude
from radiomap_core.samples import FLIGHT, UNNAMED, Samples
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.training.fields import Shape, city, log_uniform, open_field, shadowing
from radiomap_reconstructor.training.flights import measure, rough_noise
from radiomap_reconstructor.training.library import SITE_SIDE, Library, SiteTransmitter
from radiomap_reconstructor.training.open_sites import open_site
from radiomap_reconstructor.training.site_flights import errors_db, stretches, track_m, uneven_m

TIMED = 0.3  # share of surveys of summed maps whose readings have times
CLEARANCE_M = 5.0
FEWEST_HEARD = 0.04  # share of cells; a transmitter that is heard less is drawn again
PLACED = 0.62  # share of surveys that know the transmitter's position
MISPLACED = 0.12  # share of those positions that are wrong
# Shares of sites. Open ones always have rough receivers.
OPEN = 0.2
ROUGH = 0.1
FLOORED = 0.8
MODELLED = 0.6  # have a model of the buildings
MISMODELLED = 0.15  # share of those models that are shifted, or of another place


@dataclass(frozen=True)
class Survey:
    observations: Observations
    truth_db: np.ndarray  # [plane, iy, ix]
    scored: np.ndarray  # likewise: where a drone can fly
    smooth: bool = False  # a summed map without shadowing
    place_m: np.ndarray | None = None  # where a site's transmitter truly is
    misplaced: bool = False  # a position that the observations give is far from that


def draw_survey(
    library: Library, shape: Shape | None, rng: np.random.Generator, uneven: bool = False, shared_band: bool = False
) -> Survey:
    """Of a summed map of that shape, or without one of a site.

    An `uneven` flight neglects some of a site's altitudes. In a `shared_band` other transmitters add to its level.
    """
    return _survey_site(library, uneven, shared_band, rng) if shape is None else _survey_map(library, shape, rng)


def _survey_map(library: Library, shape: Shape, rng: np.random.Generator) -> Survey:
    rough = rng.random() < (0.06 if min(shape) > 64 else 0.65)
    truth_db = open_field(shape, rng) if rough and rng.random() < 0.6 else city(library, shape, rng)
    if rough:
        truth_db = truth_db + shadowing(shape, rng)
    observations = measure(truth_db, rough, rng.random() < TIMED, rng)
    return Survey(observations, truth_db[None], np.ones(observations.shape, bool), smooth=not rough)


def _survey_site(library: Library, uneven: bool, shared_band: bool, rng: np.random.Generator) -> Survey:
    """Draw a transmitter, some of its altitudes, a track and a receiver."""
    in_the_open, rough, floored, misplaced = (rng.random(4) < (OPEN, ROUGH, FLOORED, MISPLACED)).tolist()
    for _ in range(20):
        traced = open_site(rng) if in_the_open else library.sites[rng.integers(len(library.sites))]
        floor_db = rng.uniform(-98, -82)
        if np.mean(traced.rss_dbm > floor_db) > FEWEST_HEARD:
            break
    if shared_band:
        traced = library.with_neighbours(traced, rng)
    rough = rough or in_the_open
    truth = _part(traced, rng)
    truth_db = truth.rss_dbm[0]
    if rough or not floored:  # real shadows are filled in by diffraction and scattering
        truth_db[:] = 10 * np.log10(10 ** (truth_db / 10) + 10 ** ((floor_db + rng.uniform(-6, 10)) / 10))
    if rough:
        truth_db += shadowing(truth.grid.shape, rng) + [0.6 * shadowing(truth.grid.shape, rng) for _ in truth_db]
        truth_db += rng.normal(0, rng.uniform(0, 2), (len(truth_db), 1, 1))  # altitudes flown on different days
    flyable = ~np.array([truth.blocked(CLEARANCE_M, altitude_m) for altitude_m in truth.altitudes_m])

    position_m = track_m(truth.grid, uneven_m(truth.altitudes_m, rng) if uneven else truth.altitudes_m, rng)
    cells = truth.grid.cells_at(position_m[:, :2])
    time_s = np.arange(len(position_m)) * log_uniform(rng, 0.6, 1.6)
    levels_db = truth.levels_at(position_m)[0] + (rough_noise(cells, rng) if rough else errors_db(len(cells), rng))
    heard_db = np.where(floored & (levels_db < floor_db), np.nan, levels_db)
    flown = stretches(len(cells), rng) if rng.random() < (0.6 if rough else 0.03) else np.ones(len(cells), bool)
    assert truth.height_m is not None
    clear = flown & (truth.height_m[tuple(cells.T)] + CLEARANCE_M <= position_m[:, 2])
    samples = Samples(time_s, position_m, heard_db, np.full(len(cells), FLIGHT))[clear if clear.any() else flown]

    far_m = log_uniform(rng, 60, 1000)
    error_m = (far_m, far_m, 10) if misplaced else np.multiply((4, 4, 1.5), rng.random())
    x, y, z = rng.normal(traced.place_m, error_m).tolist()
    source_m = (x, y, z) if rng.random() < PLACED else None
    observations = Observations.of_samples(
        samples, truth.grid, truth.altitudes_m, floor_db if floored else None, source_m
    )
    if rng.random() < MODELLED:
        observations = replace(observations, buildings_m=_building_model_m(library, truth.height_m, rng))
    wanted = nearest_altitude(observations.planes_m, truth.altitudes_m)
    scored = flyable[wanted] & np.isin(observations.planes_m, truth.altitudes_m)[:, None, None]
    return Survey(observations, truth_db[wanted], scored, place_m=traced.place_m, misplaced=misplaced)


def _building_model_m(library: Library, height_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The heights as a user's model has them: with errors, and often as the tallest roof that touches each cell."""
    if rng.random() < MISMODELLED:
        other_m = library.sites[rng.integers(len(library.sites))].height_m[:SITE_SIDE, :SITE_SIDE]
        shift = rng.normal(0, log_uniform(rng, 1, 12), 2).round()
        height_m = other_m if rng.random() < 0.3 else ndimage.shift(height_m, shift, order=0)
    if rng.random() < 0.3:
        height_m = np.where(rng.random(height_m.shape) < 0.6, ndimage.maximum_filter(height_m, 3), height_m)
    if rng.random() < 0.15:  # as from a count of storeys
        height_m = height_m * np.exp(0.8 * ndimage.gaussian_filter(rng.normal(0, 2, height_m.shape), 2))
    return np.where(height_m > 0, rng.normal(height_m, rng.uniform(0, 1.5)), 0).clip(0)


def _part(traced: SiteTransmitter, rng: np.random.Generator) -> Truth:
    """A square of the site, at all of its altitudes, one or some."""
    total = len(traced.altitudes_m)
    count = rng.choice([total, 1, int(rng.integers(1, total + 1))], p=[0.45, 0.4, 0.15])
    planes = np.sort(rng.choice(total, count, replace=False))
    corner = rng.integers(0, np.array(traced.grid.shape) - SITE_SIDE + 1)
    window = tuple(slice(low, low + SITE_SIDE) for low in corner)
    cell_m = traced.grid.resolution_m
    x, y = (traced.grid.origin_m + corner[::-1] * cell_m).tolist()
    levels_db = traced.rss_dbm[planes][(None, slice(None), *window)].astype(float)
    return Truth(
        Grid((SITE_SIDE, SITE_SIDE), cell_m, (x, y)),
        levels_db,
        (UNNAMED,),
        traced.altitudes_m[planes],
        traced.height_m[window],
    )
