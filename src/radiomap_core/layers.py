"""Every transmitter at every altitude, on one grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit
from shapely.geometry.base import BaseGeometry

from radiomap_core.covariance import Covariance
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate, PriorCheck
from radiomap_core.evidence.findings import Evidence, Sinr
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.location import Location
from radiomap_core.samples import UNNAMED, Samples
from radiomap_core.tails import chance_above

MAX_TRANSMITTERS = 1000
MAX_ALTITUDES = 32
MAX_TOTAL_CELLS = 2**24  # transmitters x altitudes x cells
MAX_DRAWN_CELLS = 2**28  # the same, times the draws
NEAR_A_LAYER_M = 10.0
SURE_SIGMA = 2.0  # the link is as sure as the transmitter that is strongest at this many deviations under its level


@dataclass(frozen=True)
class BestServer:
    """The link: the strongest transmitter, at a level that the readings allow. Arrays are [altitude, iy, ix]."""

    transmitter: np.ndarray  # index into `Layers.transmitter_names`; -1 where every one was unheard
    rss_dbm: np.ndarray
    std_db: np.ndarray
    margin_db: np.ndarray  # over the next strongest; infinite where there is no other
    surest: np.ndarray  # the transmitter that is strongest at SURE_SIGMA; the link errs as that one does
    tails: np.ndarray | None  # that one's


@dataclass(frozen=True, eq=False)
class Layers:
    """Estimates that share a grid. Arrays are [transmitter, altitude, iy, ix]."""

    grid: Grid
    transmitter_names: tuple[str, ...]
    altitudes_m: np.ndarray  # ascending; a single NaN where the readings have no heights
    rss_dbm: np.ndarray
    std_db: np.ndarray  # uncertainty of the map itself
    count: np.ndarray  # readings that were mapped, each in the layer nearest to it
    noise_db: np.ndarray  # [transmitter]: scatter of a measured cell around the map
    anchor: Anchor | None = None
    above_home: bool = True  # False where the altitudes could count from sea level
    floor_db: float | None = None
    unheard: np.ndarray | None = None  # cells around readings that had no level, where no floor explains them
    transmitters_m: np.ndarray | None = None  # [transmitter, 3] as the user gave them; NaN where unknown
    covariances: tuple[Covariance, ...] = ()  # per transmitter; none from a method that fits none
    checks: tuple[PriorCheck | None, ...] = ()  # likewise
    draws_dbm: np.ndarray | None = None  # [draw, transmitter, altitude, iy, ix]: whole maps from the posterior
    evidence: Evidence | None = None  # what the readings themselves show
    sinr: Sinr | None = None  # where the readings have one
    min_sinr_db: float | None = None  # the SINR that coverage needs; None judges the level alone
    area: BaseGeometry | None = None  # the site that was asked about, in metres
    line: BaseGeometry | None = None  # its middle, if it is a corridor; only for the picture
    height_m: np.ndarray | None = None  # [iy, ix]: of the buildings that a map from logs was made with
    locations: tuple[Location, ...] = ()  # per transmitter, by its readings alone; none in an older file
    tails: np.ndarray | None = None  # the shape of each cell's distribution, as `radiomap_core.tails` describes it

    @classmethod
    def of(cls, estimate: Estimate, name: str = UNNAMED) -> "Layers":
        """The layers of which `estimate` is the only one."""
        return cls(
            estimate.grid,
            (name,),
            np.array([np.nan if estimate.altitude_m is None else estimate.altitude_m]),
            estimate.rss_dbm[None, None],
            estimate.std_db[None, None],
            estimate.count[None, None],
            np.array([estimate.noise_db]),
            estimate.anchor,
            above_home=estimate.altitude_m is not None,
            unheard=None if estimate.unheard is None else estimate.unheard[None, None],
            checks=(estimate.check,),
            tails=None if estimate.tails is None else estimate.tails[None, None],
        )

    def layer(self, transmitter: int, altitude: int) -> Estimate:
        """One layer, by its indices."""
        at = (transmitter, altitude)
        altitude_m = float(self.altitudes_m[altitude])
        return Estimate(
            self.grid,
            self.rss_dbm[at],
            self.std_db[at],
            float(self.noise_db[transmitter]),
            self.count[at],
            self.anchor,
            altitude_m if self.above_home and np.isfinite(altitude_m) else None,
            self.checks[transmitter] if self.checks else None,
            None if self.unheard is None else self.unheard[at],
            None if self.tails is None else self.tails[at],
        )

    @property
    def main_layer(self) -> tuple[int, int]:
        """The transmitter with the most readings above the floor, and the altitude at which it has the most."""
        heard = self.count if self.floor_db is None else self.count * (self.rss_dbm >= self.floor_db)
        readings = heard.sum((2, 3))
        transmitter = int(readings.sum(1).argmax())
        return transmitter, int(readings[transmitter].argmax())

    @cached_property
    def best_server(self) -> BestServer:
        """A transmitter cannot serve where it was unheard, and no link is better than its readings allow."""
        levels_db = self._audible(self.rss_dbm)
        best = levels_db.argmax(0)[None]
        top_db, rss_dbm, std_db = (np.take_along_axis(a, best, 0)[0] for a in (levels_db, self.rss_dbm, self.std_db))
        margin_db = rss_dbm - (np.partition(levels_db, -2, axis=0)[-2] if len(levels_db) > 1 else -np.inf)
        heard = top_db > -np.inf
        sure_db = levels_db - SURE_SIGMA * self.std_db
        surest = sure_db.argmax(0)
        if len(levels_db) > 1:
            std_db = np.minimum(std_db, (rss_dbm - sure_db.max(0)) / SURE_SIGMA)
        tails = None if self.tails is None else np.take_along_axis(self.tails, surest[None, ..., None, None], 0)[0]
        if evidence := self.evidence:
            heard &= evidence.most_db > -np.inf
            allowed_db = np.minimum(np.maximum(rss_dbm + evidence.shift_db, evidence.least_db), evidence.most_db)
            rss_dbm = np.where(heard, allowed_db, rss_dbm)
        return BestServer(np.where(heard, best[0], -1), rss_dbm, std_db, margin_db, surest, tails)

    def coverage_probability(self, threshold_db: float) -> np.ndarray:
        """[altitude, iy, ix]: the chance that the link reaches the threshold, and `min_sinr_db` where that applies."""
        return np.asarray(self.level_probability(threshold_db) * self.sinr_probability())

    def level_probability(self, threshold_db: float) -> np.ndarray:
        """The same for the level alone."""
        best = self.best_server
        chance = chance_above(self.lowest_db(threshold_db), best.rss_dbm, best.std_db, best.tails)
        return np.where(best.transmitter >= 0, chance, 0)

    def sinr_probability(self) -> np.ndarray:
        """The same for the SINR alone; 1 where it is not judged."""
        if self.sinr is None or self.min_sinr_db is None:
            return np.ones(self.rss_dbm.shape[1:])
        return self.sinr.chance(self.min_sinr_db)

    def lowest_db(self, threshold_db: float) -> float:
        """The level that coverage needs. One that the receiver could not hear covers nothing."""
        return threshold_db if self.floor_db is None else max(threshold_db, self.floor_db)

    def scores(self, draw: int) -> np.ndarray:
        """[altitude, iy, ix]: by how many deviations the link lies above its estimate in one of the draws."""
        assert self.draws_dbm is not None
        surest = self.best_server.surest[None]
        stacks = self.draws_dbm[draw], self.rss_dbm, self.std_db
        drawn_db, mean_db, std_db = (np.take_along_axis(stack, surest, 0)[0] for stack in stacks)
        return np.asarray((drawn_db - mean_db) / np.maximum(std_db, 1e-6))

    def covered_share(self, threshold_db: float, where: np.ndarray | bool = True) -> tuple[float, float, float]:
        """The expected share of the [altitude, iy, ix] cells `where` that are covered, and its 90 % interval.

        The interval comes from how the share varies between the draws, and lets unknown cells go either way. Without
        draws, or cells, its ends are NaN.
        """
        where = np.broadcast_to(where, self.rss_dbm.shape[1:])
        if not where.any():
            return np.nan, np.nan, np.nan
        chance = self.coverage_probability(threshold_db)
        share = float(chance[where].mean())
        if self.draws_dbm is None or len(self.draws_dbm) < 2:
            return share, np.nan, np.nan
        best = self.best_server
        draws = len(self.draws_dbm)
        cells = int(where.sum())
        known = where & self.evidence.known if self.evidence else where
        otherwise = self.sinr_probability() * (known & (best.transmitter >= 0))
        margin_db = best.rss_dbm - self.lowest_db(threshold_db)
        drawn = np.array([otherwise[margin_db + best.std_db * self.scores(k) >= 0].sum() for k in range(draws)])
        covered = chance[known].sum()
        reach = stdtrit(draws - 1, 0.95) * np.sqrt(np.square(drawn - covered).sum() / (draws - 1))
        low, high = np.clip([covered - reach, covered + reach + cells - known.sum()], 0, cells) / cells
        return share, float(low), float(high)

    def expected_error_db(self, blocked: np.ndarray | None = None) -> float:
        """The root mean square error that `std_db` predicts, outside the blocked [iy, ix] or [altitude, iy, ix]."""
        free = np.broadcast_to(True if blocked is None or blocked.all() else ~blocked, self.std_db.shape)
        return float(np.sqrt(np.mean(np.square(self.std_db[free]))))

    def _audible(self, levels_db: np.ndarray) -> np.ndarray:
        return levels_db if self.unheard is None else np.where(self.unheard, -np.inf, levels_db)


def altitude_weights(z_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """[altitude, n]: each ascending altitude's share in a linear blend at n heights. The outermost hold beyond."""
    if len(altitudes_m) == 1:
        return np.ones((1, len(z_m)))
    return np.array([np.interp(z_m, altitudes_m, row) for row in np.eye(len(altitudes_m))])


