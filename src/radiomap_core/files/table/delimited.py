"""CSV, TSV and text in columns, however a logger or a spreadsheet saved them."""

import re
from itertools import islice

from radiomap_core.errors import RadiomapError
from radiomap_core.files.table.columns import Table, check_rows
from radiomap_core.files.table.header import HEAD_LINES, Familiarity, Header, filled_width, find_header
from radiomap_core.files.table.numbers import is_number
from radiomap_core.files.table.rows import BLANK, Lines, RowSplitter, split_line

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_PADDING = re.compile(r'(?<!\x00)\x00+(?=[,;|"\s])')  # of a fixed-width field
_LOST_ROW = re.compile(r"^[^\n\x00]*\x00+", re.MULTILINE)  # of a logger that lost power, then went on appending
_COMMENT = re.compile(r"^\s*(#+|%|//)\s*")
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (\d\d?:\d\d?)")


def parse_table(
    text: str, source: str, familiarity: Familiarity, decimal: str = "auto", may_be_cut: bool = False
) -> Table:
    """The table in `text`, whose separator, header and decimal mark are found from the text itself.

    `decimal` is auto, point or comma. With `may_be_cut`, a last line that seems to stop short is left out.
    Every line that is neither blank nor a comment becomes a row, or is counted in the table's `skipped`.
    """
    check_rows(text.count("\n") - HEAD_LINES, source)
    torn = 0
    if "\x00" in text:
        text = _PADDING.sub("", text)
        torn = sum(bool(lost.strip("\x00")) for lost in _LOST_ROW.findall(text))
        text = _LOST_ROW.sub("", text).replace("\x00", "")
    separator, header, head = _layout(source, text, familiarity)
    if separator == " " and any(len(row) > len(header.names) for row in head):
        text = _DATE_AND_TIME.sub(r"\1T\2", text)
        separator, header, head = _layout(source, text, familiarity)
    splitter = RowSplitter(header.names, head, separator)
    _check_widths(source, header, head, splitter)

    if may_be_cut and _is_cut_off(text, separator):
        text = text[: text.rfind("\n") + 1]
        splitter.skipped["cut-off last line"] = 1
    if torn:
        splitter.skipped["torn by a power cut"] = torn
    lines = Lines(text, separator)
    for _ in range(header.row + 1):
        next(lines, None)
    table = Table.of_blocks(source, header.names, splitter.blocks(lines))
    table.skipped = splitter.skipped
    table.separator = separator
    table.has_header = header.row >= 0
    table.set_decimal_mark(decimal, "," if separator == ";" else None)
    return table


def _layout(source: str, text: str, familiarity: Familiarity) -> tuple[str, Header, list[list[str]]]:
    """The separator, the header and the first rows beneath it."""
    layouts = []
    for separator in SEPARATORS:
        lines = [_COMMENT.sub("", line[:100_000]) for line in islice(Lines(text, separator), HEAD_LINES)]
        rows = [split_line(line, separator) for line in lines] if any(separator in line for line in lines) else []
        if header := find_header(rows, familiarity):
            layouts.append((separator, header, rows[header.row + 1 :]))
    if not layouts:
        found = f"no rows of numbers in its first {HEAD_LINES} lines" if lines else "nothing in it"
        raise RadiomapError(f"{source} has {found}; give a table with a row of names, and rows of numbers beneath it")
    return max(layouts, key=lambda layout: layout[1].merit)


def _check_widths(source: str, header: Header, head: list[list[str]], splitter: RowSplitter) -> None:
    """Refuse a table in which most rows' numbers have slid out from under their names."""
    slid = [row for row in head if splitter.fitted(row) is None]
    if len(slid) > len(head) / 2:
        raise RadiomapError(
            f"the rows of {source} have {filled_width(slid[0])} fields under {len(header.names)} names, as when "
            "decimal commas stand between commas; name every column, or export it with semicolons or decimal points"
        )


def _is_cut_off(text: str, separator: str) -> bool:
    """Whether the last line has no line end and stops short of every line before it."""
    if text.endswith("\n"):
        return False
    *before, last = [split_line(line, separator) for line in Lines(text[-(2**16) :], separator)][-100:] or [[]]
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
