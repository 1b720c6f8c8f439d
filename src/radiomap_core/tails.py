"""The distribution of a cell's level. A shadow is a cliff, so it is no bell curve but a mixture of three.

Tails are int8 arrays of [..., component, 3]. They describe the score (level - rss_dbm) / std_db by each normal
component's log weight, the arcsinh of its centre and its log width, in STEPS to the unit. Files, topics and pages hold
these same integers, and so give the same chances. Zeros are the standard normal distribution, and so is None.
"""

import numpy as np
from scipy.special import ndtr, ndtri

SHAPE = (3, 3)
STEPS = (8, 16, 12)
MOST_STEPS = 127
KNOTS = (-4.5, -3.0, -2.2, -1.5, -0.8, 0.0, 0.8, 1.5, 2.2, 3.0, 4.5)  # of each component, in its widths
CELLS_AT_ONCE = 4096  # bounds the memory of the knots


def pack_tails(values: np.ndarray) -> np.ndarray:
    """From the three quantities as real numbers, [..., component, 3]."""
    steps = values * np.array(STEPS, np.float32)
    steps[..., 0] -= steps[..., :1, 0].copy()  # only the weights' ratios matter, and a constant compresses well
    return steps.round().clip(-MOST_STEPS, MOST_STEPS).astype(np.int8)


def components(tails: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights, centres and widths, each [component, ...]."""
    log_weight, centre, log_width = np.moveaxis(tails, (-1, -2), (0, 1)).astype(np.float32, order="C")
    weight = np.exp(log_weight / STEPS[0])
    return weight / weight.sum(0), np.sinh(centre / STEPS[1]), np.exp(log_width / STEPS[2])


def chance_above(
    limit_db: np.ndarray | float, mean_db: np.ndarray, std_db: np.ndarray, tails: np.ndarray | None = None
) -> np.ndarray:
    """That a level is at least the limit."""
    margin = (mean_db - limit_db) / np.maximum(std_db, 1e-6)
    if tails is None:
        return np.asarray(ndtr(margin))
    weights, centres, widths = components(tails)
    parts = zip(weights.astype(float), centres, widths, strict=True)
    total = sum(weight * ndtr((margin + centre) / width) for weight, centre, width in parts)
    return np.asarray(total / sum(weights.astype(float)))  # exactly 1 where every component is sure


def to_normal(scores: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The standard normal values that are as often undercut as these [..., cells] scores are in their cells."""
    parts = list(zip(*components(tails), strict=True))
    below = sum(weight * ndtr((scores - centre) / width) for weight, centre, width in parts)
    return np.asarray(ndtri(np.clip(below, 1e-6, 1 - 1e-6)))


def from_normal(normal: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The inverse, for [draw, cells]: a smooth normal field becomes one that steps between its cells' components."""
    flat = normal.reshape(len(normal), -1)
    shapes = tails.reshape(-1, *SHAPE)
    parts = (np.s_[first : first + CELLS_AT_ONCE] for first in range(0, len(shapes), CELLS_AT_ONCE))
    return np.concatenate([_interpolate(flat[:, part], shapes[part]) for part in parts], 1).reshape(normal.shape)


def _interpolate(normal: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """[draw, cell] scores, linearly between knots that follow each component. The outermost hold beyond."""
    _, centres, widths = components(tails)
    knots = np.sort(np.concatenate([centres + knot * widths for knot in KNOTS]), 0)
    at_knots = to_normal(knots, tails)
    above = np.ones(normal.shape, np.int8)
    for inner in at_knots[1:-1]:
        above += normal > inner
    low, high = (np.take_along_axis(at_knots, index, 0) for index in (above - 1, above))
    first, last = (np.take_along_axis(knots, index, 0) for index in (above - 1, above))
    return np.asarray(first + (last - first) * np.clip((normal - low) / (high - low + 1e-9), 0, 1))
