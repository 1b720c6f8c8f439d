"""CSV, TSV and text in columns: finding the separator and the header, and splitting the rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median_low

from radiomap.logs.names import roles_named
from radiomap.logs.numbers import is_number
from radiomap.logs.table import MAX_COLUMNS, Log, Table, check_rows
from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text
from radiomap_core.settings.logs import LogSettings

MAX_BYTES = 512 * 2**20
HEAD_LINES = 200  # the header is among these
ROWS_COMPARED = 20
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
BLANK = ' \t\f\u00a0,;|"'  # a line of only these is an empty row
_PADDING = re.compile(r'(?<!\x00)\x00+(?=[,;|"\s])')  # of a fixed-width field
_LOST_ROW = re.compile(r"^[^\n\x00]*\x00+", re.MULTILINE)  # of a logger that lost power, then went on appending
_COMMENT = re.compile(r"^\s*(#+|%|//)\s*")
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (\d\d?:\d\d)")


@dataclass(frozen=True)
class Header:
    row: int  # -1 where the table has none
    names: list[str]
    fits: bool  # whether it is as wide as the rows beneath
    roles: int  # how familiar its names are; with no names, how many numbers a row has

    @property
    def merit(self) -> tuple[bool, bool, bool, int]:
        return self.row >= 0, self.roles > 0, self.fits, self.roles


def find_header(rows: list[list[str]]) -> Header | None:
    """The row of names that best fits the numbers beneath it. Titles and notes may stand above it."""
    numbers = [sum(map(is_number, row[:MAX_COLUMNS])) if len(row) > 1 else 0 for row in rows]
    best = None
    for index, row in enumerate(rows):
        named = sum(1 for cell in row if cell.strip())
        below = [rows[later] for later in range(index + 1, len(rows)) if numbers[later]][:ROWS_COMPARED]
        roles = roles_named(row[:MAX_COLUMNS]) if named > 1 and 2 * numbers[index] < named else -1
        if below and (roles > 0 or (roles == 0 and not numbers[index] and not any(numbers[:index][-3:]))):
            fits = named <= max(map(len, below)) and median_low(map(_width, below)) <= len(row)
            header = Header(index, row, fits, roles)
            if best is None or (roles, fits, named) > (best.roles, best.fits, _width(best.names)):
                best = header
    if best is None and any(numbers):
        width = median_low(len(row) for row, count in zip(rows, numbers, strict=True) if count)
        return Header(-1, [""] * width, True, max(numbers))
    return best


def read_delimited(path: Path, settings: LogSettings) -> Log:
    text = read_text(path, MAX_BYTES, settings.encoding or None)
    check_rows(text.count("\n") - HEAD_LINES, path)
    if "\x00" in text:
        text = _LOST_ROW.sub("", _PADDING.sub("", text)).replace("\x00", "")
    separator, header, head = _layout(path, text)
    if separator == " " and any(len(row) > len(header.names) for row in head):
        text = _DATE_AND_TIME.sub(r"\1T\2", text)
        separator, header, head = _layout(path, text)
    _check_widths(path, header, head)

    skipped: Counter[str] = Counter()
    if _is_cut_off(text, separator):
        text = text[: text.rfind("\n") + 1]
        skipped["cut-off last line"] = 1
    try:
        table = Table.of_rows(str(path), header.names, _split(_body(text, header), separator, whole_lines=False))
    except csv.Error:  # a stray quote would swallow the rows after it
        table = Table.of_rows(str(path), header.names, _split(_body(text, header), separator))

    table.set_decimal_mark(settings.decimal, "," if separator == ";" else None)
    return Log(f"text with {SEPARATORS[separator]}", table, skipped=skipped)


def _layout(path: Path, text: str) -> tuple[str, Header, list[list[str]]]:
    """The separator, the header and the first rows beneath it."""
    lines = [_COMMENT.sub("", line[:100_000]) for line in islice(_lines(text), HEAD_LINES)]
    layouts = []
    for separator in SEPARATORS:
        rows = list(_split(lines, separator)) if any(separator in line for line in lines) else []
        if header := find_header(rows):
            layouts.append((separator, header, rows[header.row + 1 :]))
    if not layouts:
        found = f"no rows of numbers in its first {HEAD_LINES} lines" if lines else "nothing in it"
        raise RadiomapError(f"{path} has {found}; give a table with a position and a signal level in each row")
    return max(layouts, key=lambda layout: layout[1].merit)


def _lines(text: str) -> Iterator[str]:
    """The lines that are not blank, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**18) + 1 or len(text)
        yield from [line for line in text[start:end].split("\n") if line.strip(BLANK) or line == '"']
        start = end


def _body(text: str, header: Header) -> Iterator[str]:
    return (line for line in islice(_lines(text), header.row + 1, None) if line[0] != "#" or line[1:2].isupper())


def _split(lines: Iterable[str], separator: str, whole_lines: bool = True) -> Iterator[list[str]]:
    """With `whole_lines` each line is a row whatever its quotes; without, a quoted field may span lines."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    if not whole_lines:
        return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    return (_split_line(line, separator) for line in lines)


def _split_line(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return [cell.strip(' "') for cell in line.split(separator.strip(" ") or None)]


def _width(row: list[str]) -> int:
    return max((index for index, cell in enumerate(row, 1) if cell.strip()), default=0)


def _check_widths(path: Path, header: Header, head: list[list[str]]) -> None:
    """Refuse rows whose numbers have slid out from under their names."""
    slid = [row for row in head if any(map(is_number, row[len(header.names) :]))]
    if len(slid) > len(head) / 2:
        raise RadiomapError(
            f"the rows of {path} have {_width(slid[0])} fields under {len(header.names)} names, as when decimal "
            "commas stand between commas; name every column, or export it with semicolons or decimal points"
        )


def _is_cut_off(text: str, separator: str) -> bool:
    """Whether the last line has no line end and stops short of every line before it."""
    if text.endswith("\n"):
        return False
    *before, last = list(_split(_lines(text[-(2**16) :]), separator))[-100:] or [[]]
    before = [row for row in before[1:] if any(map(is_number, row))]
    if not before or not text[text.rfind("\n") + 1 :].strip(BLANK):
        return False
    if len(last) < min(map(len, before)):
        return True
    ends = [row[-1].strip() for row in before if len(row) == len(last)]
    ends = [end for end in ends if is_number(end)] if is_number(last[-1]) else ends
    end = last[-1].strip()
    if len(ends) < 3 or len(end) >= min(map(len, ends)):
        return False
    return not 0 < _decimals(end) >= min(map(_decimals, ends))  # 9.5 is whole after 10.5, and 10. or 1 is not


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](\d+)$", cell)
    return len(match[1]) if match else 0
