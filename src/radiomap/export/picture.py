"""map.png: truth, estimate, uncertainty and track side by side."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from radiomap.export.presentation import LEVEL_COLOURS, STD_COLOURS, Presentation
from radiomap_core.files.atomic import replacing
from radiomap_core.scoring import error_db, rms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The layout is in inches and fixed, since automatic layout draws everything twice.
PANEL, GAP, LEFT, RIGHT, TOP, BOTTOM = 3.3, 0.22, 0.8, 0.25, 0.62, 1.25
BAR_BOTTOM, BAR_HEIGHT = 0.52, 0.12
BAR_INSET = 0.07  # of a panel, at each end
DPI = 110
INK, FAINT, TRACK = "#1c2430", "#66707e", "#d6402b"


def write_picture(path: Path, shown: Presentation) -> None:
    from matplotlib import rc_context

    style = {"font.size": 9, "text.color": INK, "axes.edgecolor": FAINT, "hatch.linewidth": 0.6}
    with rc_context(style), replacing(path) as file:  # type: ignore[arg-type]
        _draw(shown).savefig(file, format="png", dpi=DPI)


def _draw(shown: Presentation) -> "Figure":
    estimate, truth_db = shown.estimate, shown.truth_db
    sheet = _Sheet(shown, 3 if truth_db is None else 4)
    note = f"{estimate.grid.shape[1]} x {estimate.grid.shape[0]} cells of {estimate.grid.resolution_m:g} m"
    if truth_db is not None:
        sheet.layer(sheet.panel("Truth", note), truth_db, LEVEL_COLOURS, shown.level_range_db)
        if (known := np.isfinite(truth_db)).any():
            note = f"{rms(error_db(truth_db[known], estimate.rss_dbm[known])):.2f} dB RMS from the truth"
    axes = sheet.panel("Estimate", note + ("; hatched: unflown" if shown.far.any() else ""))
    sheet.layer(axes, estimate.rss_dbm, LEVEL_COLOURS, shown.level_range_db)
    _hatch_unflown(axes, shown)
    sheet.scale("level (dBm, or the log's own dB)" if truth_db is None else "level (dBm)", sheet.used)

    axes = sheet.panel("Uncertainty", f"{estimate.expected_error_db():.2f} dB RMS expected")
    sheet.layer(axes, estimate.std_db, STD_COLOURS, shown.std_range_db)
    sheet.scale("standard deviation (dB)", 1)

    measured = f"{estimate.count.sum():,} readings in {np.mean(estimate.count > 0):.1%} of the cells"
    _draw_track(sheet.panel("Track", measured), shown)
    return sheet.figure


class _Sheet:
    """A row of panels that share their axes, with colour scales beneath."""

    def __init__(self, shown: Presentation, panels: int) -> None:
        from matplotlib.figure import Figure

        xmin, ymin, xmax, ymax = shown.estimate.grid.bounds_m
        self.extent = (xmin, xmax, ymin, ymax)
        self.height = PANEL * float(np.clip((ymax - ymin) / (xmax - xmin), 0.4, 1.5))
        self.size = (LEFT + panels * (PANEL + GAP) - GAP + RIGHT, BOTTOM + self.height + TOP)
        self.figure = Figure(self.size)
        self.used = 0

    def _axes(self, column: float, bottom: float, width: float, height: float) -> "Axes":
        across, up = self.size
        axes = self.figure.add_axes(
            ((LEFT + column * (PANEL + GAP)) / across, bottom / up, width / across, height / up)
        )
        axes.tick_params(color=FAINT, labelcolor=FAINT, labelsize=8, length=2.5)
        return axes

    def panel(self, title: str, note: str) -> "Axes":
        axes = self._axes(self.used, BOTTOM, PANEL, self.height)
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:], aspect="equal", xlabel="east (m)", autoscale_on=False)
        axes.locator_params(nbins=5 if self.height <= PANEL else 3, axis="x")
        axes.ticklabel_format(useOffset=False, style="plain")
        if self.used:
            axes.set_yticks([])
        else:
            axes.set_ylabel("north (m)")
            axes.locator_params(nbins=5, axis="y")
        middle, top = (LEFT + self.used * (PANEL + GAP) + PANEL / 2) / self.size[0], BOTTOM + self.height
        self.figure.text(middle, (top + 0.3) / self.size[1], title, size=12, weight="bold", ha="center")
        self.figure.text(middle, (top + 0.1) / self.size[1], note, color=FAINT, ha="center")
        self.used += 1
        return axes

    def layer(self, axes: "Axes", values: np.ndarray, colours: str, limits: tuple[float, float]) -> None:
        self.image = axes.imshow(values, colours, origin="lower", extent=self.extent, interpolation="nearest")
        self.image.set_clim(*limits)

    def scale(self, label: str, panels: int) -> None:
        """The colour scale of the latest layer, under the latest panels."""
        axes = self._axes(
            self.used - panels + BAR_INSET, BAR_BOTTOM, (panels - 2 * BAR_INSET) * (PANEL + GAP) - GAP, BAR_HEIGHT
        )
        self.figure.colorbar(self.image, axes, orientation="horizontal", label=label)
        axes.locator_params(nbins=5, axis="x")


def _hatch_unflown(axes: "Axes", shown: Presentation) -> None:
    if not shown.far.any():
        return
    grid = shown.estimate.grid
    x, y = (grid.origin_m[i] + (np.arange(-1, grid.shape[1 - i] + 1) + 0.5) * grid.resolution_m for i in (0, 1))
    far = np.pad(shown.far, 1, mode="edge").astype(float)
    axes.contourf(x, y, far, [0.5, 1.5], colors=[(1, 1, 1, 0.45)], hatches=["////"])


def _draw_track(axes: "Axes", shown: Presentation) -> None:
    from matplotlib.collections import LineCollection

    axes.set_facecolor("#f4f5f7")
    spots, track = shown.spots_m, shown.track_m
    if len(spots):
        axes.plot(*spots.T, ".", color=FAINT, markersize=2.5, label="single readings")
    if track:
        axes.add_collection(LineCollection(track, colors=TRACK, linewidths=1.1, label="flight"), autolim=False)
        axes.plot(*track[0][0], "o", color=INK, markerfacecolor="white", markersize=6, label="start")
    if len(spots) or track:
        axes.figure.legend(
            *axes.get_legend_handles_labels(), loc="lower right", ncols=3, frameon=False, columnspacing=1.2,
            borderaxespad=2.6,
        )  # fmt: skip
