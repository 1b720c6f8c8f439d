"""map.png: the answer, over a row of maps for each altitude."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from radiomap.export.sheets import (
    SHADES,
    UNSURVEYED_OPACITY,
    Scale,
    level_scale,
    overview,
    server_key,
    spread_altitudes,
)
from radiomap.export.strips import draw_strips
from radiomap.view.answer import Answer
from radiomap.view.presentation import Presentation
from radiomap_core.colours import LOCATED_COLOUR
from radiomap_core.files.atomic import replacing

# The layout is in inches and fixed, since automatic layout draws everything twice.
PANEL = 3.0
GAP = 0.18
LEFT = 0.95
RIGHT = 0.25
TOP = 1.1
BOTTOM = 1.3
BAR_BOTTOM = 0.6
BAR_HEIGHT = 0.12
BAR_INSET = 0.2
DPI = 100
MOST_ROWS = 4
MOST_LOCATED = 12
TRACK_POINTS = 4000
INK = "#1c2430"
FAINT = "#66707e"
FENCE = "#f08c1c"


def write_picture(path: Path, answer: Answer) -> None:
    """Of more than MOST_ROWS altitudes, that many are drawn, evenly spread."""
    # A name with dollar signs is no formula, and one in another script is no reason for a warning.
    style = {"font.size": 9, "text.color": INK, "axes.edgecolor": FAINT, "text.parse_math": False, "text.usetex": False}
    with rc_context(style), warnings.catch_warnings(), replacing(path) as file:  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        line = answer.survey.layers.line
        figure = _draw(answer) if line is None else draw_strips(answer, line)
        figure.savefig(file, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})


def _draw(answer: Answer) -> Figure:
    survey = answer.survey
    sheets = overview(answer.survey)
    titles = [scale.title for scale, _ in sheets]
    if survey.truth_db is not None:
        level = level_scale(survey)
        truth_db = np.fmax.reduce(survey.truth_db)
        sheets.insert(0, (level, level.shades(truth_db, np.isnan(truth_db))))
        titles.insert(0, f"True level ({survey.signal.unit})")
    altitudes = spread_altitudes(survey, MOST_ROWS)
    page = _Page(survey, len(altitudes), len(sheets))
    page.text(LEFT, 0.35, answer.title(), size=12, weight="bold")
    note = "Pale: not surveyed." + (" Dark grey: nothing heard." if answer.unheard_share else "")
    page.text(
        LEFT, 0.58, f"{survey.signal.name}, in cells of {survey.layers.grid.resolution_m:g} m. {note}", color=FAINT
    )

    for column, ((scale, shades), title) in enumerate(zip(sheets, titles, strict=True)):
        page.text(LEFT + column * (PANEL + GAP) + PANEL / 2, TOP - 0.1, title, size=10, weight="bold", ha="center")
        is_truth = survey.truth_db is not None and column == 0
        for row, altitude in enumerate(altitudes):
            axes = page.panel(row, column, survey.altitude_names[altitude])
            opacity = np.where(survey.check.surveyed[altitude] | is_truth, 1, UNSURVEYED_OPACITY)
            rgba = np.dstack([scale.table[shades[altitude]], 255 * opacity * survey.check.site[altitude]])
            axes.imshow(rgba.astype(np.uint8), origin="lower", extent=page.extent, interpolation="nearest")
            if column == len(sheets) - 1:
                _draw_flight(axes, survey, altitude)
        page.key(column, scale)
    return page.figure


class _Page:
    """Rows of panels that share their axes, with a key beneath each column."""

    def __init__(self, survey: Presentation, rows: int, columns: int) -> None:
        xmin, ymin, xmax, ymax = survey.layers.grid.bounds_m
        self.survey = survey
        self.rows = rows
        self.extent = (xmin, xmax, ymin, ymax)
        self.height = PANEL * float(np.clip((ymax - ymin) / (xmax - xmin), 0.4, 1.5))
        self.size = (LEFT + columns * (PANEL + GAP) - GAP + RIGHT, BOTTOM + rows * (self.height + GAP) - GAP + TOP)
        self.figure = Figure(self.size)

    def text(self, left: float, below_top: float, text: str, **style: object) -> None:
        self.figure.text(left / self.size[0], 1 - below_top / self.size[1], text, style)

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self.size
        axes = self.figure.add_axes((left / across, bottom / up, width / across, height / up))
        axes.tick_params(color=FAINT, labelcolor=FAINT, labelsize=8, length=2.5)
        return axes

    def panel(self, row: int, column: int, altitude: str) -> Axes:
        bottom = BOTTOM + (self.rows - 1 - row) * (self.height + GAP)
        axes = self._axes(LEFT + column * (PANEL + GAP), bottom, PANEL, self.height)
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:], aspect="equal", autoscale_on=False)
        axes.locator_params(nbins=4 if self.height <= PANEL else 2)
        axes.ticklabel_format(useOffset=False, style="plain")
        if column:
            axes.yaxis.set_visible(False)
        else:
            axes.set_ylabel(f"{altitude}\nnorth (m)")
        if row < self.rows - 1:
            axes.xaxis.set_visible(False)
        else:
            axes.set_xlabel("east (m)")
        return axes

    def key(self, column: int, scale: Scale) -> None:
        axes = self._axes(LEFT + column * (PANEL + GAP) + BAR_INSET, BAR_BOTTOM, PANEL - 2 * BAR_INSET, BAR_HEIGHT)
        if scale.palette:
            axes.imshow(scale.table[None, :SHADES], aspect="auto", extent=(*scale.limits, 0, 1))
            axes.yaxis.set_visible(False)
            axes.locator_params(nbins=5, axis="x")
            return
        axes.set_axis_off()
        colours, names = zip(*server_key(self.survey), strict=True)
        labels = [" " + (name if len(name) <= 11 else f"{name[:4]}…{name[-6:]}") for name in names]
        layout: dict[str, Any] = {
            "loc": "upper center",
            "ncol": 3,
            "columnspacing": 0.8,
            "handlelength": 1,
            "handletextpad": 0.1,
        }
        axes.legend([Patch(color=c) for c in colours], labels, frameon=False, fontsize=7, borderaxespad=-0.5, **layout)


def _draw_flight(axes: Axes, survey: Presentation, altitude: int) -> None:
    track = survey.tracks[altitude].thinned(TRACK_POINTS, survey.layers.grid.resolution_m / 10)
    axes.plot(*track.spots_m.T, ".", color=INK, markersize=1.5)
    axes.add_collection(LineCollection(track.lines_m, colors=INK, linewidths=0.7), autolim=False)
    if survey.fence is not None:
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(survey.fence))]
        axes.add_collection(LineCollection(rings, colors=FENCE, linewidths=1.2), autolim=False)
    if survey.layers.transmitters_m is not None:
        axes.plot(*survey.layers.transmitters_m[:, :2].T, "^", color=INK, markerfacecolor="white", markersize=6)
    for index in survey.ranking[:MOST_LOCATED] if survey.layers.locations else ():
        location = survey.layers.locations[index]
        axes.plot(*location.outline_m(survey.layers.grid).T, color=LOCATED_COLOUR, linewidth=1.2)
        if location.is_a_place(survey.layers.grid):
            axes.plot(location.x_m, location.y_m, "+", color=LOCATED_COLOUR, markersize=6)
