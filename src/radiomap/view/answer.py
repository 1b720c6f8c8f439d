"""The answer that a report opens with: is the site covered, and what is not known?"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from radiomap.view.accuracy import UNRELIABLE_DB, accuracy_warning, missed_by_db
from radiomap.view.coverage import Share, Verdict
from radiomap.view.presentation import Presentation
from radiomap.view.surveyed import extrapolated_share

LISTED_HOLES = 6
MUCH_EXTRAPOLATED = 0.1  # of the surveyed area


def percent(share: float) -> str:
    """Never 0 or 100 for a share that is a hundredth of a per cent away from it."""
    value = round(100 * share, 2)
    return f"{min(max(value, 0.1), 99.9):.1f} %" if 0 < value < 100 else f"{value:.0f} %"


def interval(share: Share) -> str:
    low, high = percent(share.low), percent(share.high)
    return f"{low.removesuffix(' %')} to {high}" if low != high else "under 0.1 % wide"


def area(square_m: float) -> str:
    if square_m >= 1e6:
        return f"{square_m / 1e6:,.2f} km²"
    return f"{square_m:,.0f} m²" if square_m >= 10 else f"{square_m:.2g} m²"


@dataclass(frozen=True)
class Answer:
    shown: Presentation
    held_out: dict[str, Any]  # as in metrics.json; empty where nothing was held out

    @property
    def share(self) -> Share | None:
        return self.shown.coverage.overall if self.shown.coverage else None

    @property
    def missed_db(self) -> float:
        return missed_by_db(self.shown, self.held_out)

    @property
    def verdict(self) -> Verdict | None:
        return self.verdict_on(self.share)

    def verdict_on(self, share: Share | None) -> Verdict | None:
        """None without a share or a requirement. A map that cannot be relied on decides nothing."""
        if not (share and (required := self.shown.settings.required_share)):
            return None
        return "undecided" if self.missed_db >= UNRELIABLE_DB else share.verdict(required)

    @property
    def surveyed_share(self) -> float:
        """Of the site."""
        return float(self.shown.ground.surveyed.sum() / max(self.shown.ground.site.sum(), 1))

    @property
    def unheard_share(self) -> float:
        """Of the surveyed area: where no transmitter was heard."""
        server = self.shown.layers.best_server.transmitter[self.shown.ground.surveyed]
        return float(np.mean(server < 0)) if len(server) else 0.0

    @property
    def site_name(self) -> str:
        return "the map" if self.shown.fence is None else "the site"

    def headline(self) -> str:
        shown, unit = self.shown, self.shown.signal.unit
        if not shown.ground.surveyed.any():
            return f"No part of {self.site_name} was surveyed"
        if self.share:
            return f"{percent(self.share.covered)} of the surveyed area is covered at {shown.threshold_db:g} {unit}"
        best = shown.layers.best_server
        levels_db = best.rss_dbm[shown.ground.surveyed & (best.transmitter >= 0)]
        if not len(levels_db):
            return "Nothing was heard in the surveyed area"
        low, high = np.percentile(levels_db, [5, 95])
        where = "the area with a signal" if self.unheard_share else "the surveyed area"
        return f"The level is between {low:.0f} and {high:.0f} {unit} on 90 % of {where}"

    def judgement(self) -> str:
        """The interval, and how it stands to the required share."""
        if not self.share:
            return "Coverage is not judged."
        text = f"The 90 % interval is {interval(self.share)}."
        if not (required := self.shown.settings.required_share):
            return f"{text} No required share was set, so there is no pass or fail."
        wanted = f"the required {100 * required:g} %"
        if self.missed_db >= UNRELIABLE_DB:
            return f"{text} The map is too inaccurate to hold against {wanted}."
        if self.verdict == "undecided":
            lean = "meets" if self.share.covered >= required else "misses"
            return f"{text} The estimate {lean} {wanted}, but the interval spans it; more readings would decide."
        return f"{text} That {'meets' if self.verdict == 'pass' else 'misses'} {wanted}."

    def threshold(self) -> str:
        """Where the threshold comes from."""
        signal = self.shown.signal
        if self.shown.threshold_db is None:
            return "The levels are uncalibrated, so no usual threshold applies, and none was set."
        level = f"The threshold of {self.shown.threshold_db:g} {signal.unit}"
        if self.shown.given_threshold_db is None:
            return f"{level} is {signal.why_usual}."
        return f"{level} was set for this survey."

    def cautions(self) -> Iterator[str]:
        """What is unknown, and what the headline hides."""
        shown, floor_db = self.shown, self.shown.layers.floor_db
        if warning := accuracy_warning(self.missed_db):
            yield warning
        if 0 < self.surveyed_share < 1:
            yield (
                f"{percent(1 - self.surveyed_share)} of {self.site_name} is unknown: it is more than "
                f"{shown.ground.reach_m:g} m from any reading. It counts neither as covered nor as a hole."
            )
        if self.unheard_share:
            counted = " That counts as not covered." if self.share else ""
            yield f"No transmitter was heard on {percent(self.unheard_share)} of the surveyed area.{counted}"
        if (extrapolated := extrapolated_share(shown.layers, shown.ground)) >= MUCH_EXTRAPOLATED:
            yield (
                f"On {100 * extrapolated:.0f} % of the surveyed area, the strongest transmitter was not itself "
                f"measured within {shown.ground.reach_m:g} m. Its level there is extrapolated, and may be too high."
            )
        if shown.coverage and self.verdict != "fail":
            shares = zip(shown.altitude_names, shown.coverage.by_altitude, strict=True)
            if failing := [name for name, share in shares if self.verdict_on(share) == "fail"]:
                yield f"Taken alone, the coverage at {', '.join(failing)} misses the required share."
        if floor_db is not None and shown.threshold_db is not None and shown.threshold_db < floor_db:
            yield (
                f"The threshold is under the receiver's floor of {floor_db:g} {shown.signal.unit}, so levels near it "
                "are inferred, not measured."
            )

    def lines(self) -> list[str]:
        """For a terminal."""
        verdict = f"{self.verdict.upper()}: " if self.verdict else ""
        lines = [f"{verdict}{self.headline()}. {self.judgement()}"]
        if self.shown.given_threshold_db is None:
            lines.append(f"{self.threshold()} Give --threshold-db or --signal-kind to change that.")
        return [*lines, *self.cautions()]

    def as_metrics(self) -> dict[str, Any]:
        """`coverage` in metrics.json."""
        shown, blank = self.shown, asdict(Share(math.nan, math.nan, math.nan))
        shares = shown.coverage.by_altitude if shown.coverage else []
        return {
            "threshold_db": shown.threshold_db,
            "required_share": shown.settings.required_share,
            "verdict": self.verdict,
            **(asdict(self.share) if self.share else blank),
            "surveyed_share": self.surveyed_share,
            "unheard_share": self.unheard_share,
            "reach_m": shown.ground.reach_m,
            "altitudes": [
                {"altitude_m": altitude_m, **(asdict(share) if share else blank), "holes": holes}
                for altitude_m, share, holes in zip(shown.layers.altitudes_m, shares, shown.hole_counts, strict=False)
            ],
            "largest_holes": [shown.describe_hole(hole) for hole in shown.holes[:LISTED_HOLES]],
        }
