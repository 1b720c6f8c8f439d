"""A corridor's map.png: each quantity as a strip, with the line drawn straight."""

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from radiomap.export.sheets import SHADES, UNSURVEYED_OPACITY, overview, spread_altitudes
from radiomap.view.answer import Answer
from radiomap_core.grid import Grid

WIDTH = 12.0  # inches
STRIP = 1.15
HEAD = 1.0
MOST_ALTITUDES = 3
ALONG = 1000  # pixels
ACROSS = 60


def draw_strips(answer: Answer, line: shapely.LineString) -> Figure:
    """The answer, over a strip for each quantity at up to MOST_ALTITUDES altitudes, evenly spread."""
    survey = answer.survey
    grid = survey.layers.grid
    places_m, half_m = _straightened(line, survey.fence, grid)
    cells = tuple(np.moveaxis(grid.cells_at(places_m), -1, 0))
    sheets = [(scale, shades) for scale, shades in overview(survey) if scale.palette]
    altitudes = spread_altitudes(survey, MOST_ALTITUDES)
    rows = [(altitude, *sheet) for altitude in altitudes for sheet in sheets]

    figure = Figure((WIDTH, HEAD + STRIP * len(rows)), layout="constrained")
    figure.suptitle(answer.title(), x=0.01, ha="left", size=12, weight="bold")
    panels = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, (altitude, scale, shades) in zip(panels, rows, strict=True):
        opacity = np.where(survey.check.surveyed[altitude], 1, UNSURVEYED_OPACITY) * survey.check.site[altitude]
        rgba = np.dstack([scale.table[shades[altitude][cells]], 255 * opacity[cells] * grid.contains(places_m)])
        extent = (0, line.length, -half_m, half_m)
        axes.imshow(rgba.astype(np.uint8), origin="lower", extent=extent, aspect="auto", interpolation="nearest")
        axes.set_title(f"{scale.title}, {survey.altitude_names[altitude]}", loc="left", size=9, pad=2)
        axes.set_ylabel("left (m)")
        key = ScalarMappable(Normalize(*scale.limits), ListedColormap(scale.table[:SHADES] / 255))
        figure.colorbar(key, ax=axes, pad=0.01, aspect=6, fraction=0.02)
    dark = " Dark grey: nothing heard." if answer.unheard_share else ""
    panels[-1].set_xlabel(f"along the line (m). {survey.signal.name}. Pale: not surveyed.{dark}")
    return figure


def _straightened(line: shapely.LineString, fence: shapely.Geometry | None, grid: Grid) -> tuple[np.ndarray, float]:
    """The [across, along, 2] place of each pixel, and how far from the line the corridor has whole cells."""
    along_m = (np.arange(ALONG) + 0.5) * line.length / ALONG
    points = shapely.line_interpolate_point(line, along_m)
    half_m = grid.resolution_m
    if fence is not None:
        half_m = max(float(np.median(shapely.distance(points, fence.boundary))) - half_m / 2**0.5, half_m)
    middle_m = shapely.get_coordinates(points)
    ahead = np.gradient(middle_m, axis=0)
    left = ahead[:, ::-1] * (-1, 1) / np.linalg.norm(ahead, axis=1, keepdims=True).clip(1e-9)
    aside_m = ((np.arange(ACROSS) + 0.5) / ACROSS * 2 - 1) * half_m
    return middle_m + aside_m[:, None, None] * left, half_m
