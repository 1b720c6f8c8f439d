"""A random survey of one traced transmitter as it is flown in the field: several altitudes, a clock and a floor."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from radiomap_core.layers import nearest_altitude
from radiomap_core.samples import FLIGHT, UNNAMED, Samples
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.training.fields import log_uniform, shadowing
from radiomap_reconstructor.training.flights import drift, rough_noise
from radiomap_reconstructor.training.library import SITE_SIDE, Library, TracedTransmitter

CLEARANCE_M = 5.0
FEWEST_HEARD = 0.04  # share of cells; a transmitter that is heard less is drawn again
PLACED, MISPLACED = 0.62, 0.12  # shares of surveys that know the transmitter's position, and of those that are wrong
ROUGH, FLOORED, CUT_SHORT = 0.15, 0.8, 0.15


@dataclass(frozen=True)
class SiteSurvey:
    passes: Observations
    truth_db: np.ndarray  # [plane, iy, ix]
    flyable: np.ndarray  # likewise


def survey_site(library: Library, rng: np.random.Generator) -> SiteSurvey:
    """Draw a transmitter, some of its altitudes, a track and a receiver."""
    for _ in range(20):
        traced, floor_db = library.sites[rng.integers(len(library.sites))], rng.uniform(-98, -82)
        if np.mean(traced.rss_dbm > floor_db) > FEWEST_HEARD:
            break
    rough, floored = rng.random(2) < (ROUGH, FLOORED)
    truth = _part(traced, rng)
    truth_db = truth.rss_dbm[0]
    if rough or not floored:  # real shadows are filled in by diffraction and scattering
        truth_db[:] = 10 * np.log10(10 ** (truth_db / 10) + 10 ** ((floor_db + rng.uniform(-6, 10)) / 10))
    if rough:
        truth_db += shadowing(truth.grid.shape, rng) + [0.6 * shadowing(truth.grid.shape, rng) for _ in truth_db]
    flyable = ~np.array([truth.blocked(CLEARANCE_M, altitude_m) for altitude_m in truth.altitudes_m])

    position_m = _track_m(truth, rng)
    cells, time_s = truth.grid.cells_at(position_m[:, :2]), np.arange(len(position_m)) * log_uniform(rng, 0.6, 1.6)
    levels_db = truth.levels_at(position_m)[0] + (rough_noise(cells, rng) if rough else _errors_db(len(cells), rng))
    heard_db = np.where(floored & (levels_db < floor_db), np.nan, levels_db)
    flown = _stretches(len(cells), rng) if rng.random() < (0.6 if rough else 0.03) else np.ones(len(cells), bool)
    assert truth.height_m is not None
    clear = flown & (truth.height_m[tuple(cells.T)] + CLEARANCE_M <= position_m[:, 2])
    samples = Samples(time_s, position_m, heard_db, np.full(len(cells), FLIGHT))[clear if clear.any() else flown]

    far_m = log_uniform(rng, 60, 1000)
    error_m = (far_m, far_m, 10) if rng.random() < MISPLACED else np.multiply((4, 4, 1.5), rng.random())
    x, y, z = rng.normal(traced.place_m, error_m).tolist()
    source_m = (x, y, z) if rng.random() < PLACED else None
    passes = Observations.of_samples(samples, truth.grid, truth.altitudes_m, floor_db if floored else None, source_m)
    wanted = nearest_altitude(passes.planes_m, truth.altitudes_m)
    return SiteSurvey(
        passes, truth_db[wanted], flyable[wanted] & np.isin(passes.planes_m, truth.altitudes_m)[:, None, None]
    )


def _part(traced: TracedTransmitter, rng: np.random.Generator) -> Truth:
    """A square of the site, at all of its altitudes, one or some."""
    total = len(traced.altitudes_m)
    count = rng.choice([total, 1, int(rng.integers(1, total + 1))], p=[0.45, 0.4, 0.15])
    planes = np.sort(rng.choice(total, count, replace=False))
    corner = rng.integers(0, np.array(traced.grid.shape) - SITE_SIDE + 1)
    window, cell_m = tuple(slice(low, low + SITE_SIDE) for low in corner), traced.grid.resolution_m
    x, y = (traced.grid.origin_m + corner[::-1] * cell_m).tolist()
    levels_db = traced.rss_dbm[planes][(None, slice(None), *window)].astype(float)
    return Truth(
        Grid((SITE_SIDE, SITE_SIDE), cell_m, (x, y)),
        levels_db,
        (UNNAMED,),
        traced.altitudes_m[planes],
        traced.height_m[window],
    )


def _track_m(truth: Truth, rng: np.random.Generator) -> np.ndarray:
    """(n, 3) positions of the readings, about one a cell."""
    sides = 14 * 2 ** np.clip(rng.normal(0, 0.4), -1.5, 1)  # the track's length, in sides of the area
    layers = len(truth.altitudes_m)
    corners = _lanes(sides, layers, rng) if rng.random() < 0.45 else _tour(sides, layers, rng)
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0) * (1, 1, 0.15), axis=1).cumsum()]
    step = (1 if rng.random() < 0.7 else log_uniform(rng, 0.4, 2)) / SITE_SIDE
    places = np.arange(0, along[-1], step)
    if rng.random() < CUT_SHORT:
        places = places[: max(3, round(len(places) * rng.random()))]
    x, y, layer = (np.interp(places, along, axis) for axis in corners.T)
    xy_m = truth.grid.origin_m + np.clip(np.c_[x, y], 0.001, 0.999) * SITE_SIDE * truth.grid.resolution_m
    return np.c_[xy_m, np.interp(layer, np.arange(layers), truth.altitudes_m)]


def _lanes(sides: float, layers: int, rng: np.random.Generator) -> np.ndarray:
    """The corners of a stack of lawnmowers, as shares of the side and the layer's number."""
    lanes, inset, stagger = (
        max(round(sides * 0.9), 2),
        rng.uniform(0, 0.1),
        rng.choice([0, rng.uniform(0.1, 0.25)], p=[0.25, 0.75]),
    )
    crossed, skipped = rng.random() < 0.15, rng.integers(layers) if layers > 2 and rng.random() < 0.15 else -1
    corners, ends = [], [inset, 1 - inset]
    for layer, own in enumerate(np.array_split(np.arange(lanes), layers)):
        for lane in np.arange(len(own) * (layer != skipped))[:: (-1) ** layer]:
            y = (lane + 0.5 - (-1) ** layer * stagger) / len(own)
            corners += [(y, x, layer) if crossed and layer % 2 else (x, y, layer) for x in ends]
            ends.reverse()
    return np.array(corners, float)


