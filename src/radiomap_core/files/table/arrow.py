"""Cells in Arrow's arrays, which hold and convert a million of them far faster than Python's strings.

pyarrow is imported on first use, so that a node starts without it. Its own conversions from Python and to numpy
import pandas wherever that is installed, which takes longer than reading most logs, so buffers are passed instead.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

Cells = Any  # a pyarrow.ChunkedArray of strings, without nulls or spaces around them


def of_texts(texts: Sequence[str]) -> Cells:
    import pyarrow as pa

    encoded = [text.strip().encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.chunked_array([pa.Array.from_buffers(pa.string(), len(encoded), buffers)])


def of_csv(text: str, separator: str, width: int) -> list[Cells] | None:
    """The columns of these lines. None unless each is a whole row."""
    import pyarrow as pa
    from pyarrow import compute, csv

    pa.enable_signal_handlers(False)  # Ctrl-C is the caller's to handle
    names = [str(number) for number in range(width)]
    data = pa.BufferOutputStream()  # Arrow's threads must not hold a Python object when the program ends
    size = data.write(text.encode(errors="replace"))
    try:
        table = csv.read_csv(
            pa.BufferReader(data.getvalue()),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=size + 1),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != text.count("\n"):
        return None
    if text.isascii() and " " not in text and "\t" not in text:
        return list(table.columns)
    return [compute.utf8_trim_whitespace(column) for column in table.columns]


def joined(parts: Sequence[Cells]) -> Cells:
    import pyarrow as pa

    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], pa.string())


def taken(cells: Cells, rows: np.ndarray) -> Cells:
    """The cells where this mask is true."""
    import pyarrow as pa

    bits = pa.py_buffer(np.packbits(rows, bitorder="little"))
    return cells.filter(pa.Array.from_buffers(pa.bool_(), len(rows), [None, bits]))


def matching(cells: Cells, pattern: str) -> np.ndarray:
    """Which cells hold this regular expression, in RE2's syntax."""
    from pyarrow import compute

    return _to_numpy(compute.match_substring_regex(cells, pattern).cast("uint8"), np.uint8).astype(bool)


def containing(cells: Cells, text: str) -> np.ndarray:
    from pyarrow import compute

    return _to_numpy(compute.match_substring(cells, text).cast("uint8"), np.uint8).astype(bool)


def filled(cells: Cells) -> np.ndarray:
    from pyarrow import compute

    return _to_numpy(compute.binary_length(cells), np.int32) > 0


def distinct(cells: Cells) -> tuple[np.ndarray, list[str]]:
    """For each cell its index among the distinct texts, and those in the order of their first use."""
    from pyarrow import compute

    texts = cells.unique()
    return _to_numpy(compute.index_in(cells, value_set=texts), np.int32), texts.to_pylist()


def floats(cells: Cells) -> np.ndarray | None:
    """None unless every cell is a number as a program writes it."""
    try:
        return _to_numpy(cells.cast("float64"), float)
    except ValueError:
        return None


def plain_numbers(cells: Cells, mark: str) -> np.ndarray:
    """NaN for each cell that is more or less than digits with this decimal mark."""
    from pyarrow import compute

    plain = matching(cells, rf"^-?\d+([{mark}]\d+)?$")
    numbers = np.full(len(cells), np.nan)
    digits = taken(cells, plain)
    digits = digits if mark == "." else compute.replace_substring(digits, mark, ".")
    numbers[plain] = _to_numpy(digits.cast("float64"), float)
    return numbers


def iso_seconds(cells: Cells) -> np.ndarray:
    """Seconds since 1970 for each date and time in ISO 8601; NaN for other cells. Without an offset it is UTC."""
    from pyarrow import compute

    endings = {"UTC": r"(Z|[-+]\d\d(:?\d\d)?)", None: ""}
    if (compute.min(compute.binary_length(cells)).as_py() or 0) >= len("2025-06-14 10:00:03"):
        for zone in endings:
            with suppress(ValueError):  # most logs have one form throughout, and need no sorting by form
                return _cast_seconds(cells, zone)
    seconds = np.full(len(cells), np.nan)
    for zone, ending in endings.items():
        rows = matching(cells, rf"^\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{{1,9}})?{ending}$")
        with suppress(ValueError):  # such as a 31st of June
            seconds[rows] = _cast_seconds(taken(cells, rows), zone)
    return seconds


def _cast_seconds(cells: Cells, zone: str | None) -> np.ndarray:
    import pyarrow as pa

    return _to_numpy(cells.cast(pa.timestamp("ns", zone)).cast("int64"), np.int64) // 1000 / 1e6


def _to_numpy(array: Any, dtype: type) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype), *(np.from_dlpack(chunk) for chunk in array.chunks if len(chunk))])
