"""The verdict on a site. Unknown ground counts against a pass, and never towards a fail."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap_core.evidence.findings import READ, Evidence
from radiomap_core.evidence.ground import flown_ground
from radiomap_core.evidence.share import Share, Verdict, correlated_share
from radiomap_core.layers import Layers

UNRELIABLE_DB = 15.0  # a map that missed hidden readings by this much passes nothing
FEWEST_CELLS = 10  # nor do readings in fewer cells,
LEAST_EXTENT_M = 20.0  # or within one position's error of each other
DOUBTFUL = 0.02  # a cell whose chance is further than this from 0 and from 1 is worth flying again


@dataclass(frozen=True, eq=False)
class SiteCheck:
    """Weighed layers against a threshold. Arrays are [altitude, iy, ix]."""

    layers: Layers
    threshold_db: float | None
    required_share: float | None = None
    area: BaseGeometry | None = None  # in metres; without one, the verdict is about the ground that was flown
    blocked: np.ndarray | None = None  # [iy, ix] or [altitude, iy, ix]: no part of the site, as buildings are not

    @property
    def evidence(self) -> Evidence:
        assert self.layers.evidence
        return self.layers.evidence

    @property
    def reach_m(self) -> float:
        return self.evidence.reach_m

    @cached_property
    def site(self) -> np.ndarray:
        """Inside the area, and not blocked."""
        site = np.ones(self.evidence.ground.shape, bool)
        if self.area is not None:
            centres_m = self.layers.grid.centres_m()
            site &= shapely.intersects_xy(self.area, centres_m[..., 0], centres_m[..., 1])
        return site if self.blocked is None else site & ~self.blocked

    @cached_property
    def surveyed(self) -> np.ndarray:
        """The site's cells that the readings speak for."""
        return np.asarray(self.site & self.evidence.known)

    @cached_property
    def asked(self) -> np.ndarray:
        """The cells that the verdict is about."""
        if self.area is not None:
            return self.site
        return np.asarray(self.site & flown_ground(self.evidence.ground, self._reach_cells))

    @cached_property
    def judged(self) -> np.ndarray:
        """Those of them that are surveyed."""
        return np.asarray(self.asked & self.surveyed)

    @cached_property
    def off_the_map(self) -> BaseGeometry:
        """The part of the area that the grid does not reach. It is unknown."""
        if self.area is None:
            return shapely.Polygon()
        grid = self.layers.grid
        return self.area - shapely.box(*grid.bounds_m).buffer(grid.resolution_m / 2, join_style="mitre")

    @cached_property
    def asked_cells(self) -> np.ndarray:
        """[altitude]: how many cells the verdict is about, with those that the grid lacks."""
        return np.asarray(self.asked.sum((1, 2)) + self.off_the_map.area / self.layers.grid.resolution_m**2)

    @property
    def known_share(self) -> float:
        """Of all that was asked."""
        return float(self.judged.sum() / max(self.asked_cells.sum(), 1))

    @cached_property
    def chance(self) -> np.ndarray | None:
        """Of coverage. None without a threshold."""
        return None if self.threshold_db is None else self.layers.coverage_probability(self.threshold_db)

    @cached_property
    def shares(self) -> list[Share | None]:
        """[altitude]: of the judged cells. None where there are none, or there is no threshold."""
        altitudes = np.arange(len(self.judged))[:, None, None]
        return [self._share(self.judged & (altitudes == each)) for each in altitudes]

    @cached_property
    def share(self) -> Share | None:
        """The same over all altitudes."""
        return self._share(self.judged) if len(self.judged) > 1 else self.shares[0]

    @cached_property
    def verdicts(self) -> list[Verdict | None]:
        """[altitude]. None without a threshold or a required share, and where nothing is asked."""
        return [self._verdict_at(altitude) for altitude in range(len(self.judged))]

    @property
    def verdict(self) -> Verdict | None:
        """`fail` if any altitude fails, `pass` if all pass, and else `undecided`."""
        if self.threshold_db is None or not self.required_share:
            return None
        found = set(self.verdicts) - {None}
        return "fail" if "fail" in found else "pass" if found == {"pass"} else "undecided"

    @cached_property
    def doubt(self) -> str:
        return doubt(self.layers, self.judged)

    @cached_property
    def unsettled(self) -> np.ndarray:
        """Where more readings would decide an undecided verdict: unknown ground, and what could go either way."""
        if self.verdict != "undecided" or self.chance is None:
            return np.zeros(self.asked.shape, bool)
        unsettled = self.asked & ~self.surveyed
        for altitude, share in enumerate(self.shares):
            if share and share.verdict(self.required_share or 1) != "pass":
                unsettled[altitude] |= self.judged[altitude] & (np.abs(self.chance[altitude] - 0.5) < 0.5 - DOUBTFUL)
        open_altitudes = np.array([verdict == "undecided" for verdict in self.verdicts])[:, None, None]
        unsettled &= open_altitudes
        return unsettled if unsettled.any() or not self.off_the_map.is_empty else self.asked & open_altitudes

    @property
    def _reach_cells(self) -> float:
        return self.reach_m / self.layers.grid.resolution_m

    def _verdict_at(self, altitude: int) -> Verdict | None:
        if self.threshold_db is None or not self.required_share or not self.asked_cells[altitude]:
            return None
        share = self.shares[altitude] or Share(0, 0, 0)
        verdict = share.among(self.judged[altitude].sum() / self.asked_cells[altitude]).verdict(self.required_share)
        return "undecided" if verdict == "pass" and self.doubt else verdict

    def _share(self, where: np.ndarray) -> Share | None:
        if self.threshold_db is None or self.chance is None or not where.any():
            return None
        found = correlated_share(self.chance, where, self._reach_cells)
        # The draws alone give too narrow an interval on traced sites: they miss errors of the model itself.
        _, low, high = self.layers.covered_share(self.threshold_db, where)
        return Share(found.covered, float(np.fmin(found.low, low)), float(np.fmax(found.high, high)))


def doubt(layers: Layers, where: np.ndarray) -> str:
    """Why weighed layers pass nothing on these [altitude, iy, ix] cells, however good they look; or empty."""
    assert layers.evidence
    read = np.argwhere((layers.evidence.ground == READ).any(0))
    if len(read) < FEWEST_CELLS:
        return f"readings in {len(read)} {'cell' if len(read) == 1 else 'cells'} are too few to pass anything"
    if layers.anchor and np.hypot(*np.ptp(read, axis=0)) * layers.grid.resolution_m < LEAST_EXTENT_M:
        return f"readings within {LEAST_EXTENT_M:g} m of each other are too few places to pass anything"
    if (error_db := missed_by_db(layers, where)) >= UNRELIABLE_DB:
        return (
            f"the map missed readings that were hidden from it by {error_db:.0f} dB RMS, so it passes nothing; "
            "check that the levels are of one signal, and in dB"
        )
    return ""


def missed_by_db(layers: Layers, where: np.ndarray) -> float:
    """The error on hidden readings that bears on these cells; 0 if none was measured.

    Each transmitter counts by the cells that it serves, since the errors of one that serves nowhere decide nothing.
    """
    server = layers.best_server.transmitter[where]
    checks = zip(layers.checks, np.bincount(server[server >= 0]), strict=False)
    serving = [(check.error_db, cells) for check, cells in checks if check and cells]
    if not serving:
        return 0.0
    errors_db, weights = np.array(serving).T
    return math.sqrt(np.average(errors_db**2, weights=weights))
