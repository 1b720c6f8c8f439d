"""The rows of rtl_power, hackrf_sweep and soapy_power: the power in a band, once for each sweep."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from radiomap.logs.formats.log import OPENING_LETTERS, Log, Source
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table
from radiomap_core.sweeps import bin_powers

COVERED = 0.97  # of the most that any sweep covers of a band; rows meet only to within a bin
# Date, time, lowest and highest frequency, bin width, a count, and one level for each bin.
_ROW = re.compile(
    r"^(\d[-\w/. ]{4,16}|\w{3} \d\d? \d{4}), *(\d\d?:[\d:.]+), *(\d{5,}\.?\d*), *(\d{5,}\.?\d*), *([\d.]+), *\d+,(.+)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class _Row:
    time: str
    edges_hz: np.ndarray  # of its bins
    power: np.ndarray  # linear; NaN in a bad bin


def recognises(source: Source) -> bool:
    """Below a title or a header, a row must also have as many levels as it says."""
    row = _ROW.search(_with_commas(source.opening))
    if not (row and float(row[3]) < float(row[4])):
        return False
    parsed = _parse(row)
    return row.start() == 0 or bool(parsed and 1 < len(parsed.power) >= row[6].count(","))


def _with_commas(text: str) -> str:
    """As the program wrote it, before a spreadsheet saved it again."""
    if re.search(r"\d\"?[;\t]", text[:OPENING_LETTERS]):
        text = text.translate(str.maketrans(",;\t", ".,,"))
    return text.replace('"', "")


def read(source: Source) -> Log:
    skipped = Counter[str]()
    text = _with_commas(source.text)
    edges_hz = [float(edge) for row in _ROW.finditer(text) for edge in (row[3], row[4])]
    whole = min(edges_hz), max(edges_hz)
    bands = [(1e6 * low, 1e6 * high) for low, high in source.settings.bands_mhz] or [whole]
    sweeps = [(rows[0].time, [_in_band(rows, *band) for band in bands]) for rows in _sweeps(text, skipped)]
    widths_hz = np.reshape([[each[:2] for each in found] for _, found in sweeps], (-1, len(bands), 2))
    widest_hz = widths_hz[..., 0].max(0, initial=0)
    if not widest_hz.all():
        raise RadiomapError(f"{source.path} has no levels in some band; it sweeps {_name(*whole)}, so check --band-mhz")
    # A bin that is bad in every sweep is left out of them all.
    always_bad_hz = np.where(widths_hz[..., 0] >= COVERED * widest_hz, widths_hz[..., 1], np.inf).min(0)
    cells = []
    for time, found in sweeps:
        for number, (covered_hz, bad_hz, power) in enumerate(found):
            if bad_hz > always_bad_hz[number] + 1:
                skipped["sweep with a bin in the band that is no number"] += 1
            elif covered_hz >= COVERED * widest_hz[number] and power > 0:
                cells.append((time, _name(*bands[number]), f"{10 * math.log10(power):.3f}"))
            else:
                skipped["sweep that left out part of the band"] += 1
    table = Table.of_rows(str(source.path), ("time", "band", "power_db"), cells)
    table.skipped = skipped
    note = "" if source.settings.band_mhz else f"each level is all the power in {_name(*whole)}; --band-mhz chooses"
    return Log(
        "spectrum sweeps",
        table,
        level="" if source.settings.value_column else "power_db",
        note=note,
        signal_kind="uncalibrated",
    )


def _name(low_hz: float, high_hz: float) -> str:
    return f"{low_hz / 1e6:.7g}-{high_hz / 1e6:.7g} MHz"


def _sweeps(text: str, skipped: Counter[str]) -> Iterator[list[_Row]]:
    """A sweep ends when one of its rows comes again, since hackrf_sweep's are out of order."""
    rows: dict[str, _Row] = {}
    for line in re.finditer(r"\S[^\n]*", text):
        match = _ROW.match(line[0])
        if match is None or (row := _parse(match)) is None:
            skipped["damaged row"] += 1
            continue
        if match[3] in rows:
            yield list(rows.values())
            rows = {}
        rows[match[3]] = row
    if rows:
        yield list(rows.values())


def _parse(match: re.Match[str]) -> _Row | None:
    try:
        low_hz = float(match[3])
        high_hz = float(match[4])
        bins = round((high_hz - low_hz) / float(match[5]))
    except (ValueError, ArithmeticError):
        return None
    if not len(power := bin_powers(match[6], bins)):
        return None
    return _Row(f"{match[1]} {match[2]}", np.linspace(low_hz, high_hz, bins + 1), power)


def _in_band(rows: list[_Row], low_hz: float, high_hz: float) -> tuple[float, float, float]:
    """How many Hz of the band the rows' good bins cover, how many their bad ones, and the power in the good ones."""
    inside_hz = np.concatenate([np.diff(row.edges_hz.clip(low_hz, high_hz)) for row in rows])
    density = np.concatenate([row.power / np.diff(row.edges_hz) for row in rows])
    good = np.isfinite(density)
    return float(inside_hz[good].sum()), float(inside_hz[~good].sum()), float(inside_hz[good] @ density[good])
