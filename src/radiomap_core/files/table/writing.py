"""Rows of CSV from columns of numbers. Formatting a million rows one by one would take longer than mapping them."""

from collections.abc import Sequence

import numpy as np

LARGEST = 1e15  # a float holds every whole number up to here

Field = np.ndarray  # (width, rows) bytes, in which a zero is no character


def number_field(values: np.ndarray, decimals: int) -> Field:
    """As "%.*f" writes them."""
    scaled = np.minimum(np.abs(values), LARGEST) * 10.0**decimals
    plain = scaled < LARGEST
    if not plain.any():
        return _by_printf(values, decimals)
    whole = np.rint(np.where(plain, scaled, 0))
    largest = int(whole.max())
    rest = whole.astype(np.min_scalar_type(largest))
    places = []  # from the last to the first
    for place in range(max(len(str(largest)), decimals + 1)):
        if place == decimals > 0:
            places.append(np.full(len(values), ord("."), np.uint8))
        higher = rest // 10
        digit = (rest - higher * 10).astype(np.uint8) + np.uint8(ord("0"))
        if place > decimals:
            digit *= rest > 0  # no leading zeros
        places.append(digit)
        rest = higher
    places.append(np.signbit(values) * np.uint8(ord("-")))
    field = np.array(places[::-1])
    if plain.all():
        return field
    others = _by_printf(values[~plain], decimals)
    field = np.pad(field * plain, [(0, max(0, len(others) - len(field))), (0, 0)])
    field[: len(others), ~plain] = others
    return field


def text_field(texts: Sequence[str], codes: np.ndarray) -> Field:
    """`codes` index `texts`, which are written as they are."""
    encoded = np.array([text.encode() for text in texts], bytes)
    return encoded.view(np.uint8).reshape(len(texts), -1).T.take(codes, axis=1)


def csv_rows(fields: Sequence[Field]) -> bytes:
    comma = np.full((1, fields[0].shape[1]), ord(","), np.uint8)
    places = np.concatenate([part for field in fields for part in (field, comma)])
    places[-1] = ord("\n")
    return np.ascontiguousarray(places[places.any(1)].T).tobytes().translate(None, b"\x00")


def _by_printf(values: np.ndarray, decimals: int) -> Field:
    if np.isnan(values).all():
        return np.broadcast_to(np.frombuffer(b"nan", np.uint8)[:, None], (3, len(values)))
    distinct, codes = np.unique(values, return_inverse=True)
    return text_field([f"{value:.{decimals}f}" for value in distinct], codes)
