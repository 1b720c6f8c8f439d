"""The text of a samples.csv as samples, whichever separator, quoting and column order it was last saved with."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import COLUMNS, log_header
from radiomap_core.samples import FLIGHT, INITIAL, TRANSIT, Samples

SEPARATORS = ",;\t"
ROWS_AT_ONCE = 20_000

Row = tuple[list[float], str]


def parse_log(text: str, path: Path) -> Iterator[Samples]:
    rows = _rows(text, path)
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        numbers = np.array([row[0] for row in batch])
        yield Samples(numbers[:, 0], numbers[:, 1:4], numbers[:, 4], np.array([row[1] for row in batch], "U7"))


def _rows(text: str, path: Path) -> Iterator[Row]:
    if log_header(True).decode().startswith(text):
        return
    lines = text.split("\n")
    # After a power cut some file systems show zeros where the last writes should have been.
    filled = ((n, line) for n, line in enumerate(lines, 1) if line.strip(SEPARATORS + ' "') and "\0" not in line)
    separator, columns = _header(filled, path)
    decimal_mark = "." if separator == "," else ","
    for number, line in filled:
        try:
            fields = _fields(line, separator)
            *numbers, source = (fields[column] for column in columns)
            yield [float(field.replace(decimal_mark, ".")) for field in numbers], _source(source)
        except (ValueError, IndexError, csv.Error) as error:
            if number < len(lines):  # else it has no line end, and was cut off
                cause = "a column is missing" if isinstance(error, IndexError) else error
                raise _altered(f"line {number} of {path} is not a sample ({cause})") from None


def _header(lines: Iterator[tuple[int, str]], path: Path) -> tuple[str, list[int]]:
    """The separator and where each column stands, from the first of a few lines that names them all."""
    for _, line in islice(lines, 10):
        separator = max(SEPARATORS, key=line.count)
        names = _fields(line[:4096], separator)
        if set(COLUMNS) <= set(names):
            return separator, [names.index(name) for name in COLUMNS]
    raise _altered(f"{path} does not begin with the columns {','.join(COLUMNS)}")


def _fields(line: str, separator: str) -> list[str]:
    return [field.strip().lower() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _source(field: str) -> str:
    if field not in (INITIAL, FLIGHT, TRANSIT):
        raise ValueError(f"{field!r} is no source")
    return field


def _altered(cause: str) -> RadiomapError:
    return RadiomapError(f"{cause}; restore the file, or map it with `radiomap reconstruct`, which reads any table")
