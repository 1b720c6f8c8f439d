"""A reconstructed map with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.tails import chance_above


@dataclass(frozen=True)
class PriorCheck:
    """How the prior and kriging did on measured cells that were hidden from both."""

    cells: int
    prior_rmse_db: float
    kriging_rmse_db: float
    kriging_weight: float  # kriging's share of the final map
    std_scale: float  # the factor that was applied to the uncertainty
    buildings_used: bool | None = None  # False where they made it worse; None without them, or without a place

    @property
    def leans_on_kriging(self) -> bool:
        return self.kriging_weight > 0.5

    @property
    def error_db(self) -> float:
        """Of whichever makes most of the map, the method or kriging."""
        return self.kriging_rmse_db if self.leans_on_kriging else self.prior_rmse_db

    def describe(self) -> str:
        """One line with the two errors, and what was done about them."""
        errors = f"error on {self.cells:,} held-out cells: {self.prior_rmse_db:.2f} dB"
        errors += f", against kriging's {self.kriging_rmse_db:.2f} dB"
        if self.buildings_used is False:
            errors += "; the buildings' shadows made it worse, and were left out"
        if self.kriging_weight < 0.005:
            return errors
        verdict = "does not suit" if self.leans_on_kriging else "only partly suits"
        return f"{errors}; the prior {verdict} this site, so {self.kriging_weight:.0%} of the map is kriging"


@dataclass(frozen=True)
class Estimate:
    """One transmitter at one altitude. Arrays are [iy, ix]."""

    grid: Grid
    rss_dbm: np.ndarray
    std_db: np.ndarray  # uncertainty of the map itself
    noise_db: float  # scatter of a measured cell around the map
    count: np.ndarray  # readings per cell
    anchor: Anchor | None = None
    altitude_m: float | None = None
    check: PriorCheck | None = None  # None where no samples were held out
    unheard: np.ndarray | None = None  # cells around readings that had no level, where no floor explains them
    tails: np.ndarray | None = None  # the shape of each cell's distribution, as `radiomap_core.tails` describes it

    def coverage_probability(self, threshold_db: float) -> np.ndarray:
        """Per cell, the probability that the level is at least the threshold; zero where it was unheard."""
        chance = chance_above(threshold_db, self.rss_dbm, self.std_db, self.tails)
        return chance if self.unheard is None else np.where(self.unheard, 0.0, chance)

    def expected_error_db(self, blocked: np.ndarray | None = None) -> float:
        """The root mean square error that the uncertainty predicts, over the cells that are not blocked."""
        std_db = self.std_db if blocked is None or blocked.all() else self.std_db[~blocked]
        return float(np.sqrt(np.mean(np.square(std_db))))
