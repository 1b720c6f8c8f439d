"""report.html: one page that needs no network. Whatever comes from a user's file is escaped by the template."""

import base64
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from radiomap.export.presentation import LEVEL_COLOURS, STD_COLOURS, Presentation, colour_table
from radiomap_core.files.atomic import write_text

CHARTS = {"rmse_db": "RMS error (dB)", "nmse": "NMSE in linear power"}
SECTIONS = {"counts": "Counts", "timings_s": "Timings in seconds", "settings": "Settings"}


def write_report(path: Path, shown: Presentation, metrics: dict[str, Any], threshold_db: float | None) -> None:
    estimate = shown.estimate
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined)
    page = templates.get_template("report.html.j2").render(
        estimate=estimate,
        shown=shown,
        metrics=metrics,
        held_out=metrics.get("held_out"),
        charts=list(_charts(metrics.get("curve") or [])),
        sections={title: list(_flat(metrics[key])) for key, title in SECTIONS.items() if metrics.get(key)},
        data=_data(shown, threshold_db),
    )
    write_text(path, page.encode(errors="replace").decode())  # a file name need not be valid Unicode


def _data(shown: Presentation, threshold_db: float | None) -> dict[str, Any]:
    """What the page's script draws. Arrays are little-endian float32 in base 64, rows from the south."""
    estimate, grid, readings = shown.estimate, shown.estimate.grid, shown.readings()
    layers = {"level": estimate.rss_dbm, "std": estimate.std_db, "count": estimate.count, "far": shown.far}
    if shown.truth_db is not None:
        layers["truth"] = shown.truth_db
    corners = np.reshape(grid.bounds_m, (2, 2))[[[0, 0], [1, 0], [0, 1], [1, 1]], [0, 1]]
    return {
        "rows": int(grid.shape[0]),
        "columns": int(grid.shape[1]),
        "cell": float(grid.resolution_m),
        "origin": list(map(float, grid.origin_m)),
        "corners": estimate.anchor.to_geographic(corners).tolist() if estimate.anchor else None,
        "layers": {name: _packed(values) for name, values in layers.items()},
        # Positions are from the origin, since float32 has steps of half a metre at a UTM northing.
        "samples": _packed(np.c_[readings.position_m[:, :2] - grid.origin_m, readings.rss_dbm]),
        "track": [_packed(piece - grid.origin_m) for piece in shown.track_m],
        "ranges": {"level": shown.level_range_db, "std": shown.std_range_db},
        "colours": {"level": _packed(colour_table(LEVEL_COLOURS)), "std": _packed(colour_table(STD_COLOURS))},
        "threshold": round(float(np.percentile(estimate.rss_dbm, 25))) if threshold_db is None else float(threshold_db),
    }


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def _charts(curve: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Each error against flight length, with points and ticks as shares of the axes."""
    for key, title in CHARTS.items():
        points = [(point["steps"], point[key]) for point in curve if point.get(key) is not None]
        if len(points) < 2:
            continue
        steps, errors = np.array(points, float).T
        across, across_ticks = _linear_axis(steps)
        # A survey from nothing starts with an NMSE hundreds of times its last.
        logarithmic = errors.min() > 0 and errors.max() > 20 * errors.min()
        up, up_ticks = _logarithmic_axis(errors) if logarithmic else _linear_axis(errors)
        yield {"title": title, "points": np.c_[across, up].tolist(), "across": across_ticks, "up": up_ticks}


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


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in (None, "", []):
            yield (
                prefix + key,
                f"{round(value, 3):.10g}" if isinstance(value, float) and abs(value) > 0.01 else str(value),
            )
