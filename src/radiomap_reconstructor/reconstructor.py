"""The object that turns readings into layers, by any method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pkgutil import resolve_name

import numpy as np
from threadpoolctl import ThreadpoolController

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.evidence.findings import CALIBRATION_DB
from radiomap_core.evidence.flights import flight_offsets, levelled
from radiomap_core.evidence.scans import sinr_readings
from radiomap_core.evidence.weighing import as_sinr, usable, weigh
from radiomap_core.grid import Grid
from radiomap_core.layers import MAX_DRAWN_CELLS, Layers, most_transmitters
from radiomap_core.location import Location
from radiomap_core.samples import MAX_LEVEL_DB, Samples
from radiomap_core.signals import USUAL_MIN_SINR_DB
from radiomap_reconstructor.live import LiveMap
from radiomap_reconstructor.locating import locate
from radiomap_reconstructor.methods.kriging import reconstruct_kriging
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.methods.result import Job, Method, Result
from radiomap_reconstructor.networks.runtime import load_networks, thread_count
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.parts import Part, join_parts
from radiomap_reconstructor.selection import count_outcomes, rows_by_transmitter
from radiomap_reconstructor.settings import METHODS, ReconstructorSettings
from radiomap_reconstructor.validation import compare, hide

# With no sample at all, the map is a usual level with an uncertainty that spans what receivers report.
UNKNOWN_DBM = -70.0
UNKNOWN_STD_DB = 20.0
TALLEST_M = 900.0  # of buildings; a taller one stands for an unknown height
KEPT_MEMBER_CELLS = 2**26  # the flow's members are dropped beyond this, unless draws were asked for

Place = tuple[float, float, float]


class Reconstructor:
    """Loads the method's weights once. The same input always gives the same result."""

    def __init__(self, settings: ReconstructorSettings | None = None) -> None:
        self.settings = settings or ReconstructorSettings()
        self._networks = load_networks(self.settings)

    def reconstruct(self, grid: Grid, observed_db: np.ndarray, count: np.ndarray | None = None) -> Estimate:
        """One layer from each cell's mean `observed_db[iy, ix]`, NaN where unmeasured, and its `count` of readings."""
        if observed_db.shape != grid.shape:
            raise RadiomapError(f"the levels have the shape {observed_db.shape}, but the grid has {grid.shape}")
        observations = Observations.of_grid(
            grid, np.where(np.abs(observed_db) < MAX_LEVEL_DB, observed_db, np.nan), count
        )
        with self._job() as job:
            result = _estimate(observations, job)
        rss_dbm = result.rss_dbm[0].astype(float)
        std_db = result.std_db[0].astype(float)
        count = observations.total(observations.count)[0].astype(int)
        tails = None if result.tails is None else result.tails[0]
        return Estimate(grid, rss_dbm, std_db, result.noise_db, count, check=result.check, tails=tails)

    def map_layers(
        self,
        samples: Samples,
        grid: Grid,
        altitudes_m: Sequence[float] | np.ndarray,
        floor_db: float | None = None,
        transmitters_m: Mapping[str, Place] | None = None,
        held_out: bool = False,
        above_home: bool = True,
        live: LiveMap | None = None,
        buildings_m: np.ndarray | None = None,
    ) -> Layers:
        """Estimate every transmitter of `samples`, and their SINR, at every altitude, and weigh the evidence.

        This is the one way from readings to layers. A single NaN stands for an unknown altitude.
        Samples in transit or off the grid are left out. One without a level is below `floor_db`, or with no floor
        marks its surroundings as unheard. `transmitters_m` gives known positions by name. The flow method always
        fills `checks`, unless `check_prior` is off; `held_out` asks that of the others, at twice their time.
        Heights that are not `above_home` say nothing of where a transmitter stands.
        An update of a flight's `live` map draws nothing, and estimates only what that asks for.
        `buildings_m` are [iy, ix] heights. The flow uses their shadows, unless the check finds that they mislead.
        """
        heights_m = np.unique(np.array(altitudes_m, float))
        samples = usable(samples)
        self._check_size(grid, heights_m, len(samples.transmitter_names))
        cells = len(samples.transmitter_names) * len(heights_m) * grid.size
        if buildings_m is not None:
            buildings_m = _known_heights_m(buildings_m, grid) if above_home and np.isfinite(heights_m).all() else None

        def find(position_m: np.ndarray, level_db: np.ndarray) -> Location:
            return locate(position_m * (1, 1, 1 if above_home else np.nan), level_db, grid, floor_db)

        with self._job(0 if live else self._draws(cells)) as job:
            layers = self._map_quantity(
                samples, grid, heights_m, job, floor_db, transmitters_m or {}, held_out, live, find, buildings_m
            )
            if live:
                live.note(layers)
            if not len(sinr := usable(sinr_readings(samples))):
                return layers
            mapped = self._map_quantity(sinr, grid, heights_m, replace(job, draws=0), None, {})
        return replace(layers, sinr=as_sinr(mapped), min_sinr_db=USUAL_MIN_SINR_DB)

    def _map_quantity(
        self,
        read: Samples,
        grid: Grid,
        heights_m: np.ndarray,
        job: Job,
        floor_db: float | None,
        transmitters_m: Mapping[str, Place],
        held_out: bool = False,
        live: LiveMap | None = None,
        find: Callable[[np.ndarray, np.ndarray], Location] | None = None,
        buildings_m: np.ndarray | None = None,
    ) -> Layers:
        """Whatever `rss_dbm` holds. Flights that disagree by more than a calibration would are not averaged."""
        names = read.transmitter_names
        offsets = flight_offsets(read)
        even = levelled(read, offsets)
        samples = even if any(each.offset_db > CALIBRATION_DB for each in offsets) else read
        places = {name: _place(name, place) for name, place in transmitters_m.items() if name in names}
        rows = dict(zip(names, rows_by_transmitter(samples, grid), strict=True))
        draws_dbm = np.empty((job.draws, len(names), len(heights_m), *grid.shape), np.float32)

        def estimate(name: str) -> Part:
            source_m = places.get(name) if np.isfinite(heights_m).all() else None
            observations = Observations.of_samples(samples, grid, heights_m, floor_db, source_m, rows[name])
            result = _estimate(replace(observations, buildings_m=buildings_m), job, held_out)
            if job.draws:
                wanted = np.searchsorted(observations.planes_m, np.nan_to_num(heights_m))
                draws_dbm[:, names.index(name)] = _draws_dbm(result, observations, job)[:, wanted]
            part = Part.of(result, observations, heights_m, count_outcomes(samples, rows[name], grid, heights_m))
            return replace(part, location=find(even.position_m[rows[name]], even.rss_dbm[rows[name]])) if find else part

        if live:
            parts = live.update({name: samples.rss_dbm[own] for name, own in rows.items()}, estimate)
        else:
            parts = {name: estimate(name) for name in names}
        layers = replace(
            join_parts(parts, grid, heights_m),
            floor_db=floor_db,
            transmitters_m=np.array([places.get(name, (np.nan,) * 3) for name in parts], float),
            draws_dbm=draws_dbm if job.draws else None,
        )
        return weigh(layers, read, offsets)

    def _check_size(self, grid: Grid, heights_m: np.ndarray, transmitters: int) -> None:
        if not len(heights_m) or (len(heights_m) > 1 and not np.isfinite(heights_m).all()):
            raise RadiomapError(f"the altitudes {heights_m.tolist()} cannot be mapped; give one or more numbers")
        if not 0 < transmitters <= (most := most_transmitters(grid, heights_m)):
            raise RadiomapError(f"{transmitters:,} transmitters cannot be mapped on this grid; give 1 to {most:,}")
        if (cells := transmitters * len(heights_m) * grid.size) * self.settings.draws > MAX_DRAWN_CELLS:
            raise RadiomapError(
                f"{self.settings.draws} draws of {cells:,} cells are past the limit of {MAX_DRAWN_CELLS:,} values; "
                f"use --draws {MAX_DRAWN_CELLS // cells} or fewer layers"
            )

    def _draws(self, cells: int) -> int:
        """Those that were asked for, and for the flow at least its members, where they fit."""
        settings = self.settings
        if settings.method == "flow" and (settings.draws or settings.members * cells <= KEPT_MEMBER_CELLS):
            return max(settings.draws, settings.members)
        return settings.draws

    @contextmanager
    def _job(self, draws: int = 0) -> Iterator[Job]:
        settings = self.settings
        # The matrices are small, so BLAS threads would only spin.
        with _thread_pools().limit(limits=1, user_api="blas"), ThreadPoolExecutor(1) as pool:
            spare_core = pool if thread_count(settings.threads) > 1 else None
            yield Job(settings, self._networks, np.random.default_rng(settings.seed), draws, spare_core)


