"""The link along a route in each drawn map. An outage is a stretch where no transmitter reaches the threshold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from radiomap.pipelines.route.stretches import SHORTEST_M, Stretches
from radiomap_core.layers import Layers

Verdict = Literal["pass", "fail", "unknown"]
BAND = (5, 50, 95)  # percentiles


@dataclass(frozen=True)
class Profile:
    """One entry for each of n stretches. Levels are NaN where the map says nothing, or nothing was heard."""

    stretches: Stretches
    transmitter_names: tuple[str, ...]
    server: np.ndarray  # index of the transmitter that is strongest on average; -1 for none
    rss_dbm: np.ndarray  # the median of the strongest level
    low_dbm: np.ndarray  # its 5th percentile
    high_dbm: np.ndarray  # and its 95th
    outage_chance: np.ndarray  # NaN where unknown, and 1 where nothing was heard
    mean_dbm: np.ndarray  # [transmitter, n]; minus infinity where unheard or unknown


@dataclass(frozen=True)
class Link:
    profile: Profile
    longest_m: np.ndarray  # [draw]: the longest outage in each map

    @property
    def outage_chance(self) -> float:
        """The share of the maps with an outage anywhere on the known stretches; NaN where none is known."""
        return float(np.mean(self.longest_m > 0)) if self.profile.stretches.known.any() else np.nan

    def verdict(self, max_risk: float, heights_in_doubt: bool) -> Verdict:
        """An outage on the known part fails the route, whatever the rest holds."""
        if self.outage_chance > max_risk + 1e-9 and not heights_in_doubt:
            return "fail"
        return "pass" if self.profile.stretches.known.all() and not heights_in_doubt else "unknown"


@dataclass(frozen=True)
class Handover:
    at_m: float  # along the route
    from_transmitter: str
    to_transmitter: str


def link_along(layers: Layers, stretches: Stretches, threshold_db: float) -> Link:
    """Read every one of `layers.draws_dbm` along the stretches. A transmitter cannot serve where it was unheard."""
    assert layers.draws_dbm is not None
    # A vertical route has no length when it is flown level, and can still have an outage.
    known, lengths_m = stretches.known, np.maximum(np.diff(stretches.edges_m), SHORTEST_M)
    serves = known if layers.unheard is None else known & (stretches.blend(layers.unheard) == 0)
    best_dbm, mean_dbm = np.empty((len(layers.draws_dbm), len(known)), np.float32), np.zeros(1)
    longest_m = np.empty(len(best_dbm))
    for number, draw in enumerate(layers.draws_dbm):
        levels_dbm = np.where(serves, stretches.blend(draw), -np.inf)
        best_dbm[number], mean_dbm = levels_dbm.max(0), mean_dbm + levels_dbm / len(best_dbm)
        longest_m[number] = _longest_run(known & (best_dbm[number] < threshold_db), lengths_m)
    served = np.isfinite(best_dbm[0])
    low, middle, high = np.where(served, np.percentile(np.where(served, best_dbm, 0), BAND, axis=0), np.nan)
    chance = np.where(known, np.mean(best_dbm < threshold_db, axis=0), np.nan)
    server = np.where(served, mean_dbm.argmax(0), -1)
    return Link(Profile(stretches, layers.transmitter_names, server, middle, low, high, chance, mean_dbm), longest_m)


def _longest_run(out: np.ndarray, lengths_m: np.ndarray) -> float:
    total_m = np.cumsum(lengths_m * out)
    return float((total_m - np.maximum.accumulate(np.where(out, 0, total_m))).max())


def find_handovers(link: Link, hysteresis_db: float) -> tuple[Handover, ...]:
    """Where, by the mean levels, another transmitter becomes stronger than the serving one by the hysteresis.

    One that took place where nothing is known is put at the end of that stretch.
    """
    profile, handovers, serving = link.profile, [], -1
    for at in np.flatnonzero(profile.server >= 0).tolist():
        best = int(profile.server[at])
        if serving < 0:
            serving = best
        elif profile.mean_dbm[best, at] > profile.mean_dbm[serving, at] + hysteresis_db:
            names = profile.transmitter_names
            handovers.append(Handover(float(profile.stretches.edges_m[at]), names[serving], names[best]))
            serving = best
    return tuple(handovers)
