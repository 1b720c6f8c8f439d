"""Rows of CSV from columns of numbers. Formatting a million rows one by one would take longer than mapping them."""

from collections.abc import Sequence

import numpy as np

LARGEST = 1e15  # a float holds every whole number up to here
_GROUPS = np.array([b"%04d" % number for number in range(10_000)]).view(np.uint32)

Field = np.ndarray  # (rows, width) bytes, in which a zero is no character


def number_field(values: np.ndarray, decimals: int) -> Field:
    """As "%.*f" writes them."""
    scaled = np.minimum(np.abs(values), LARGEST) * 10.0**decimals
    plain = scaled < LARGEST
    if not plain.any():
        return _by_printf(values, decimals)
    whole = np.rint(np.where(plain, scaled, 0)).astype(np.int64)
    width = max(len(str(whole.max())), decimals + 1)
    groups = np.empty((len(values), (width + 3) // 4), np.uint32)
    rest = whole
    for group in reversed(range(groups.shape[1])):
        higher = rest // 10_000
        groups[:, group] = _GROUPS[rest - higher * 10_000]
        rest = higher
    digits = groups.view(np.uint8)[:, -width:]
    point = width - decimals
    for place in range(point - 1):  # leading zeros
        digits[:, place] *= whole >= 10 ** (width - 1 - place)

    field = np.zeros((len(values), 1 + width + bool(decimals)), np.uint8)
    field[:, 0] = np.signbit(values) * np.uint8(ord("-"))
    field[:, 1 : 1 + point] = digits[:, :point]
    field[:, 1 + point : 2 + point] = ord(".")
    field[:, 2 + point :] = digits[:, point:]
    if not plain.all():
        others = _by_printf(values[~plain], decimals)
        field = np.pad(field * plain[:, None], [(0, 0), (0, max(0, others.shape[1] - field.shape[1]))])
        field[~plain, : others.shape[1]] = others
    return field


def text_field(texts: Sequence[str], codes: np.ndarray) -> Field:
    """`codes` index `texts`, which are written as they are."""
    encoded = np.array([text.encode() for text in texts], bytes)
    return encoded[codes].view(np.uint8).reshape(len(codes), encoded.itemsize)


def csv_rows(fields: Sequence[Field]) -> bytes:
    ends = np.cumsum([field.shape[1] + 1 for field in fields])
    rows = np.full((len(fields[0]), ends[-1]), ord(","), np.uint8)
    rows[:, -1] = ord("\n")
    for field, end in zip(fields, ends, strict=True):
        rows[:, end - 1 - field.shape[1] : end - 1] = field
    return rows.tobytes().replace(b"\x00", b"")


def _by_printf(values: np.ndarray, decimals: int) -> Field:
    if np.isnan(values).all():
        return np.broadcast_to(np.frombuffer(b"nan", np.uint8), (len(values), 3))
    distinct, codes = np.unique(values, return_inverse=True)
    return text_field([f"{value:.{decimals}f}" for value in distinct], codes)
