"""Fitting the covariance by marginal likelihood under weak priors.

Newton's steps use the average information matrix (Gilmour, Thompson and Cullis, 1995). It needs one factorisation a
step however many parameters there are, and a handful of steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import KDTree

from radiomap_core.covariance import Covariance, ray_coordinates
from radiomap_reconstructor.methods.kriging.pairs import Pairs, noise_share
from radiomap_reconstructor.observations import Observations

# The usual value, the deviation of its logarithm, and its bounds. Deviations in dB are given as shares of the broad
# term's variance, and horizontal lengths in cells. The priors decide only when samples are few.
PRIORS = {
    "broad_m": (18.0, 1.0, 0.7, 400.0),
    "roughness": (0.15, 3.0, 1e-3, 1.0),
    "noise_db": (0.01, 4.0, 1e-5, 10.0),
    "broad_height_m": (80.0, 1.0, 3.0, 3000.0),
    "fine_db": (0.2, 1.5, 1e-4, 30.0),
    "fine_m": (5.0, 0.8, 0.5, 100.0),
    "fine_height_m": (15.0, 1.0, 1.0, 1000.0),
    "ray_db": (1.0, 1.5, 1e-3, 100.0),
    "ray_azimuth_rad": (0.8, 0.8, 0.05, 10.0),
    "ray_elevation_rad": (0.5, 0.8, 0.03, 10.0),
    "drift_db": (0.03, 2.5, 1e-7, 10.0),
    "drift_s": (20.0, 0.5, 4.0, 200.0),
    "offset_db": (0.1, 1.5, 1e-4, 30.0),
}
IN_CELLS = ("broad_m", "fine_m")
# The prior of the path-loss exponent.
FREE_SPACE = 2.0
EXPONENT_STD = 1.0
DB_PER_NEPER = 10 / np.log(10)
# A handful of samples says little about the spread, so the fit also counts this many at a typical site's.
TYPICAL_STD_DB = 6.0
TYPICAL_WEIGHT = 0.05
MAX_STEPS = 12
MAX_MOVE = 1.6  # of a parameter's logarithm
SETTLED = 0.002  # nats per parameter squared
# Nats by which a transmitter's position must improve the fit: a few readings must refute it, and many confirm it.
NEEDED_NATS = ((0, 200), (-4.0, 1.0))  # observations, and the nats for that many


@dataclass(frozen=True)
class Candidate:
    """Where the transmitter may stand."""

    place_m: tuple[float, float, float]
    std_m: float = 0.0
    nats: float = 0.0  # the evidence for it, beside the fit's


def fit_covariance(
    observations: Observations, most: int, places: Sequence[Candidate] = (), plain: bool = False
) -> Covariance:
    """The most likely covariance, from at most `most` of the observations.

    A `plain` one has only the broad term and white noise. Otherwise it has each term that can be told apart.
    Its `source_m` is the one of `places` that fits best, or None where the observations bear none of them out.
    """
    keep = _subset(observations, most)
    names = _parameters(observations, plain)
    pairs = Pairs(observations, keep, np.float32 if len(names) > 3 else np.float64)
    cost, covariance = _Fit(observations, keep, pairs, names).run()
    if not places:
        return covariance
    names += ["ray_db", "ray_azimuth_rad", "ray_elevation_rad"]
    fits = [(place, *_Fit(observations, keep, pairs, names, place.place_m).run()) for place in places]
    place, placed_cost, placed = min(fits, key=lambda fit: fit[1] - fit[0].nats)
    if cost - placed_cost + place.nats < np.interp(len(keep), *NEEDED_NATS):
        return covariance
    return replace(placed, source_std_m=place.std_m, source_nats=(cost - placed_cost) * 400 / max(len(keep), 200))


def path_loss_db(observations: Observations, covariance: Covariance) -> np.ndarray:
    """The mean level at (..., 3) positions, but for a constant: -10 n log10(distance), or zero without a source."""
    if covariance.source_m is None:
        return np.zeros(len(observations))
    log_range = ray_coordinates(observations.position_m, covariance.source_m, observations.grid.terrain)[2]
    return np.asarray(-DB_PER_NEPER * covariance.exponent * log_range)


class _Fit:
    """The parameters are the logarithms of the named ones, and last that of the broad term's variance."""

    def __init__(
        self,
        observations: Observations,
        keep: np.ndarray,
        pairs: Pairs,
        names: list[str],
        source_m: tuple[float, float, float] | None = None,
    ) -> None:
        self._pairs = pairs
        self._names = names
        self._cell_m = observations.grid.resolution_m
        self._source_m = source_m
        self._share = noise_share(observations)[keep]
        loss_db = path_loss_db(observations, Covariance(source_m=self._source_m, exponent=1.0))
        self._loss_db = (loss_db - loss_db.mean())[keep]
        self._centred_db = (observations.level_db - observations.level_db.mean())[keep]
        self._extra = TYPICAL_WEIGHT * TYPICAL_STD_DB**2 + (TYPICAL_STD_DB**2 if len(keep) < 8 else 0)
        usual, std, low, high = np.array([PRIORS[name] for name in names]).T
        self._usual = np.log(usual)
        self._precision = std**-2
        self._bounds = np.log([low, high])

    def run(self) -> tuple[float, Covariance]:
        """The least negative log posterior that was found, and its covariance."""
        logs = self._usual.copy()
        logs[self._names.index("noise_db")] += 1.5  # from too much noise, the steps are surer than from too little
        best_cost = np.inf
        best = Covariance()
        best_logs = logs
        move = 0 * logs
        for _ in range(MAX_STEPS):
            cost, covariance, gradient, information = self._evaluate(logs)
            if cost > best_cost:
                move /= 3
            else:
                best_cost = cost
                best = covariance
                best_logs = logs
                free = ~(((logs <= self._bounds[0]) & (gradient > 0)) | ((logs >= self._bounds[1]) & (gradient < 0)))
                move = np.zeros(len(logs))
                move[free] = -np.linalg.solve(information[np.ix_(free, free)], gradient[free])
                if -gradient @ move / 2 < SETTLED * len(logs) ** 2:
                    break
                move *= min(1, 2 * MAX_MOVE / np.abs(move).max())
                move = np.clip(move, -MAX_MOVE, MAX_MOVE)
            logs = np.clip(best_logs + move, *self._bounds)
        return best_cost, best

    def _covariance(self, logs: np.ndarray, variance: float = 1.0, exponent: float = FREE_SPACE) -> Covariance:
        values: dict[str, Any] = {"fine_db": 0.0, "ray_db": 0.0, "drift_db": 0.0, "offset_db": 0.0}
        for name, value in zip(self._names, np.exp(logs).tolist(), strict=True):
            scaled = value * self._cell_m if name in IN_CELLS else value
            values[name] = (value * variance) ** 0.5 if name.endswith("_db") else scaled
        return replace(Covariance(), broad_db=variance**0.5, source_m=self._source_m, exponent=exponent, **values)

    def _evaluate(self, logs: np.ndarray) -> tuple[float, Covariance, np.ndarray, np.ndarray]:
        """The cost with the variance and the exponent at their best, its gradient, and the information matrix."""
        unit = self._covariance(logs)
        n = len(self._share)
        changes: dict[str, np.ndarray] = {}
        total: np.ndarray | float = 0.0
        for name, matrix, slopes in self._pairs.terms(unit, derivatives=True):
            total = total + matrix
            changes = changes | {name: matrix} | slopes
        gram = self._pairs.with_noise(total, unit)
        factor, failed = lapack.dpotrf(gram.T, lower=True, overwrite_a=True)
        if failed:
            return np.inf, unit, 0 * logs, np.eye(len(logs))
        log_det = 2 * np.log(np.diag(factor)).sum()
        half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        inverse = half + half.T
        inverse[np.diag_indices(n)] /= 2

        exponent = FREE_SPACE
        for _ in range(1 if self._source_m is None else 3):
            residual_db = self._centred_db - exponent * self._loss_db
            weights = inverse @ residual_db
            variance = float(residual_db @ weights + self._extra) / n
            if self._source_m is not None:
                pull = inverse @ self._loss_db / variance
                fitted = exponent
                exponent = float(pull @ self._centred_db + FREE_SPACE / EXPONENT_STD**2)
                exponent /= float(pull @ self._loss_db) + EXPONENT_STD**-2
        exponent = FREE_SPACE if self._source_m is None else fitted

        precision = changes["broad_db"].dtype
        rounded = inverse.astype(precision, copy=False)
        short = weights.astype(precision)
        noise = unit.noise_db**2 * self._share
        pushed = np.array([noise * weights if k == "noise_db" else changes[k] @ short for k in self._names])
        traces = [noise @ np.diag(inverse) if k == "noise_db" else np.vdot(rounded, changes[k]) for k in self._names]
        offset = logs - self._usual
        gradient = (np.array(traces) - pushed @ weights / variance) / 2 + offset * self._precision
        along = pushed @ weights  # the part of each change that a change of the variance makes up for
        information = (pushed @ inverse @ pushed.T - np.outer(along, along) / (n * variance)) / (2 * variance)
        surprise = offset**2 @ self._precision + ((exponent - FREE_SPACE) / EXPONENT_STD) ** 2
        cost = float(n * np.log(variance) + log_det + surprise) / 2
        return cost, self._covariance(logs, variance, exponent), gradient, information + np.diag(self._precision)


