"""Splitting lines into fields, so that a stray quote or separator costs at most its own row."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from radiomap_core.files.table import arrow
from radiomap_core.files.table.columns import blocks_of
from radiomap_core.files.table.numbers import is_number

BLANK = ' \t\f\u00a0,;|"'  # a line of only these is an empty row
BLOCK_LETTERS = 2**20
MOST_LINES_IN_A_FIELD = 50
NUMBER = "number"
CLOCK = "clock"
ADDRESS = "address"
LIST = "list"
TEXT = "text"
_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[:-]){5,7}[0-9a-f]{2}", re.IGNORECASE)
_CLOCK = re.compile(r"\d+[-/.:]\d+[-/.:]\d+")
_FREE_TEXT = re.compile(r"(?<!b)ssid|name|note|comment|remark|descr|label|message|payload|transmitter", re.IGNORECASE)


class Lines(Iterator[str]):
    """A text's lines that are not blank, one at a time or as blocks."""

    def __init__(self, text: str, separator: str) -> None:
        self._text = text
        self._separator = separator
        self._at = 0

    def __next__(self) -> str:
        while text := self._until_line_end(0):
            line = text.removesuffix("\n")
            if line.strip(BLANK) or line == '"':
                return line.replace("\t", " ").strip(" ") if self._separator == " " else line
        raise StopIteration

    def block(self) -> str:
        """The next lines, blank ones too, each with its line end. Empty after the last."""
        text = self._until_line_end(BLOCK_LETTERS)
        return text + "\n" if text and not text.endswith("\n") else text

    def _until_line_end(self, letters: int) -> str:
        start = self._at
        self._at = self._text.find("\n", start + letters) + 1 or len(self._text)
        return self._text[start : self._at]


def split_line(line: str, separator: str) -> list[str]:
    """One line's fields. Quotes that do not pair up are ordinary characters."""
    return _quoted(line, separator) or _unquoted(line, separator)


def _quoted(text: str, separator: str) -> list[str] | None:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _unquoted(line: str, separator: str) -> list[str]:
    cells = line.split(separator.strip(" ") or None)
    return [cell.strip()[1:-1] if re.fullmatch(r'\s*".*"\s*', cell) else cell for cell in cells]


def _kind(cell: str) -> str:
    cell = cell.strip(' "')
    if not cell or is_number(cell):
        return cell and NUMBER
    return ADDRESS if _ADDRESS.fullmatch(cell) else CLOCK if _CLOCK.match(cell) else LIST if cell[0] == "[" else TEXT


class RowSplitter:
    """Splits the lines beneath a header. The whole rows among `head` show what kind of cell each column holds."""

    def __init__(self, names: list[str], head: list[list[str]], separator: str) -> None:
        self.skipped: Counter[str] = Counter()
        self._separator = separator
        self._width = len(names)
        head = [row for row in head if any(map(is_number, row))]
        whole = [row for row in head if len(row) == self._width]
        # Some loggers end each row with a separator that the header lacks.
        padded = [row for row in head if len(row) > self._width and not "".join(row[self._width :]).strip()]
        self._padded_width = min(map(len, padded)) if len(padded) > len(whole) else self._width
        examples = (padded if len(padded) > len(whole) else whole)[:50]
        self._kinds = [{_kind(row[index]) for row in examples} - {""} for index in range(self._width)]
        self._free_text = [bool(_FREE_TEXT.search(name)) for name in names]

    def blocks(self, lines: Lines) -> Iterator[list[arrow.Cells]]:
        """The columns of some rows at a time. Lines that cannot be made to fit are counted in `skipped`."""
        separator = re.escape(self._separator)
        # A comment, an empty row, or a quote within a field: Arrow would read these, and not as they are meant.
        irregular = re.compile(rf"\n(?:#|[{BLANK}]*\n)"), re.compile(rf'"(?<=[^{separator}\n"]")[^{separator}\n"]')
        while block := lines.block():
            regular = self._separator != " " and not any(pattern.search("\n" + block) for pattern in irregular)
            if regular and (columns := arrow.of_csv(block, self._separator, self._width)):
                yield columns
            else:
                yield from blocks_of(self._one_by_one(list(Lines(block, self._separator))[::-1], lines), self._width)

    def _one_by_one(self, stack: list[str], later: Iterator[str]) -> Iterator[list[str]]:
        while stack:
            line = stack.pop()
            row = (
                self._with_quotes(line, stack, later) if '"' in line else line.split(self._separator.strip(" ") or None)
            )
            if line[0] == "#" and not line[1:2].isupper() and not (self._takes_text(0) and self._is_row(row)):
                if self._is_row(["", *row[1:]]):
                    self.skipped["commented out"] += 1
            elif fitted := self.fitted(row):
                yield fitted
            else:
                self.skipped["more fields than columns"] += 1

    def _with_quotes(self, line: str, stack: list[str], later: Iterator[str]) -> list[str]:
        """A quoted field may run over several lines, but never over one that is a row itself."""
        row = _quoted(line, self._separator)
        plain = _unquoted(line, self._separator)
        if row:
            return plain if len(row) < len(plain) == self._width and self._is_row(plain) else row
        stack[:0] = list(islice(later, max(0, MOST_LINES_IN_A_FIELD - len(stack))))[::-1]
        for taken, following in enumerate(stack[: -MOST_LINES_IN_A_FIELD - 1 : -1], 1):
            if self._is_row(_unquoted(following, self._separator)):
                break
            line += "\n" + following
            if '"' in following and (row := _quoted(line, self._separator)):
                del stack[-taken:]
                return row
        return plain

    def fitted(self, row: list[str]) -> list[str] | None:
        """The row at the header's width: cut, or with separators given back to the text that they were part of."""
        width = self._width
        surplus = len(row) - self._padded_width
        spare = row[width:]
        if not spare or (surplus <= 0 and not "".join(spare).strip()):
            return row[:width]
        ways = [] if any(map(is_number, spare)) else [(self._misfits(row), 1, row[:width])]
        for index in filter(self._takes_text, range(width if surplus > 0 else 0)):
            pieces = row[index : index + surplus + 1]
            if not any(self._kinds) and all(map(is_number, pieces[1:])):
                continue  # with no whole row to go by, these may be decimal commas
            mended = [*row[:index], self._separator.join(pieces), *row[index + surplus + 1 :]][:width]
            rank = 0 if self._free_text[index] else 2
            if (rank == 0 or not all(map(is_number, pieces[1:]))) and self._is_row(mended):
                ways.append((self._misfits(mended), rank, mended))
        return min(ways, key=lambda way: way[:2])[2] if ways else None

    def _takes_text(self, index: int) -> bool:
        return self._free_text[index] or bool(self._kinds[index] & {TEXT, LIST})

    def _misfits(self, row: list[str]) -> int:
        return sum(
            bool(kinds and not free and _kind(cell) not in {"", *kinds})
            for cell, kinds, free in zip(row, self._kinds, self._free_text, strict=False)
        )

    def _is_row(self, row: list[str]) -> bool:
        """Whether it is wide enough, and has most of the numbers that a row has."""
        numbers = sum(kinds == {NUMBER} for kinds in self._kinds)
        return len(row) >= self._width and sum(map(is_number, row)) >= max(1, numbers / 2)
