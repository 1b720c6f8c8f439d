"""One map follows one transmitter at one altitude: keeping the rows that belong to it."""

import math
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from radiomap.logs.import_report import ImportReport, listing
from radiomap.logs.numbers import parse_number
from radiomap.logs.table import Column, Table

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
        typed = {_spelling(text): text for text in texts[::-1]} | {"": ""}
        index = {typed[name]: code for name, code in index.items()}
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
    return np.array([_spelling(each) == spelt for each in labels.values])[labels.codes]


def _counts(labels: Labels, kept: np.ndarray) -> np.ndarray:
    return np.bincount(labels.codes[kept & (labels.codes > 0)], minlength=len(labels.values))


def _census(labels: Labels, kept: np.ndarray) -> str:
    counts = _counts(labels, kept)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listing((f"{labels.values[code][:40]} ({counts[code]:,} rows)" for code in order), 6) or "no values"
