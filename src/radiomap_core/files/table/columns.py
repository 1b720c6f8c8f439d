"""Named columns of text or numbers, with no opinion on what they mean."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice, zip_longest

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.table.numbers import decimal_mark, parse_numbers
from radiomap_core.files.text import listing

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2000
ROWS_AT_ONCE = 500  # few enough to stay in the cache and out of the garbage collector's way
SAMPLE_ROWS = 300
JOINT = "\x00"


def key(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return "".join(character for character in unicodedata.normalize("NFKC", name).casefold() if character.isalnum())


def check_rows(rows: int, source: object) -> None:
    """Refuse a table past the limit."""
    if rows > MAX_ROWS:
        raise RadiomapError(f"{source} has more than the limit of {MAX_ROWS:,} rows; thin it, or map it in parts")


@dataclass(eq=False)
class Column:
    """Numbers from a binary log, or text in a few long strings: a string per cell would take ten times the memory."""

    name: str
    blocks: list[str] = field(default_factory=list)
    values: np.ndarray | None = None
    mark: str | None = None  # the decimal mark, where the rest of the table or the user tells it
    mark_is_given: bool = False

    def cells(self) -> Iterator[list[str]]:
        """Every cell as text, a block of rows at a time. All the text columns of a table have the same blocks."""
        if self.blocks or self.values is None:
            yield from (block.split(JOINT) for block in self.blocks)
        else:
            for start in range(0, len(self.values), ROWS_AT_ONCE):
                block = self.values[start : start + ROWS_AT_ONCE].tolist()
                yield [f"{value:.15g}" if value == value else "" for value in block]

    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        filled = (cell.strip() for cells in self.cells() if any(cells) for cell in cells if cell.strip())
        return list(islice(filled, SAMPLE_ROWS))

    def numbers(self) -> np.ndarray:
        """NaN where a cell holds none. The array is shared, so it is not to be changed."""
        if self.values is None:
            mark = self._decimal_mark()
            self.values = np.concatenate([np.empty(0), *(parse_numbers(cells, mark) for cells in self.cells())])
        return self.values

    def labels(self) -> tuple[np.ndarray, list[str]]:
        """The distinct texts, and for each row the index of its own."""
        index: dict[str, int] = {}
        codes = [[index.setdefault(cell.strip(), len(index)) for cell in cells] for cells in self.cells()]
        return np.concatenate([np.empty(0, int), *codes]).astype(np.int32), list(index)

    def _decimal_mark(self) -> str:
        if self.mark and self.mark_is_given:
            return self.mark
        with_comma = list(islice((block for block in self.blocks if "," in block), 20))
        if not with_comma:
            return "."
        cells = [cell for cell in JOINT.join(with_comma).split(JOINT) if cell.strip()]
        doubtful = [cell for cell in cells if "," in cell]
        if mark := decimal_mark(doubtful[:SAMPLE_ROWS] + cells[:SAMPLE_ROWS]) or self.mark:
            return mark
        if np.isnan(parse_numbers(doubtful, ",")).all() or any("." in cell for cell in cells):
            return "."
        if len(doubtful) < 0.9 * len(cells):
            raise RadiomapError(
                f"in the column {listing([self.name])}, {listing(doubtful[:1])} could have a decimal comma or "
                "a thousands separator; say which with --decimal comma or --decimal point"
            )
        return ","


@dataclass
class Table:
    """Columns of equal length."""

    source: str  # the file, for messages
    columns: list[Column]
    rows: int
    skipped: Counter[str] = field(default_factory=Counter)  # the file's rows that are not in the columns, by reason
    separator: str = ""  # of a table that was text

    @classmethod
    def of_rows(cls, source: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> "Table":
        """Short rows are padded, and long ones cut to the header's width."""
        if len(header) > MAX_COLUMNS:
            raise RadiomapError(f"{source} has more than the limit of {MAX_COLUMNS:,} columns; export fewer")
        columns = [Column(" ".join(name.split()) or str(number)) for number, name in enumerate(header, 1)]
        count, rows, width = 0, iter(rows), len(header)
        while batch := list(islice(rows, ROWS_AT_ONCE)):
            if max(map(len, batch)) > width:
                batch = [row[:width] for row in batch]
            count += len(batch)
            check_rows(count, source)
            for column, cells in zip_longest(columns, zip_longest(*batch, fillvalue=""), fillvalue=None):
                assert column is not None
                column.blocks.append(JOINT.join(cells) if cells else JOINT * (len(batch) - 1))
        return cls(source, columns, count)

    @classmethod
    def of_numbers(cls, source: str, columns: dict[str, np.ndarray]) -> "Table":
        """From arrays of one length, by name."""
        rows = len(next(iter(columns.values())))
        return cls(source, [Column(name, values=values) for name, values in columns.items()], rows)

    def set_decimal_mark(self, choice: str, usual: str | None = None) -> None:
        """Tell the columns the user's choice, or else what the table's first rows show, or else the usual mark."""
        first = [cell for column in self.columns for block in column.blocks[:1] for cell in block.split(JOINT, 20)[:20]]
        shown = decimal_mark(cell for cell in first if "," in cell) or decimal_mark(first)
        mark = {"point": ".", "comma": ","}.get(choice) or shown or usual
        for column in self.columns:
            column.mark, column.mark_is_given = mark, choice != "auto"

    def describe(self) -> str:
        """The columns' names, for a message."""
        return listing((column.name for column in self.columns), 12)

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
