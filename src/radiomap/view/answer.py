"""The answer that a report opens with: is the site covered, and what is not known?"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from radiomap.view.presentation import Presentation
from radiomap_core.evidence.findings import CALIBRATION_DB, SILENT, Evidence
from radiomap_core.evidence.share import Share, Verdict
from radiomap_core.files.text import listing
from radiomap_core.layers import Layers

LISTED_HOLES = 6
LISTED_FLIGHTS = 8
NOTABLE = 0.0005  # of the ground: a smaller share that misses a limit is not named
MUCH_UNKNOWN = 0.1  # of the ground: with more, the covered share alone would mislead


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


def describe_limits(layers: Layers, threshold_db: float, unit: str) -> str:
    """What coverage needs."""
    level = f"a level of {layers.lowest_db(threshold_db):g} {unit}".strip()
    if layers.sinr is None:
        return level
    if layers.min_sinr_db is None:
        return f"{level} (the SINR needs --min-sinr-db to be judged)"
    return f"{level} and a SINR of {layers.min_sinr_db:g} dB"


def describe_offsets(evidence: Evidence) -> str:
    """Each flight's offset. Empty where no two flights share ground."""
    if not evidence.offsets:
        return ""
    offsets = listing((f"flight {each.flight} {each.offset_db:+.1f} dB" for each in evidence.offsets), LISTED_FLIGHTS)
    if max(each.offset_db for each in evidence.offsets) > CALIBRATION_DB:
        return f"The flights disagree by more than a calibration would: {offsets}. The answer follows the weakest."
    return f"The flights agree: {offsets}. The answer follows the weakest."


def describe_position(place: dict[str, Any]) -> str:
    """Of a place with the keys that metrics.json gives it."""
    at = "" if place["altitude_m"] is None else f" at {place['altitude_m']:.0f} m"
    if place["latitude"] is None:
        return f"x {place['x_m']:.0f} m, y {place['y_m']:.0f} m{at}"
    return f"{place['latitude']:.5f}, {place['longitude']:.5f}{at}"


