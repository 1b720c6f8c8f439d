"""The answer of a link check, as an object, as JSON and as text."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from radiomap.pipelines.route.link import Handover, Link, Profile, Verdict
from radiomap.pipelines.route.readings import Readings
from radiomap.pipelines.route.stretches import BUILDING, runs
from radiomap.view.answer import describe_position
from radiomap.view.holes import cause
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor

FORMAT_VERSION = 1
MOST_LISTED = 8  # in the text; the JSON has all
PLACES_LISTED = 3


@dataclass(frozen=True)
class Span:
    """A part of the route, by the distance along it."""

    from_m: float
    to_m: float
    reason: str


@dataclass(frozen=True)
class Level:
    """The route's ground track, flown level at one mapped altitude."""

    altitude_m: float
    outage_chance: float
    verdict: Verdict


@dataclass(frozen=True)
class RouteCheck:
    """What `check_route` found. Chances are shares of the drawn maps, and cover only the stretches that are known."""

    threshold_db: float
    max_risk: float
    speed_mps: float
    link: Link
    handovers: tuple[Handover, ...]
    altitudes: tuple[Level, ...]
    anchor: Anchor | None
    doubt: str  # why the route cannot pass, however good the link looks; empty if it can
    notes: tuple[str, ...]  # what was assumed
    heights_in_doubt: bool  # whether the map's heights cannot be compared with the route's, so that nothing fails
    min_sinr_db: float | None  # None where the SINR is not judged
    limits: str  # what the link needs, in words
    level_readings: Readings
    sinr_readings: Readings
    in_ground: tuple[Span, ...] = ()  # where the route meets the terrain, which fails it whatever the link

    @property
    def verdict(self) -> Verdict:
        """`fail` if the chance of an outage is above `max_risk`; else `unknown` if any stretch is; else `pass`."""
        if self.in_ground:
            return "fail"
        return self.link.verdict(self.max_risk, bool(self.doubt), self.heights_in_doubt)

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def profile(self) -> Profile:
        """The best server, its level and its 90 % band, stretch by stretch."""
        return self.link.profile

    @property
    def length_m(self) -> float:
        return float(self.profile.stretches.edges_m[-1])

    @property
    def outage_chance(self) -> float:
        """Of any outage; NaN where no stretch is known."""
        return self.link.outage_chance

    @property
    def outage_chance_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 90 % interval, for the limited number of draws."""
        if math.isnan(self.outage_chance):
            return 0.0, 1.0
        draws = len(self.link.longest_m)
        out = int((self.link.longest_m > 0).sum())
        low = betaincinv(out, draws - out + 1, 0.05) if out else 0.0
        return float(low), float(betaincinv(out + 1, draws - out, 0.95) if out < draws else 1.0)

    @property
    def longest_outage_m(self) -> dict[str, float]:
        """The `median`, the 95th percentile `p95` and the `worst` of the drawn maps' longest outages."""
        lengths_m = np.percentile(self.link.longest_m, (50, 95, 100)) + 0 * self.outage_chance
        return dict(zip(("median", "p95", "worst"), lengths_m.tolist(), strict=True))

    @property
    def lowest_safe_altitude_m(self) -> float | None:
        """The lowest mapped altitude at which the same ground track, flown level, passes."""
        return next((level.altitude_m for level in self.altitudes if level.verdict == "pass"), None)

    @property
    def unknown(self) -> list[Span]:
        """The parts that the readings do not speak for."""
        return self._spans(self.profile.stretches.unknown)

    @property
    def weak(self) -> list[Span]:
        """The parts where the chance of an outage is above `max_risk` all along."""
        profile = self.profile
        by_sinr = profile.low_sinr_chance > profile.low_level_chance
        both = np.minimum(profile.low_sinr_chance, profile.low_level_chance) > self.max_risk
        labels = np.select([profile.server < 0, both, by_sinr], ["nothing heard", "weak, low SINR", "low SINR"], "weak")
        return self._spans(np.where(profile.outage_chance > self.max_risk, labels, ""))

    @property
    def cause(self) -> str | None:
        """Of a failure: "ground", "level", "SINR", or "level and SINR"."""
        if self.in_ground:
            return "ground"
        known = self.profile.stretches.known
        level = self.profile.low_level_chance[known]
        sinr = self.profile.low_sinr_chance[known]
        return cause(1 - level, 1 - sinr) if self.verdict == "fail" else None

    @property
    def unknown_m(self) -> float:
        return sum(span.to_m - span.from_m for span in self.unknown)

    @property
    def places_to_fly(self) -> list[dict[str, Any]]:
        """The middle and length of each unknown part that a flight could settle, longest first."""
        if self.verdict != "unknown":
            return []
        stretches = self.profile.stretches
        places = []
        for span in sorted(self.unknown, key=lambda span: span.from_m - span.to_m):
            if span.reason != BUILDING:
                middle_m = (span.from_m + span.to_m) / 2
                x, y, z = (round(float(np.interp(middle_m, stretches.edges_m, a)), 2) for a in stretches.corners_m.T)
                latitude, longitude = self.anchor.to_geographic((x, y)).round(7).tolist() if self.anchor else [None] * 2
                place = {"x_m": x, "y_m": y, "altitude_m": z, "latitude": latitude, "longitude": longitude}
                places.append(place | {"length_m": round(span.to_m - span.from_m, 2)})
        return places

    def _spans(self, labels: np.ndarray) -> list[Span]:
        edges_m = self.profile.stretches.edges_m.tolist()
        return [
            Span(edges_m[start], edges_m[stop], str(labels[start])) for start, stop in runs(labels) if labels[start]
        ]

    def as_json(self) -> dict[str, Any]:
        """The content of route.json: plain types, with None for NaN."""
        profile = self.profile
        stretches = self.profile.stretches
        columns = {"from_m": stretches.edges_m[:-1], "to_m": stretches.edges_m[1:]}
        columns |= dict(zip(("x_m", "y_m", "z_m"), stretches.middles_m.T, strict=True))
        for key in (
            "rss_dbm",
            "low_dbm",
            "high_dbm",
            "outage_chance",
            "sinr_db",
            "low_level_chance",
            "low_sinr_chance",
        ):
            columns[key] = getattr(profile, key)
        table = {key: column.round(3).tolist() for key, column in columns.items()}
        if self.anchor:
            places = self.anchor.to_geographic(stretches.middles_m[:, :2]).round(8)
            table["latitude"], table["longitude"] = places.T.tolist()
        table["best_server"] = [profile.transmitter_names[i] if i >= 0 else None for i in profile.server]
        table["known"] = stretches.known.tolist()
        plain = ["verdict", "passed", "threshold_db", "max_risk", "length_m", "speed_mps", "outage_chance"]
        plain += ["outage_chance_interval", "longest_outage_m", "lowest_safe_altitude_m", "min_sinr_db", "cause"]
        plain += ["unknown_m", "places_to_fly"]
        document = {"format_version": FORMAT_VERSION} | {key: getattr(self, key) for key in plain}
        document |= {
            "longest_outage_s": {key: metres / self.speed_mps for key, metres in self.longest_outage_m.items()},
            "draws": len(self.link.longest_m),
            "scope": self.scope(),
            **{
                key: list(map(asdict, getattr(self, key)))
                for key in ("unknown", "weak", "handovers", "altitudes", "in_ground")
            },
            "notes": [self.doubt, *self.notes] if self.doubt else list(self.notes),
            "profile": table,
            "corners_m": stretches.corners_m.round(3).tolist(),
        }
        return {key: _strict(value) for key, value in document.items()}

    def headline(self) -> str:
        """The verdict and its reason, in one line."""
        if self.in_ground:
            spans = listing((f"{span.from_m:,.0f} to {span.to_m:,.0f} m" for span in self.in_ground), PLACES_LISTED)
            return f"FAIL: the route meets the ground, at {spans} along it"
        sinr = "" if self.min_sinr_db is None else f", or a SINR below {self.min_sinr_db:g} dB,"
        chance = f"the chance of an outage below {self.threshold_db:g}{sinr} is {self.outage_chance:.0%}"
        if self.verdict != "unknown":
            why = f"; the {self.cause} {'are' if ' ' in self.cause else 'is'} too low" if self.cause and sinr else ""
            return f"{self.verdict.upper()}: {chance}, and {100 * self.max_risk:g}% is allowed{why}"
        if self.heights_in_doubt:
            return "UNKNOWN: it is not certain at what height the map was measured"
        if not self.unknown:
            return f"UNKNOWN: {self.doubt}"
        return f"UNKNOWN: no reading speaks for {math.ceil(self.unknown_m):,} m of the {self.length_m:,.0f} m"

    def scope(self) -> str:
        """What was judged, and what is unknown."""
        unknown = f"{math.ceil(self.unknown_m):,} m of it are" if self.unknown else "none of it is"
        return f"This is about all {self.length_m:,.0f} m of the route, for {self.limits}; {unknown} unknown."

    def remedy(self) -> str:
        """Where to fly to settle an unknown answer. Empty where flying would not."""
        places = [f"{describe_position(place)} ({place['length_m']:,.0f} m)" for place in self.places_to_fly]
        if not places:
            return ""
        plan = "`radiomap plan` on the check's --out folder flies there"
        return f"To settle it, fly the route around {'; '.join(places[:PLACES_LISTED])}. {plan}."

    def lines(self) -> list[str]:
        """The text that the command prints."""
        lines = [self.headline(), self.scope(), *filter(None, [self.remedy()])]
        lines.append(f"route: {self.length_m:,.0f} m at {self.speed_mps:g} m/s")
        if not math.isnan(self.outage_chance):
            lines += self._link_lines()
        for title, spans in (("weak", self.weak), ("unknown", self.unknown)):
            parts = []
            for span in spans:
                reason = "" if span.reason == title else f" ({span.reason})"
                parts.append(f"{span.from_m:.0f} to {span.to_m:.0f} m{reason}")
            if parts:
                lines.append(f"{title}: {listing(parts, MOST_LISTED)}")
        safe_m = self.lowest_safe_altitude_m
        lines.append(f"lowest safe altitude: {'none of those mapped' if safe_m is None else f'{safe_m:g} m'}")
        for level in self.altitudes:
            chance = "" if math.isnan(level.outage_chance) else f", chance of an outage {level.outage_chance:.0%}"
            lines.append(f"  level at {level.altitude_m:g} m: {level.verdict}{chance}")
        return lines + [f"note: {note}" for note in (self.doubt, *self.notes) if note]

    def _link_lines(self) -> list[str]:
        profile = self.profile
        low, high = self.outage_chance_interval
        edges_m = self.profile.stretches.edges_m
        longest = {key: f"{m:,.0f} m ({m / self.speed_mps:.1f} s)" for key, m in self.longest_outage_m.items()}
        lines = [
            f"chance of any outage{' on the known part' if self.unknown else ''}: {self.outage_chance:.0%} of "
            f"{len(self.link.longest_m)} drawn maps (90% interval {low:.0%} to {high:.0%})",
            f"longest outage: median {longest['median']}, 95th percentile {longest['p95']}",
        ]
        if (served := profile.server >= 0).any():
            at = int(np.nanargmin(profile.low_dbm))
            names = [listing([name]) for name in profile.transmitter_names]
            lines.append(
                f"weakest level: {profile.rss_dbm[at]:.1f} (90% band {profile.low_dbm[at]:.1f} to "
                f"{profile.high_dbm[at]:.1f}) from {names[profile.server[at]]}, at {edges_m[at]:,.0f} m"
            )
            served_m = np.bincount(profile.server[served], np.diff(edges_m)[served])
            shares = [f"{names[i]} {served_m[i] / self.length_m:.0%}" for i in np.argsort(-served_m) if served_m[i]]
            lines.append(f"best server: {listing(shares, MOST_LISTED)}")
        if np.isfinite(profile.sinr_db).any():
            at = int(np.nanargmin(profile.sinr_db))
            lines.append(f"lowest SINR: {profile.sinr_db[at]:.1f} dB, at {edges_m[at]:,.0f} m")
        lines.append(f"handovers: {len(self.handovers)}")
        for handover in self.handovers[:MOST_LISTED]:
            old = listing([handover.from_transmitter])
            new = listing([handover.to_transmitter])
            lines.append(f"  at {handover.at_m:,.0f} m: {old} to {new}")
        return lines + [f"  and {len(self.handovers) - MOST_LISTED} more"] * (len(self.handovers) > MOST_LISTED)


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