def nearest_altitude(z_m: np.ndarray | float, altitudes_m: np.ndarray) -> np.ndarray:
    """For each height, the index of the nearest of the ascending altitudes; 0 where the height is unknown."""
    return np.searchsorted((altitudes_m[1:] + altitudes_m[:-1]) / 2, np.nan_to_num(z_m, nan=-np.inf))


def check_near_a_layer(z_m: float | None, altitudes_m: Sequence[float]) -> None:
    """Refuse a `shown_altitude_m` that names none of the altitudes, where those are known."""
    if z_m is not None and min((abs(z_m - altitude_m) for altitude_m in altitudes_m), default=0) > NEAR_A_LAYER_M:
        listed = ", ".join(f"{altitude_m:g}" for altitude_m in altitudes_m)
        raise RadiomapError(f"shown_altitude_m is {z_m:g}, and no layer is near it; choose from {listed} m")


def reading_heights_m(z_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Unknown heights become the middle altitude. Where the altitude is unknown, all become 0."""
    middle_m = altitudes_m[len(altitudes_m) // 2]
    return np.where(np.isfinite(z_m + middle_m), z_m, np.nan_to_num(middle_m))


def reading_altitude(z_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """For each reading's height, the index of the altitude at which it is counted."""
    return nearest_altitude(reading_heights_m(z_m, altitudes_m), altitudes_m)


def most_transmitters(grid: Grid, altitudes_m: Sequence[float] | np.ndarray) -> int:
    """How many transmitters the limits allow on this grid. Refuses where that is none."""
    if len(altitudes_m) > MAX_ALTITUDES:
        raise RadiomapError(f"{len(altitudes_m)} altitudes are past the limit of {MAX_ALTITUDES}; give fewer --layer-m")
    if (cells := len(altitudes_m) * grid.size) > MAX_TOTAL_CELLS:
        raise RadiomapError(
            f"{len(altitudes_m)} altitudes of {grid.size:,} cells are past the limit of {MAX_TOTAL_CELLS:,} cells in "
            "all; give fewer --layer-m, or larger cells"
        )
    return min(MAX_TRANSMITTERS, MAX_TOTAL_CELLS // max(cells, 1))


def keep_best_heard(samples: Samples, most: int) -> tuple[Samples, list[str]]:
    """The samples of the `most` transmitters that were heard most often, and the names of the rest."""
    names = samples.transmitter_names
    heard = samples.transmitter[np.isfinite(samples.rss_dbm)]
    ranking = np.argsort(-np.bincount(heard, minlength=len(names)), kind="stable")
    return samples.of([names[i] for i in sorted(ranking[:most])]), [names[i] for i in ranking[most:]]
