"""Distances and points along a polyline."""

import numpy as np


def distances_along(points_m: np.ndarray) -> np.ndarray:
    """The (n,) distance along a polyline to each of its points."""
    return np.r_[0.0, np.linalg.norm(np.diff(points_m, axis=0), axis=1).cumsum()]


def points_at(wanted: np.ndarray | float, along: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The (..., d) points at (...) places on a polyline, whose (n, d) points lie at the ascending (n,) `along`."""
    return np.stack([np.interp(wanted, along, axis) for axis in points.T], -1)
