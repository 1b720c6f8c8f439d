"""route.png: the level and the SINR with their readings, the chance of an outage and the height, along the route."""

import warnings
from pathlib import Path
from textwrap import shorten

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radiomap.pipelines.route.readings import Readings
from radiomap.pipelines.route.result import RouteCheck
from radiomap_core.colours import SERVER_COLOURS, UNHEARD_COLOUR
from radiomap_core.files.atomic import replacing
from radiomap_core.files.text import listing

OUT_COLOUR = "#b3202c"
UNKNOWN_COLOUR = "#9aa1ab"
BAND_COLOUR = "#c9d8e8"
INK = "#1c2430"
MOST_MARKS = 200
TITLE_LENGTH = 115


def write_plot(path: Path, check: RouteCheck) -> None:
    """Write the picture whole or not at all."""
    # A name with dollar signs is no formula, and one in another script is no reason for a warning.
    with rc_context({"font.size": 9, "text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        has_sinr = bool(np.isfinite(check.profile.sinr_db).any())
        figure = Figure((11, 8 if has_sinr else 6.5))
        layout = {"left": 0.07, "right": 0.8, "top": 0.93, "bottom": 0.08, "hspace": 0.12}
        ratios = (3, 2, 1, 1) if has_sinr else (3, 1, 1)
        panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, gridspec_kw=layout)
        level = panels[0]
        chance = panels[-2]
        height = panels[-1]
        along_m = np.repeat(check.profile.stretches.edges_m, 2)[1:-1]  # each stretch is drawn as one step
        _draw_levels(level, check, along_m)
        if has_sinr:
            _draw_sinr(panels[1], check, along_m)
        chance.fill_between(along_m, 100 * np.repeat(check.profile.outage_chance, 2), color=OUT_COLOUR, linewidth=0.5)
        chance.axhline(100 * check.max_risk, color=INK, linewidth=0.7, linestyle=":")
        top = max(3 * check.max_risk, 1.1 * np.nan_to_num(check.profile.outage_chance).max())
        chance.set(ylim=(0, min(100 * top, 100)), ylabel="Chance of outage (%)")
        _draw_heights(height, check)
        for axes in panels:
            _shade(axes, along_m, ~check.profile.stretches.known, UNKNOWN_COLOUR, "unknown")
        handles = level.get_legend_handles_labels()
        level.legend(*handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        level.set_title(shorten(check.headline(), TITLE_LENGTH), loc="left", size=11, weight="bold")
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=110)


def _draw_levels(axes: Axes, check: RouteCheck, along_m: np.ndarray) -> None:
    profile = check.profile
    low, high = np.repeat([profile.low_dbm, profile.high_dbm], 2, axis=1)
    axes.fill_between(along_m, low, high, color=BAND_COLOUR, linewidth=0, label="90% band")
    stretches = np.bincount(profile.server[profile.server >= 0])
    for rank, server in enumerate(np.argsort(-stretches, kind="stable")[: np.count_nonzero(stretches)]):
        own_dbm = np.repeat(np.where(profile.server == server, profile.rss_dbm, np.nan), 2)
        # The space keeps a name that begins with an underscore in the legend.
        label = f" {listing([profile.transmitter_names[server][:26]])}" if rank < len(SERVER_COLOURS) - 1 else None
        axes.plot(along_m, own_dbm, color=SERVER_COLOURS[min(rank, len(SERVER_COLOURS) - 1)], label=label)
    _draw_readings(axes, check.level_readings)
    axes.axhline(check.threshold_db, color=OUT_COLOUR, linestyle="--", linewidth=1, label="threshold")
    for number, handover in enumerate(check.handovers[:MOST_MARKS]):
        axes.axvline(handover.at_m, color=INK, linewidth=0.6, linestyle=":", label=None if number else "handover")
    _shade(axes, along_m, profile.stretches.known & (profile.server < 0), UNHEARD_COLOUR, "nothing heard")
    axes.set(ylabel="Best server's level (dB)", xlim=(0, check.length_m))


def _draw_sinr(axes: Axes, check: RouteCheck, along_m: np.ndarray) -> None:
    axes.plot(along_m, np.repeat(check.profile.sinr_db, 2), color=SERVER_COLOURS[0])
    _draw_readings(axes, check.sinr_readings)
    if check.min_sinr_db is not None:
        axes.axhline(check.min_sinr_db, color=OUT_COLOUR, linestyle="--", linewidth=1)
    axes.set(ylabel="SINR (dB)")


def _draw_readings(axes: Axes, readings: Readings) -> None:
    """Those in which nothing was heard stand on the lower edge."""
    heard = np.isfinite(readings.value_db)
    if heard.any():
        dots = readings.at_m[heard], readings.value_db[heard]
        axes.plot(*dots, ".", color=INK, markersize=2.5, alpha=0.5, label="readings nearby")
    if len(silent_m := readings.at_m[~heard]):
        edge = axes.get_xaxis_transform()
        axes.plot(silent_m, 0.02 + 0 * silent_m, "x", color=OUT_COLOUR, transform=edge, label="readings of nothing")


def _draw_heights(axes: Axes, check: RouteCheck) -> None:
    stretches = check.profile.stretches
    if np.isfinite(stretches.mapped_m).all():
        axes.axhspan(*stretches.mapped_m, color=BAND_COLOUR, linewidth=0, label="mapped altitudes")
    axes.plot(stretches.edges_m, stretches.corners_m[:, 2], color=INK, label="route")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    axes.set(xlabel="Distance along the route (m)", ylabel="Height (m)")


def _shade(axes: Axes, along_m: np.ndarray, where: np.ndarray, colour: str, label: str) -> None:
    if where.any():
        top = np.repeat(where, 2).astype(float)
        across = axes.get_xaxis_transform()
        legend_label = label if axes.get_subplotspec().is_first_row() else None  # type: ignore[union-attr]
        axes.fill_between(along_m, top, transform=across, color=colour, alpha=0.45, linewidth=0, label=legend_label)
