"""What every method returns."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.estimate import PriorCheck


@dataclass(frozen=True)
class Result:
    rss_dbm: np.ndarray
    std_db: np.ndarray
    noise_db: float
    check: PriorCheck | None = None

    def crop(self, shape: tuple[int, ...]) -> "Result":
        window = np.s_[: shape[0], : shape[1]]
        return Result(self.rss_dbm[window].astype(float), self.std_db[window].astype(float), self.noise_db, self.check)


def scatter_db(rss_dbm: np.ndarray, observed_db: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean((observed_db - rss_dbm) ** 2)))
