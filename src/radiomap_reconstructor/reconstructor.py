"""The object that turns measured cells into an estimate, by any method."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from radiomap_core.covariance import Covariance
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate, PriorCheck
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.samples import MAX_LEVEL_DB, CellMeans, Samples
from radiomap_core.scoring import rms
from radiomap_core.settings import ReconstructorSettings
from radiomap_reconstructor.methods import flow
from radiomap_reconstructor.methods.drue import reconstruct_drue
from radiomap_reconstructor.methods.kriging.nulls import NullAwareKriging
from radiomap_reconstructor.methods.kriging.solver import Kriging
from radiomap_reconstructor.methods.paper import reconstruct_paper
from radiomap_reconstructor.methods.result import Result
from radiomap_reconstructor.networks.channels import KRIGING_STD, condition
from radiomap_reconstructor.networks.runtime import load_networks, thread_count
from radiomap_reconstructor.networks.scaling import padding
from radiomap_reconstructor.validation import MIN_CELLS, check_prior

# With no sample at all, the map is a usual level with an uncertainty that spans what receivers report.
UNKNOWN_DBM, UNKNOWN_STD_DB = -70.0, 20.0
FLOW_FIT_CELLS = 250


class Reconstructor:
    def __init__(self, settings: ReconstructorSettings | None = None) -> None:
        self.settings = settings or ReconstructorSettings()
        self._networks = {} if self.settings.method == "kriging" else load_networks(self.settings)

    def reconstruct(self, grid: Grid, observed_db: np.ndarray, count: np.ndarray | None = None) -> Estimate:
        """`observed_db` is each cell's mean, NaN where unmeasured. The same input gives the same estimate."""
        if observed_db.shape != grid.shape:
            raise RadiomapError(f"the levels have the shape {observed_db.shape}, but the grid has {grid.shape}")
        measured = np.abs(observed_db) < MAX_LEVEL_DB
        observed_db = np.where(measured, observed_db, np.nan).astype(float)
        count = np.where(measured, 1 if count is None else np.maximum(count, 1), 0)
        if not measured.any():
            return Estimate(grid, np.full(grid.shape, UNKNOWN_DBM), np.full(grid.shape, UNKNOWN_STD_DB), 0.0, count)
        # The matrices are small, so BLAS threads would only spin.
        with _thread_pools().limit(limits=1, user_api="blas"):
            result = self._run(observed_db, count).crop(grid.shape)
        return Estimate(grid, result.rss_dbm, result.std_db, result.noise_db, count, check=result.check)

    def map_layers(
        self,
        samples: Samples,
        grid: Grid,
        altitudes_m: Sequence[float] | np.ndarray,
        floor_db: float | None = None,
        transmitters_m: Mapping[str, tuple[float, float, float]] | None = None,
    ) -> Layers:
        """Estimate every transmitter of `samples` at every altitude. Samples in transit are left out."""
        heights_m, names = np.unique(np.array(altitudes_m, float)), samples.transmitter_names
        nearest = np.abs(np.nan_to_num(samples.position_m[:, 2, None] - heights_m)).argmin(1)
        if floor_db is not None:
            samples = replace(samples, rss_dbm=np.nan_to_num(samples.rss_dbm, nan=floor_db))
        estimates = []
        for transmitter, altitude in np.ndindex(len(names), len(heights_m)):
            means = CellMeans(grid)
            means.add(samples[(samples.transmitter == transmitter) & (nearest == altitude)])
            estimates.append(self.reconstruct(grid, means.observed_db, means.count))
        rss_dbm, std_db, count = (
            np.reshape([getattr(e, key) for e in estimates], (len(names), len(heights_m), *grid.shape))
            for key in ("rss_dbm", "std_db", "count")
        )
        firsts, given = estimates[:: len(heights_m)], transmitters_m or {}
        return Layers(
            grid,
            names,
            heights_m,
            rss_dbm,
            std_db,
            count,
            np.array([e.noise_db for e in firsts]),
            floor_db=floor_db,
            transmitters_m=np.array([given.get(name, (np.nan,) * 3) for name in names]),
            covariances=tuple(Covariance(source_m=given.get(name)) for name in names),
            checks=tuple(e.check for e in firsts),
        )

    def _run(self, observed_db: np.ndarray, count: np.ndarray) -> Result:
        settings, rng = self.settings, np.random.default_rng(self.settings.seed)
        if settings.method == "kriging":
            kriging = Kriging(observed_db, count)
            return Result(kriging.mean_db(), kriging.std_db(), kriging.kernel.noise_db)
        margins = padding(observed_db.shape)
        observed_db, count = np.pad(observed_db, margins, constant_values=np.nan), np.pad(count, margins)
        if settings.method == "paper":
            return reconstruct_paper(observed_db, self._networks["velocity"], settings, rng)
        if settings.method == "drue":
            return reconstruct_drue(observed_db, self._networks)
        return self._flow(observed_db, count, rng)

    def _flow(self, observed_db: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> Result:
        settings, networks = self.settings, self._networks
        kriging = NullAwareKriging(observed_db, count, FLOW_FIT_CELLS)
        checker: Callable[[], PriorCheck | None]
        checker = partial(check_prior, observed_db, count, kriging.kernel, networks["source"])
        with ThreadPoolExecutor(1) as pool:
            if settings.check_prior and thread_count(settings.threads) > 1:
                checker = pool.submit(checker).result  # it needs only the kernel, so another core can run it meanwhile
            given = condition(observed_db, kriging)
            source = flow.predict_source(given, networks["source"], settings.views)
            check = checker() if settings.check_prior else None
        if check:
            source = source.corrected(check, given.kriged_db)
        elif np.count_nonzero(count) < MIN_CELLS:
            # A few samples can agree by chance, and nothing can be held out to show it.
            kriging_std_db = np.sqrt(kriging.kernel.variance) * given.features[KRIGING_STD]
            source = replace(source, std_db=np.maximum(source.std_db, kriging_std_db))
        members_db = flow.sample(source, observed_db, networks["velocity"], settings.members, settings.flow_steps, rng)
        noise_db = rms(source.noise_db[count > 0])
        return Result(members_db.mean(0), flow.deviation_db(source, members_db), noise_db, check)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
