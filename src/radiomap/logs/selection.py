"""One map follows one transmitter at one altitude: keeping the rows that belong to it."""

import math
import shlex
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from radiomap.logs.import_report import ImportReport, listing
from radiomap.logs.numbers import parse_number
from radiomap.logs.table import Column, Table
from radiomap_core.errors import RadiomapError

UNKNOWN = {"", "-", "--", "n/a", "na", "nan", "null", "none", "unknown", "2147483647", "-1"}
HALF_WIDTHS_M = (1.5, 3.0, 6.0)  # how closely a vehicle may hold its altitude, as its log has it
NEAR_ALTITUDE_M = 5.0
LAYER_SHARE = 0.15  # of the ground covered


@dataclass(frozen=True)
class Labels:
    """A column of names: each row's index into `values`, or -1 where its file has no such column."""

    codes: np.ndarray
    values: list[str]  # the first is "", for unknown
    carried: bool = False  # stated on a few rows only, and taken to hold until the next

    @classmethod
    def of(cls, column: Column, has_level: np.ndarray) -> "Labels":
        codes, texts = column.labels()
        index, blank = {"": 0}, np.array([not text for text in texts], bool)[codes]
        codes = np.array([index.setdefault(_spelling(text), len(index)) for text in texts], np.int32)[codes]
        if not has_level.any() or blank[has_level].mean() <= 0.5:
            return cls(codes, list(index))
        return cls(codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))], list(index), True)

    @classmethod
    def join(cls, parts: list["Labels | int"]) -> "Labels":
        """A number stands for the rows of a file without the column."""
        index, codes = {"": 0}, []
        for part in parts:
            if isinstance(part, int):
                codes.append(np.full(part, -1))
            else:
                codes.append(np.array([index.setdefault(value, len(index)) for value in part.values])[part.codes])
        return cls(np.concatenate(codes), list(index))


