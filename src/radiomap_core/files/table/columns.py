"""Named columns of text or numbers, with no opinion on what they mean."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import arrow
from radiomap_core.files.table.numbers import decimal_mark, parse_number
from radiomap_core.files.text import listing

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2000
ROWS_AT_ONCE = 2000  # few enough to stay in the cache and out of the garbage collector's way
SAMPLE_ROWS = 300
ROWS_FOR_THE_MARK = 10_000


def key(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return "".join(character for character in unicodedata.normalize("NFKC", name).casefold() if character.isalnum())


def check_rows(rows: int, source: object) -> None:
    """Refuse a table past the limit."""
    if rows > MAX_ROWS:
        raise RadiomapError(f"{source} has more than the limit of {MAX_ROWS:,} rows; thin it, or map it in parts")


@dataclass(eq=False)
class Column:
    """Numbers from a binary log, or text."""

    name: str
    text: arrow.Cells | None = None
    values: np.ndarray | None = None
    mark: str | None = None  # the decimal mark, where the rest of the table or the user tells it
    mark_is_given: bool = False

    @classmethod
    def of_texts(cls, name: str, texts: Iterable[str]) -> "Column":
        return cls(name, arrow.joined([arrow.of_texts(batch) for batch in _batches(texts)]))

    @property
    def is_text(self) -> bool:
        return self.text is not None and len(self.text) > 0

    def head(self, rows: int) -> "Column":
        """Its first rows."""
        text = None if self.text is None else self.text[:rows]
        return replace(self, text=text, values=None if self.values is None else self.values[:rows])

    def cells(self) -> Iterator[list[str]]:
        """Every cell as text, a block of rows at a time."""
        if self.text is not None:
            for start in range(0, len(self.text), ROWS_AT_ONCE):
                yield self.text[start : start + ROWS_AT_ONCE].to_pylist()
        else:
            for start in range(0, len(self.numbers()), ROWS_AT_ONCE):
                yield _as_texts(self.numbers()[start : start + ROWS_AT_ONCE])

    def filled(self) -> np.ndarray:
        """Which cells are not blank."""
        return ~np.isnan(self.numbers()) if self.text is None else arrow.filled(self.text)

    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        if self.text is None:
            return _as_texts(self.numbers()[self.filled()][:SAMPLE_ROWS])
        first = self.text[:SAMPLE_ROWS].to_pylist()
        return first if all(first) else arrow.taken(self.text, self.filled())[:SAMPLE_ROWS].to_pylist()

    def numbers(self) -> np.ndarray:
        """NaN where a cell holds none. The array is shared, so it is not to be changed."""
        if self.values is None and not (self.mark == "," and self.mark_is_given):
            self.values = arrow.floats(self.text)
        if self.values is None:
            mark = self._decimal_mark()
            self.values = arrow.plain_numbers(self.text, mark)
            if (decorated := np.isnan(self.values)).any():
                codes, texts = self.labels(decorated)
                self.values[decorated] = np.array([parse_number(text, mark) for text in texts])[codes]
        return self.values

    def labels(self, rows: np.ndarray | None = None) -> tuple[np.ndarray, list[str]]:
        """For each row the index of its text, and the distinct texts. `rows` is a mask of the rows wanted."""
        if self.text is not None:
            return arrow.distinct(self.text if rows is None else arrow.taken(self.text, rows))
        numbers = self.numbers() if rows is None else self.numbers()[rows]
        return Column.of_texts(self.name, _as_texts(numbers)).labels()

    def _decimal_mark(self) -> str:
        if self.mark and self.mark_is_given:
            return self.mark
        text: arrow.Cells = self.text
        with_comma = arrow.containing(text, ",")
        if not with_comma.any():
            return "."
        start = with_comma.argmax() // ROWS_AT_ONCE * ROWS_AT_ONCE
        cells = list(filter(None, text[start : start + ROWS_FOR_THE_MARK].to_pylist()))
        doubtful = arrow.taken(text, with_comma)[:ROWS_FOR_THE_MARK].to_pylist()
        if mark := decimal_mark(doubtful[:SAMPLE_ROWS] + cells[:SAMPLE_ROWS]) or self.mark:
            return mark
        if all(np.isnan(parse_number(cell, ",")) for cell in doubtful) or any("." in cell for cell in cells):
            return "."
        if sum("," in cell for cell in cells) < 0.9 * len(cells):
            raise RadiomapError(
                f"in the column {listing([self.name])}, {listing(doubtful[:1])} could have a decimal comma or "
                "a thousands separator; say which with --decimal comma or --decimal point"
            )
        return ","


def _as_texts(numbers: np.ndarray) -> list[str]:
    return ["" if math.isnan(number) else f"{number:.15g}" for number in numbers.tolist()]


def _batches(rows: Iterable[Any]) -> Iterator[list[Any]]:
    rows = iter(rows)
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        yield batch


def blocks_of(rows: Iterable[Sequence[str]], width: int) -> Iterator[list[arrow.Cells]]:
    """The columns of some rows at a time. Short rows are padded, and long ones cut."""
    for batch in _batches(rows):
        columns = list(islice(zip_longest(*batch, fillvalue=""), width))
        yield [arrow.of_texts(cells) for cells in columns] + [arrow.of_texts([""] * len(batch))] * (
            width - len(columns)
        )


@dataclass
class Table:
    """Columns of equal length."""

    source: str  # the file, for messages
    columns: list[Column]
    rows: int
    skipped: Counter[str] = field(default_factory=Counter)  # the file's rows that are not in the columns, by reason
    separator: str = ""  # of a table that was text
    has_header: bool = True

    @classmethod
    def of_rows(cls, source: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> "Table":
        """Short rows are padded, and long ones cut to the header's width."""
        return cls.of_blocks(source, header, blocks_of(rows, len(header)))

    @classmethod
    def of_blocks(cls, source: str, header: Sequence[str], blocks: Iterable[list[arrow.Cells]]) -> "Table":
        """Each block has every column of some rows."""
        if len(header) > MAX_COLUMNS:
            raise RadiomapError(f"{source} has more than the limit of {MAX_COLUMNS:,} columns; export fewer")
        held = []
        rows = 0
        for block in blocks:
            held.append(block)
            rows += len(block[0])
            check_rows(rows, source)
        columns = [
            Column(" ".join(name.split()) or str(index + 1), arrow.joined([block[index] for block in held]))
            for index, name in enumerate(header)
        ]
        return cls(source, columns, rows)

    @classmethod
    def of_numbers(cls, source: str, columns: dict[str, np.ndarray]) -> "Table":
        """From arrays of one length, by name."""
        rows = len(next(iter(columns.values())))
        return cls(source, [Column(name, values=values) for name, values in columns.items()], rows)

    def set_decimal_mark(self, choice: str, usual: str | None = None) -> None:
        """Tell the columns the user's choice, or else what the table's first rows show, or else the usual mark."""
        first = [cell for column in self.columns for cell in next(column.head(20).cells(), [])]
        evident = decimal_mark(cell for cell in first if "," in cell) or decimal_mark(first)
        mark = {"point": ".", "comma": ","}.get(choice) or evident or usual
        for column in self.columns:
            column.mark = mark
            column.mark_is_given = choice != "auto"

    def describe(self) -> str:
        """The columns' names, for a message."""
        names = listing((column.name for column in self.columns), 12)
        return names if self.has_header else f"{names} (it has no header)"

    def find(self, name: str) -> Column | None:
        """The column that a user means by a name, in any spelling, by its last parts, or by its number from 1."""
        for found in (
            [column for column in self.columns if column.name == name.strip()],
            [column for column in self.columns if key(column.name) == key(name) != ""],
            [column for column in self.columns if column.name.casefold().endswith("." + name.casefold())],
        ):
            if len(found) > 1:
                numbers = " and ".join(str(self.columns.index(column) + 1) for column in found)
                raise RadiomapError(f"{self.source} has several columns named {name}; give one's number ({numbers})")
            if found:
                return found[0]
        return self.columns[int(name) - 1] if name.isdecimal() and 1 <= int(name) <= len(self.columns) else None

    def named(self, name: str, flag: str) -> Column:
        """As `find`, but a name that fits no column is refused with the nearest one."""
        if column := self.find(name):
            return column
        nearest = get_close_matches(name, [column.name for column in self.columns], n=1, cutoff=0)
        raise RadiomapError(
            f"{self.source} has no column {name} for {flag}; the nearest is {listing(nearest)}. "
            f"Its columns are {self.describe()}"
        )