def _place(name: str, place_m: Place) -> Place:
    try:
        x, y, z = map(float, place_m)
    except (TypeError, ValueError):
        x = y = z = np.nan
    if not np.isfinite([x, y, z]).all():
        raise RadiomapError(f"the position of {name} is {place_m!r}; give its x, y and z in metres")
    return x, y, z


def _known_heights_m(buildings_m: np.ndarray, grid: Grid) -> np.ndarray:
    """A flight keeps off a building of unknown height, but no shadow is known of it."""
    if buildings_m.shape != grid.shape:
        raise RadiomapError(f"the buildings have the shape {buildings_m.shape}, but the grid has {grid.shape}")
    return np.where(buildings_m < TALLEST_M, buildings_m, 0.0)


def _estimate(observations: Observations, job: Job, held_out: bool = False) -> Result:
    if not len(observations):
        return Result(np.full(observations.shape, UNKNOWN_DBM), np.full(observations.shape, UNKNOWN_STD_DB), 0.0)
    method: Method = resolve_name(METHODS[job.settings.method])
    kriging = reconstruct_kriging
    result = method(observations, job)
    if held_out and job.settings.check_prior and not result.check and (hidden := hide(observations)):
        own_db = method(observations[~hidden.rows], job).rss_dbm
        kriged_db = own_db if method is kriging else kriging(observations[~hidden.rows], job).rss_dbm
        return replace(result, check=compare(observations[hidden.rows], own_db, kriged_db))
    return result


def _draws_dbm(result: Result, observations: Observations, job: Job) -> np.ndarray:
    """A method's own draws, or else correlated noise of its deviation around its map."""
    if result.draws_dbm is not None:
        return result.draws_dbm
    return result.rss_dbm + result.std_db * unit_noise(
        job.draws, observations.planes_m, observations.grid.shape, job.rng
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
