"""Keeping the rows that --where asks for."""

import math
from collections import defaultdict

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Column, Table
from radiomap_core.files.table.numbers import parse_number
from radiomap_core.files.text import listing


def apply_where(
    table: Table, conditions: list[str], has_level: np.ndarray, row: np.ndarray, kept: np.ndarray, report: ImportReport
) -> None:
    """A row must meet one of the conditions on each column. `row` and `kept` have an entry for each reading."""
    wanted = defaultdict(list)
    for condition in conditions:
        name, _, value = condition.partition("=")
        wanted[table.named(name, "--where")].append(value)
    for column, values in wanted.items():
        labels = Labels.of(column, has_level)
        matches = np.any([_matching(column, labels, value) for value in values], axis=0)
        keep_matching(labels[row], values, matches[row], kept, report)


def keep_matching(
    labels: Labels, values: list[str], matches: np.ndarray, kept: np.ndarray, report: ImportReport
) -> None:
    """Drop the rest, and say which values there are if none matches."""
    wanted = " or ".join(values)
    if not matches.any():
        report.note(f"no row has {labels.column} {wanted}; there are {census(labels, kept)}")
    report.drop(kept, ~matches, f"{labels.column} is not {wanted} (--where)")


def census(labels: Labels, rows: np.ndarray) -> str:
    """The commonest values among these rows, with their counts."""
    counts = labels.counts(rows)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listing((f"{labels.values[code][:40]} ({counts[code]:,} rows)" for code in order), 6) or "no values"


def _matching(column: Column, labels: Labels, value: str) -> np.ndarray:
    low, high = (parse_number(end.strip(), ".") for end in value.partition("..")[::2])
    return labels.rows_of(value) if math.isnan(low + high) else (column.numbers() >= low) & (column.numbers() <= high)