def _parameters(observations: Observations, plain: bool) -> list[str]:
    """Those that the observations can show, without a transmitter's place."""
    several_planes = len(observations.planes_m) > 1
    names = ["broad_m", "roughness", "noise_db"]
    if several_planes:
        names.append("broad_height_m")
    if plain:
        return names
    if several_planes:
        names += ["fine_db", "fine_m", "fine_height_m"]
    if np.isfinite(observations.time_s).any():
        names += ["drift_db", "drift_s"]
    if np.ptp(observations.flight):
        names.append("offset_db")
    return names


def _subset(observations: Observations, most: int) -> np.ndarray:
    """Random rows, and some pairs: only neighbours tell noise from roughness, and only revisits drift from detail."""
    shuffled = np.random.default_rng(0).permutation(len(observations))
    if len(observations) <= most:
        return shuffled
    revisits = _revisits(observations)[: most // 10].ravel()
    places = np.column_stack([observations.cells, observations.z_m / observations.grid.resolution_m])[shuffled]
    chosen = np.random.default_rng(0).permutation(len(observations))[: most - most // 5 - len(revisits)]
    _, nearest = KDTree(places, balanced_tree=False).query(places[chosen[: most // 5]], k=[2])
    return np.union1d(shuffled[np.union1d(chosen, nearest)], revisits)


def _revisits(observations: Observations) -> np.ndarray:
    """(n, 2) observations of one cell at clearly different times, in a random order."""
    order = np.lexsort((observations.time_s, observations.plane, *observations.cells.T))
    same_cell = ~np.diff(np.c_[observations.cells, observations.plane][order], axis=0).any(1)
    gaps_s = np.diff(observations.time_s[order])
    apart = ~(gaps_s < PRIORS["drift_s"][0])  # an observation without a time is apart from any
    return np.random.default_rng(0).permutation(np.c_[order[:-1], order[1:]][same_cell & apart])
