"""A cell with a one in ten chance of lying ten deviations down."""

import numpy as np
from scipy.stats import norm

CLIFF = np.array([[0, 0, -6], [0, 2, 0], [-12, -48, 3]], np.int8)


def cliff_chance(margin):
    """That it reaches a threshold this many deviations under its level, by the formula of docs/formats.md."""
    a, b, c = CLIFF.T.astype(float)
    weights = np.exp(a / 8) / np.exp(a / 8).sum()
    return norm.cdf((np.asarray(margin)[..., None] + np.sinh(b / 16)) / np.exp(c / 12)) @ weights
