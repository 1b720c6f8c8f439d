"""Evaluating a smooth and costly map of the plane at very many points."""

from collections.abc import Callable

import numpy as np

FEWEST_POINTS = 5000
AT_ONCE = 8192  # these stay in the cache
_NODES = np.mgrid[-1:1:7j, -1:1:7j].reshape(2, -1)


def by_polynomial(exact: Callable[[np.ndarray], np.ndarray], points: np.ndarray, tolerance: float) -> np.ndarray:
    """`exact(points)`, both (2, ...), by a cubic where one fits it within the tolerance around most of the points."""
    if points.ndim != 2 or points.shape[1] < FEWEST_POINTS:
        return exact(points)
    some = points[:, :: points.shape[1] // 500]
    some = some[:, np.isfinite(some).all(0)]
    if not some.size:
        return exact(points)
    low, high = np.percentile(some, [2, 98], axis=1, keepdims=True)  # a stray fix must not widen the box
    middle = (low + high) / 2
    reach = np.maximum(high - low, 1e-6)
    known = exact(middle + reach * _NODES)
    if not np.isfinite(known).all():
        return exact(points)
    weights = np.linalg.lstsq(_terms(_NODES).T, known.T, rcond=None)[0].T
    if np.abs(weights @ _terms(_NODES) - known).max() > tolerance:
        return exact(points)

    found = np.empty(points.shape)
    for start in range(0, points.shape[1], AT_ONCE):
        part = points[:, start : start + AT_ONCE]
        outside = ~(np.abs(part - middle) <= reach).all(0)
        values = weights @ _terms(np.where(outside, 0, part - middle) / reach)
        if outside.any():
            values[:, outside] = exact(part[:, outside])
        found[:, start : start + AT_ONCE] = values
    return found


def _terms(points: np.ndarray) -> np.ndarray:
    x, y = points
    xx = x * x
    yy = y * y
    return np.stack([np.ones_like(x), x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y])
