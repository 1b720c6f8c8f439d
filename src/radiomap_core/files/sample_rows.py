"""Samples as the rows of samples.csv, and back from however a spreadsheet last saved them."""

import re
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import COLUMNS, HEADERS, LATER_COLUMNS
from radiomap_core.files.table import Column, Table, key, parse_table
from radiomap_core.files.table.delimited import BLANK
from radiomap_core.files.table.text_cells import from_cell, to_cell
from radiomap_core.files.table.writing import csv_rows, number_field, text_field
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.quantities import QUANTITIES
from radiomap_core.samples import FLIGHT, INITIAL, TRANSIT, UNNAMED, Samples

_TORN_LINE = re.compile(r"^[^\n\x00]*\x00.*$", re.MULTILINE)  # some file systems show zeros after a power cut


def format_rows(samples: Samples, anchor: Anchor | None) -> bytes:
    """One line for each sample, in the columns of `log_header`."""
    if not len(samples):
        return b""
    fields = [number_field(values, 3) for values in (samples.time_s, *samples.position_m.T)]
    source = np.select([samples.source == INITIAL, samples.source == TRANSIT], [1, 2])
    fields += [number_field(samples.rss_dbm, 4), text_field([FLIGHT, INITIAL, TRANSIT], source)]
    if anchor:
        fields += [number_field(degrees, 8) for degrees in anchor.to_geographic(samples.position_m[:, :2]).T]
    fields.append(text_field([to_cell(name) for name in samples.transmitter_names], samples.transmitter))
    fields += [number_field(samples.heading_deg, 1), number_field(samples.flight, 0)]
    fields += [number_field(samples.link[name], quantity.decimals) for name, quantity in QUANTITIES.items()]
    return csv_rows(fields)


def parse_log(text: str, path: Path) -> Samples:
    """Every row but those that a power cut tore. Any other row that is no sample is refused."""
    text = _TORN_LINE.sub("", text) if "\x00" in text else text
    first, _, rest = text[:1000].partition("\n")
    headers = [header.decode() for header in HEADERS]
    if any(header.startswith(text) for header in headers) or (first + "\n" in headers and "," not in rest):
        return Samples.empty()
    table = parse_table(text, str(path), lambda names: len(set(map(key, COLUMNS)) & set(map(key, names))))
    found = {name: column for name in (*COLUMNS, *LATER_COLUMNS) if (column := table.find(name))}
    if not set(COLUMNS) <= set(found):
        raise _altered(f"{path} does not begin with the columns {','.join(COLUMNS)}")
    if table.skipped["more fields than columns"]:
        raise _altered(f"some lines of {path} have more fields than it has columns")

    codes, texts = found.pop("source").labels()
    source = np.array([text.lower() if text.lower() in (INITIAL, FLIGHT, TRANSIT) else "" for text in texts], "U7")
    transmitter, names = found.pop("transmitter").labels() if "transmitter" in found else (codes * 0, [""])
    faults = {"source": source[codes] == "", **{name: _not_numbers(column) for name, column in found.items()}}
    numbers = {name: column.numbers() for name, column in found.items()}
    flight = numbers.get("flight", np.zeros(table.rows))
    faults["flight"] = ~((flight >= 0) & (flight < 2**31))
    whole = table.rows
    if not text.endswith("\n") and (_stops_short(table) or any(fault[-1] for fault in faults.values())):
        whole -= 1
    for name, fault in faults.items():
        if fault[:whole].any():
            raise _altered(f"line {_line(text, table, int(fault.argmax()))} of {path} is not a sample (see its {name})")

    listed = [from_cell(name) if name else UNNAMED for name in names[: transmitter[:whole].max(initial=-1) + 1]]
    distinct = {name: number for number, name in enumerate(dict.fromkeys(listed or [UNNAMED]))}
    return Samples(
        numbers["time_s"][:whole],
        np.c_[numbers["x_m"], numbers["y_m"], numbers["z_m"]][:whole],
        numbers["rss_dbm"][:whole],
        source[codes[:whole]],
        np.array([distinct[name] for name in listed], np.int32)[transmitter[:whole]],
        numbers.get("heading_deg", np.empty(0))[:whole],
        flight[:whole].astype(np.int32),
        tuple(distinct),
        {name: numbers[name][:whole] for name in QUANTITIES if name in numbers},
    )


def _stops_short(table: Table) -> bool:
    """Whether the last row alone lacks the last column."""
    filled = table.columns[-1].filled()
    return bool(filled[:-1].all() and not filled[-1])


def _not_numbers(column: Column) -> np.ndarray:
    """Which cells hold something other than a number, `nan` or nothing."""
    unknown = np.isnan(column.numbers())
    if unknown.any():
        codes, texts = column.labels(unknown)
        unknown[unknown.copy()] = np.array([text.lower() not in ("", "nan") for text in texts])[codes]
    return unknown


def _line(text: str, table: Table, row: int) -> int:
    filled = [number for number, line in enumerate(text.split("\n"), 1) if line.strip(BLANK)]
    return filled[row - table.rows]


def _altered(cause: str) -> RadiomapError:
    return RadiomapError(f"{cause}; restore the file, or map it with `radiomap reconstruct`, which reads any table")