@dataclass(frozen=True)
class Answer:
    survey: Presentation
    held_out: dict[str, Any]  # as in metrics.json; empty where nothing was held out

    @property
    def share(self) -> Share | None:
        return self.survey.check.share

    @property
    def verdict(self) -> Verdict | None:
        return self.survey.check.verdict

    @property
    def surveyed_share(self) -> float:
        """Of all that was asked."""
        return self.survey.check.known_share

    @property
    def silent_share(self) -> float:
        """Of the same: where the log paused."""
        check = self.survey.check
        return float(np.sum(check.asked & (check.evidence.ground == SILENT)) / max(check.asked_cells.sum(), 1))

    @property
    def missing(self) -> dict[str, float]:
        """The expected share of the judged ground that misses the `level`, and the `sinr`, where those are judged."""
        layers = self.survey.layers
        judged = self.survey.check.judged
        if self.survey.threshold_db is None or not judged.any():
            return {}
        missing = {"level": float(1 - layers.level_probability(self.survey.threshold_db)[judged].mean())}
        if layers.sinr and layers.min_sinr_db is not None:
            missing["sinr"] = float(1 - layers.sinr_probability()[judged].mean())
        return missing

    @property
    def unheard_share(self) -> float:
        """Of the surveyed area: where no transmitter was heard."""
        server = self.survey.layers.best_server.transmitter[self.survey.check.judged]
        return float(np.mean(server < 0)) if len(server) else 0.0

    @property
    def site_name(self) -> str:
        return "the map" if self.survey.fence is None else "the site"

    def headline(self) -> str:
        survey = self.survey
        unit = self.survey.signal.unit
        if not survey.check.surveyed.any():
            return f"No part of {self.site_name} was surveyed"
        if self.share:
            text = f"{percent(self.share.covered)} of the surveyed area is covered at {survey.threshold_db:g} {unit}"
            if (unknown := 1 - self.surveyed_share) > MUCH_UNKNOWN:
                asked = "the flown ground" if survey.fence is None else "the site"
                text += f", but {percent(unknown)} of {asked} is unknown"
            return text
        best = survey.layers.best_server
        levels_db = best.rss_dbm[survey.check.surveyed & (best.transmitter >= 0)]
        if not len(levels_db):
            return "Nothing was heard in the surveyed area"
        low, high = np.percentile(levels_db, [5, 95])
        where = "the area with a signal" if self.unheard_share else "the surveyed area"
        return f"The level is between {low:.0f} and {high:.0f} {unit} on 90 % of {where}"

    def title(self) -> str:
        """The headline, after the verdict where there is one."""
        return f"{self.verdict.upper()}: {self.headline()}" if self.verdict else self.headline()

    def scope(self) -> str:
        """What was judged, and what is unknown."""
        survey = self.survey
        check = self.survey.check
        square_m = check.asked_cells.max() * survey.layers.grid.resolution_m**2
        where = f"the {area(square_m)} that were flown" if survey.fence is None else f"the site's {area(square_m)}"
        if survey.has_altitudes:
            where += f" at {listing(survey.altitude_names)}"
        if survey.threshold_db is not None:
            where += f", for {describe_limits(survey.layers, survey.threshold_db, survey.signal.unit)}"
        unknown = percent(1 - self.surveyed_share)
        return f"This is about {where}; {'none' if unknown == '0 %' else unknown} of it is unknown."

    def judgement(self) -> str:
        """The interval, and how it stands to the required share."""
        check = self.survey.check
        if not self.share:
            return "Coverage is not judged."
        text = f"The 90 % interval is {interval(self.share)}."
        if not (required := check.required_share):
            return f"{text} No required share was set, so there is no pass or fail."
        wanted = f"the required {100 * required:g} %"
        if self.verdict == "pass":
            return f"{text} That meets {wanted}."
        names = [
            name for name, own in zip(self.survey.altitude_names, check.verdicts, strict=True) if own == self.verdict
        ]
        at = f" at {listing(names)}" if len(check.verdicts) > 1 else ""
        if self.verdict == "fail":
            return f"{text} The coverage{at} misses {wanted}."
        if check.doubt:
            return f"{text} It cannot be held against {wanted}: {check.doubt}."
        if self.share.verdict(required) == "undecided":
            lean = "meets" if self.share.covered >= required else "misses"
            return f"{text} The estimate {lean} {wanted}, but the interval spans it."
        if self.surveyed_share < 1:
            return f"{text} Too much{at} is unknown to hold it against {wanted}."
        return f"{text} The interval{at} spans {wanted}."

    def threshold(self) -> str:
        """Where the threshold comes from."""
        signal = self.survey.signal
        if self.survey.threshold_db is None:
            return "The levels are uncalibrated, so no usual threshold applies, and none was set."
        level = f"The threshold of {self.survey.threshold_db:g} {signal.unit}"
        if self.survey.user_threshold_db is None:
            return f"{level} is {signal.why_usual}."
        return f"{level} was set for this survey."

    def cautions(self) -> Iterator[str]:
        """Why ground is unknown or uncovered, and where to fly."""
        survey = self.survey
        check = self.survey.check
        layers = self.survey.layers
        if (far := 1 - self.surveyed_share - self.silent_share) >= NOTABLE:
            yield f"{percent(far)} is unknown because it is more than {check.reach_m:g} m from any reading."
        if self.silent_share:
            yield (
                f"{percent(self.silent_share)} is unknown because the log paused while the vehicle flew on. "
                "If the logger writes only what it receives, there was no signal."
            )
        if self.unheard_share:
            counted = " That counts as not covered." if self.share else ""
            yield f"No transmitter was heard on {percent(self.unheard_share)} of the surveyed area.{counted}"
        yield from self._causes()
        if check.doubt and self.verdict is None:
            yield f"Do not rely on this map: {check.doubt}."
        if offsets := describe_offsets(check.evidence):
            yield offsets
        if survey.threshold_db is not None and layers.lowest_db(survey.threshold_db) > survey.threshold_db:
            floor = f"{layers.floor_db:g} {survey.signal.unit}"
            yield f"The receiver heard nothing below {floor}, so that is the threshold."
        if places := [f"{describe_position(place)} ({area(place['area_m2'])})" for place in survey.places_to_fly]:
            yield f"To settle it, fly around {'; '.join(places)}. `radiomap plan` on this folder flies there."

    def _causes(self) -> Iterator[str]:
        survey = self.survey
        missing = self.missing
        for key, name in (("level", "level"), ("sinr", "SINR")):
            if missing.get(key, 0) >= NOTABLE:
                hole = next((survey.describe_hole(hole) for hole in survey.holes if name in hole.cause), None)
                where = f"; the largest such hole is around {describe_position(hole)}" if hole else ""
                yield f"The {name} is too low on {percent(missing[key])} of the surveyed area{where}."
        sinr = survey.layers.sinr
        if not sinr and survey.user_min_sinr_db is not None:
            yield "No reading has a SINR, so the level alone is judged."
        if sinr and "sinr" in missing and (unread := np.isnan(sinr.mean_db[survey.check.judged]).mean()) >= NOTABLE:
            yield f"No SINR was read on {percent(unread)} of the surveyed area, where the level alone is judged."

    def lines(self) -> list[str]:
        """For a terminal."""
        lines = [f"{self.title()}. {self.judgement()}", self.scope()]
        if self.survey.user_threshold_db is None:
            lines.append(f"{self.threshold()} Give --threshold-db or --signal-kind to change that.")
        return [*lines, *self.cautions()]

    def as_metrics(self) -> dict[str, Any]:
        """`coverage` in metrics.json."""
        survey = self.survey
        blank = asdict(Share(math.nan, math.nan, math.nan))
        shares = [] if survey.threshold_db is None else survey.check.shares
        return {
            "threshold_db": survey.threshold_db,
            "min_sinr_db": survey.layers.min_sinr_db,
            "required_share": survey.settings.required_share,
            "verdict": self.verdict,
            **(asdict(self.share) if self.share else blank),
            "surveyed_share": self.surveyed_share,
            "silent_share": self.silent_share,
            "low_level_share": self.missing.get("level"),
            "low_sinr_share": self.missing.get("sinr"),
            "scope": self.scope(),
            "flights": [asdict(each) for each in survey.check.evidence.offsets],
            "places_to_fly": survey.places_to_fly,
            "unheard_share": self.unheard_share,
            "reach_m": survey.check.reach_m,
            "altitudes": [
                {"altitude_m": z_m, **(asdict(share) if share else blank), "holes": holes, "verdict": verdict}
                for z_m, share, holes, verdict in zip(
                    survey.layers.altitudes_m, shares, survey.hole_counts, survey.check.verdicts, strict=False
                )
            ],
            "largest_holes": [survey.describe_hole(hole) for hole in survey.holes[:LISTED_HOLES]],
        }
