"""The report's charts of a simulated survey's error as the flight went on."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

CHARTS = {"rmse_db": "Error against the truth (dB RMS)", "nmse": "The same in linear power (NMSE)"}
ALONG = {"time_s": "flight time (s)", "steps": "flight length (cells)"}


def error_charts(curve: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Each error against the flight's time or length, with points and ticks as shares of the axes."""
    along = next((key for key in ALONG if all(point.get(key) is not None for point in curve)), None)
    if along is None:
        return
    for key, title in CHARTS.items():
        points = [(point[along], point[key]) for point in curve if point.get(key) is not None]
        if len(points) < 2:
            continue
        steps, errors = np.array(points, float).T
        across, across_ticks = _linear_axis(steps)
        # A survey from nothing starts with an NMSE hundreds of times its last.
        logarithmic = errors.min() > 0 and errors.max() > 20 * errors.min()
        up, up_ticks = _logarithmic_axis(errors) if logarithmic else _linear_axis(errors)
        shares = np.c_[across, up].tolist()
        yield {"title": title, "along": ALONG[along], "points": shares, "across": across_ticks, "up": up_ticks}


def _linear_axis(values: np.ndarray) -> tuple[np.ndarray, list[tuple[float, str]]]:
    largest = float(values.max()) or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade * 5 >= largest * (1 - 1e-9))
    steps = math.ceil(largest / step - 1e-9)
    return values / (steps * step), [(tick / steps, f"{tick * step:,.10g}") for tick in range(steps + 1)]


def _logarithmic_axis(values: np.ndarray) -> tuple[np.ndarray, list[tuple[float, str]]]:
    low, high = math.floor(math.log10(values.min())), math.ceil(math.log10(values.max()))
    powers = range(low, high + 1, math.ceil((high - low) / 6))
    return (np.log10(values) - low) / (high - low), [
        ((power - low) / (high - low), f"{10.0**power:g}") for power in powers
    ]