def _spelling(text: str) -> str:
    """One spelling for 409, 409.0 and 409,0, and for AA:BB and aa:bb."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole.lstrip("-").isdecimal() and (fraction.isdecimal() or not fraction):
        text = f"{whole}.{fraction}".rstrip("0").rstrip(".")
    return "" if text in UNKNOWN else text


def apply_where(
    table: Table, conditions: list[str], level_db: np.ndarray, kept: np.ndarray, report: ImportReport
) -> list[Column]:
    """A row must meet one of the conditions on each column. Returns those columns."""
    wanted = defaultdict(list)
    for condition in conditions:
        name, _, value = condition.partition("=")
        wanted[table.named(name, "--where")].append(value)
    for column, values in wanted.items():
        labels = Labels.of(column, np.isfinite(level_db))
        matches = np.any([_matching(column, labels, value) for value in values], axis=0)
        if not matches.any():
            report.note(
                f"no row of {table.source} has {column.name} {' or '.join(values)}; it has {_census(labels, kept)}"
            )
        report.drop(kept, ~matches, f"{column.name} is not {' or '.join(values)} (--where)")
    return list(wanted)


def _matching(column: Column, labels: Labels, value: str) -> np.ndarray:
    low, high = (parse_number(end.strip(), ".") for end in value.partition("..")[::2])
    if not math.isnan(low + high):
        return (column.numbers() >= low) & (column.numbers() <= high)
    spelt = _spelling(value)
    return labels.codes == labels.values.index(spelt) if spelt in labels.values else np.zeros(len(labels.codes), bool)


def _counts(labels: Labels, kept: np.ndarray) -> np.ndarray:
    return np.bincount(labels.codes[kept & (labels.codes > 0)], minlength=len(labels.values))


def _census(labels: Labels, kept: np.ndarray) -> str:
    counts = _counts(labels, kept)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listing((f"{labels.values[code][:40]} ({counts[code]:,} rows)" for code in order), 6) or "no values"


def keep_one_transmitter(columns: dict[str, Labels], kept: np.ndarray, mix: bool, report: ImportReport) -> None:
    for name, labels in columns.items():
        counts = _counts(labels, kept)
        distinct = np.count_nonzero(counts)
        if distinct < 2:
            continue
        found = f"{name} has {distinct:,} values: {_census(labels, kept)}"
        if mix or distinct > max(20, kept.sum() / 2):  # a value to each row or so names no transmitter
            report.note(f"{found}. They are mixed in this map; --where keeps one")
            continue
        value = labels.values[counts.argmax()]
        report.note(
            f"{found}. Only the commonest is mapped, as with --where {shlex.quote(f'{name}={value}')}; "
            "give another, or --mix for all together"
        )
        report.drop(kept, (labels.codes >= 0) & (labels.codes != counts.argmax()), f"{name} is not {value}")


def keep_one_altitude(
    position_m: np.ndarray, kept: np.ndarray, wanted_m: float | None, mix: bool, report: ImportReport
) -> None:
    z_m = position_m[:, 2]
    known = kept & np.isfinite(z_m)
    if not known.any():
        if wanted_m is not None and kept.any():
            raise RadiomapError("the log has no altitudes for --altitude; name their column with --altitude-column")
        return
    low, high = z_m[known].min(), z_m[known].max()
    if wanted_m is None and high - low <= 2 * HALF_WIDTHS_M[0]:
        return
    layers = _layers(position_m[known])
    found = f"altitudes run from {low:.0f} to {high:.0f} m"
    if layers:
        found += f", with level flight at {listing(f'{height_m:.0f} m' for height_m, _ in sorted(layers))}"
    if wanted_m is not None:
        near = [reach_m for height_m, reach_m in layers if abs(height_m - wanted_m) <= reach_m / 2]
        height_m, reach_m = wanted_m, near[0] if near else NEAR_ALTITUDE_M
    elif mix or not layers:
        report.note(f"{found}. They are mixed in this map; --altitude keeps one")
        return
    else:
        height_m, reach_m = layers[0]
    off = np.abs(z_m - height_m) > reach_m
    if (off & kept).any():
        report.note(f"{found}. Only {height_m:.0f} m is mapped; choose with --altitude, or --mix for all together")
    report.drop(kept, off, f"more than {reach_m:g} m above or below {height_m:.0f} m")
    if wanted_m is None:
        low, high = np.percentile(z_m[known & kept], [2, 98])
        if high - low > NEAR_ALTITUDE_M:
            report.note(f"the mapped readings mix altitudes from {low:.0f} to {high:.0f} m; --altitude narrows them")


def _layers(position_m: np.ndarray) -> list[tuple[float, float]]:
    """The height and reach of each level part of a flight, the widest first; none over hills or in a steady climb.

    Width is ground covered, not rows, so that a long wait before take-off counts for nothing.
    """
    cell_m = max(np.ptp(position_m[:, :2], axis=0).max() / 200, 2.0)
    thinned = position_m[:: len(position_m) // 200_000 + 1]
    _, visits = np.unique(np.floor(thinned / [cell_m, cell_m, 3.0]), axis=0, return_index=True)
    z_m = np.sort(thinned[visits, 2])

    def within(reach_m: float) -> np.ndarray:
        return np.searchsorted(z_m, z_m + reach_m, "right") - np.searchsorted(z_m, z_m - reach_m)

    for half_m in HALF_WIDTHS_M:
        inside = within(half_m)
        distinct = (within(2 * half_m) - inside < inside / 6) & (inside >= LAYER_SHARE * len(z_m))
        score = np.where(distinct, inside, 0)
        if score.max() < 0.9 * inside.max():
            continue
        layers = []
        while score.any():
            height_m = float(np.median(z_m[np.abs(z_m - z_m[score.argmax()]) <= half_m]))
            layers.append((height_m, 2 * half_m))
            score[np.abs(z_m - height_m) <= 2 * half_m] = 0
        return layers
    return []