def _tour(sides: float, layers: int, rng: np.random.Generator) -> np.ndarray:
    """The same for a rounded tour through spread-out waypoints, which climbs and sinks on its way."""
    rounds: list[list[list[float]]] = []
    for _ in range(laps := int(rng.integers(1, layers + 1))):
        across = max(round(sides / laps), 2)
        left = ((np.argwhere(np.ones((across, across))) + rng.random((across**2, 2))) / across).tolist()
        tour = rounds[-1][-1:] if rounds else [left.pop(0)]
        while left:
            tour.append(left.pop(int(np.square(np.subtract(left, tour[-1])).sum(1).argmin())))
        rounds.append(tour)
    xy = np.vstack(rounds)
    share = np.linspace(0, 1, len(xy))
    if rng.random() < 0.5:
        layer = (layers - 1) * (0.5 - 0.6 * np.cos(share * np.pi * rng.uniform(1, 12)))
    else:
        layer = np.floor(share * layers) + rng.normal(0, 0.4, len(xy)) * rng.integers(2)
    corners = np.repeat(np.c_[xy, np.clip(layer, 0, layers - 1)], 6, axis=0)
    return ndimage.gaussian_filter1d(corners, 2.5, axis=0, mode="nearest")


def _errors_db(n: int, rng: np.random.Generator) -> np.ndarray:
    noise_db = rng.uniform(1.5, 3.5) if rng.random() < 0.7 else rng.uniform(0, 5)
    drift_db = rng.uniform(0.5, 3) * (rng.random() < 0.75)
    return rng.normal(0, noise_db, n) + drift_db * drift(n, log_uniform(rng, 8, 50), rng)


def _stretches(n: int, rng: np.random.Generator) -> np.ndarray:
    """Which readings a log with long gaps keeps."""
    stretch = np.arange(n) // rng.integers(10, 60)
    return np.isin(stretch, rng.permutation(stretch[-1] + 1)[: 1 + round(stretch[-1] * rng.uniform(0.2, 0.6))])
