"""The link along a route in each drawn map. An outage is a stretch where the level or the SINR is too low."""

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
    server: np.ndarray  # index of the strongest transmitter; -1 for none
    rss_dbm: np.ndarray  # the median of the strongest level
    low_dbm: np.ndarray  # its 5th percentile
    high_dbm: np.ndarray  # and its 95th
    outage_chance: np.ndarray  # NaN where unknown, and 1 where nothing was heard
    low_level_chance: np.ndarray  # the same for the level alone
    low_sinr_chance: np.ndarray  # and for the SINR alone
    sinr_db: np.ndarray  # NaN where none was read


@dataclass(frozen=True)
class Link:
    profile: Profile
    longest_m: np.ndarray  # [draw]: the longest outage in each map

    @property
    def outage_chance(self) -> float:
        """The share of the maps with an outage anywhere on the known stretches; NaN where none is known."""
        return float(np.mean(self.longest_m > 0)) if self.profile.stretches.known.any() else np.nan

    def verdict(self, max_risk: float, in_doubt: bool, heights_in_doubt: bool) -> Verdict:
        """An outage on the known part fails the route, whatever the rest holds."""
        if self.outage_chance > max_risk + 1e-9 and not heights_in_doubt:
            return "fail"
        return "pass" if self.profile.stretches.known.all() and not in_doubt else "unknown"


@dataclass(frozen=True)
class Handover:
    at_m: float  # along the route
    from_transmitter: str
    to_transmitter: str


def link_along(layers: Layers, scores: np.ndarray, stretches: Stretches, threshold_db: float) -> Link:
    """The weighed layers' link along the stretches, departing from its estimate by each of the draws' `scores`."""
    best = layers.best_server
    known = stretches.known
    served = known & (stretches.ends(best.transmitter) >= 0).all(0)
    scores = stretches.blend(scores).astype(np.float32)
    level_dbm = stretches.blend(best.rss_dbm) + stretches.blend(best.std_db) * scores
    low_level = known & (~served | (level_dbm < layers.lowest_db(threshold_db)))
    sinr_db = np.full(len(known), np.nan)
    low_sinr = np.zeros(low_level.shape, bool)
    if layers.sinr:
        sinr_db = np.where(served, stretches.blend(layers.sinr.mean_db), np.nan)
        if layers.min_sinr_db is not None:  # it errs in the same shapes as the level, but not in the same draw
            low_sinr = sinr_db + stretches.blend(layers.sinr.std_db) * np.roll(scores, 1, 0) < layers.min_sinr_db
    out = low_level | low_sinr

    # A vertical route has no length when it is flown level, and can still have an outage.
    lengths_m = np.maximum(np.diff(stretches.edges_m), SHORTEST_M)
    low, middle, high = np.where(served, np.percentile(level_dbm, BAND, axis=0), np.nan)
    chance, level_chance, sinr_chance = (np.where(known, each.mean(0), np.nan) for each in (out, low_level, low_sinr))
    server = np.where(served, stretches.nearest(best.transmitter), -1)
    names = layers.transmitter_names
    profile = Profile(stretches, names, server, middle, low, high, chance, level_chance, sinr_chance, sinr_db)
    return Link(profile, np.array([_longest_run(draw, lengths_m) for draw in out]))


def _longest_run(out: np.ndarray, lengths_m: np.ndarray) -> float:
    total_m = np.cumsum(lengths_m * out)
    return float((total_m - np.maximum.accumulate(np.where(out, 0, total_m))).max())


def find_handovers(layers: Layers, profile: Profile, hysteresis_db: float) -> tuple[Handover, ...]:
    """Where the logged serving cell changes; where none was logged, where another leads by the hysteresis.

    One that took place where nothing is known is put at the end of that stretch.
    """
    stretches = profile.stretches
    names = profile.transmitter_names
    levels_dbm = stretches.blend(layers.rss_dbm)
    if layers.unheard is not None:
        levels_dbm[stretches.nearest(layers.unheard)] = -np.inf
    logged = np.zeros(levels_dbm.shape, bool)
    if layers.evidence and layers.evidence.serving is not None:
        logged = stretches.nearest(layers.evidence.serving)
    handovers = []
    serving = -1
    since = 0
    for at in np.flatnonzero(profile.server >= 0).tolist():
        began = at
        if not logged[:, at].any():
            best = int(profile.server[at])
            if serving >= 0 and levels_dbm[best, at] <= levels_dbm[serving, at] + hysteresis_db:
                continue
        elif serving >= 0 and logged[serving, at]:
            continue
        else:
            best = max(np.flatnonzero(logged[:, at]).tolist(), key=lambda cell: _run(logged[cell, at:]))
            shared = _run(logged[best, since:at][::-1] & logged[serving, since:at][::-1])
            began = at - shared // 2  # both are logged on either side of the change
        if serving not in (-1, best):
            handovers.append(Handover(float(stretches.edges_m[began]), names[serving], names[best]))
        serving = best
        since = at
    return tuple(handovers)


def _run(flags: np.ndarray) -> int:
    """How many are true from the first on."""
    return len(flags) if flags.all() else int(flags.argmin())
