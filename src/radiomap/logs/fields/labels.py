"""Columns of names, with one number for each name however it is spelt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radiomap_core.files.table import Column, key
from radiomap_core.files.table.spelling import spelling
from radiomap_core.files.table.text_cells import from_cell

UNKNOWN = {"", "-", "--", "n/a", "na", "nan", "null", "none", "unknown", "2147483647", "-1"}
ABSENT = -1  # the code of rows whose file has no such column


@dataclass(frozen=True)
class Labels:
    """Each row's index into `values`."""

    codes: np.ndarray
    values: list[str]  # as first typed; the first is "", for unknown
    column: str = ""
    carried: bool = False  # stated on a few rows only, and taken to hold until the next

    @classmethod
    def of(cls, column: Column, has_level: np.ndarray) -> "Labels":
        codes, texts = column.labels()
        blank = np.array([not text for text in texts], bool)[codes]
        own = key(column.name) == "transmitter"  # as in samples.csv, where any text is a name
        names = [from_cell(text) if own else "" if spelling(text) in UNKNOWN else text for text in texts]
        labels = cls.join([cls(codes, names, column.name)])
        if not has_level.any() or blank[has_level].mean() <= 0.5:
            return labels
        stated = np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))
        return cls(labels.codes[stated], labels.values, column.name, carried=True)

    @classmethod
    def join(cls, parts: Sequence["Labels | int"]) -> "Labels":
        """One after the other. A number stands for that many rows of a file without the column."""
        index = {"": 0}
        values = [""]
        codes = []
        for part in parts:
            if isinstance(part, int):
                codes.append(np.full(part, ABSENT, np.int32))
                continue
            numbers = [index.setdefault(spelling(value), len(index)) for value in part.values]
            for number, value in zip(numbers, part.values, strict=True):
                if number == len(values):
                    values.append(re.sub(r"^(\d+)[.,]0+$", r"\1", value))
            codes.append(np.array([*numbers, ABSENT], np.int32)[part.codes])
        return cls(np.concatenate(codes), values, next((p.column for p in parts if isinstance(p, Labels)), ""))

    def __getitem__(self, rows: np.ndarray) -> "Labels":
        return Labels(self.codes[rows], self.values, self.column, self.carried)

    def counts(self, rows: np.ndarray) -> np.ndarray:
        """How many of these rows have each known value."""
        return np.bincount(self.codes[rows & (self.codes > 0)], minlength=len(self.values))

    def rows_of(self, value: str) -> np.ndarray:
        """Which rows have this value, in any spelling."""
        wanted = spelling(value)
        found = [code for code, each in enumerate(self.values) if spelling(each) == wanted]
        return np.isin(self.codes, found or ([0] if wanted in UNKNOWN else []))
