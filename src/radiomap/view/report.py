"""report.html: one page that needs no network, and opens with the answer."""

import base64
import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.view.accuracy import comparison, error_figures
from radiomap.view.answer import LISTED_HOLES, Answer, area, interval, percent
from radiomap.view.background import Background, read_background
from radiomap.view.blocks import Blocks
from radiomap.view.charts import error_charts
from radiomap.view.located import best_placed, in_words
from radiomap.view.page import render_page
from radiomap.view.presentation import Presentation
from radiomap.view.provenance import provenance
from radiomap.view.scene import describe_scene
from radiomap_core.colours import SERVER_COLOURS
from radiomap_core.files.atomic import write_text

STEP_DB = 0.1
TRACK_POINTS = 12_000
LISTED_TRANSMITTERS = 12
# In base 64 these come to 4.3 MB, which leaves the page under 5 MB.
MAP_BYTES = 2_500_000
BACKGROUND_BYTES = 700_000
BACKGROUND_PIXELS = 2000


def report_background(survey: Presentation) -> Background | None:
    """The user's GeoTIFF at the size that the report has room for, if there is one."""
    if not survey.settings.background:
        return None
    path = Path(survey.settings.background)
    layers = survey.layers
    return read_background(path, layers.grid, layers.anchor, BACKGROUND_PIXELS, BACKGROUND_BYTES)


def write_report(
    path: Path, answer: Answer, metrics: dict[str, Any], background: Background | None, notes: list[str]
) -> None:
    """`metrics` is as in metrics.json, and `notes` are shown after its own."""
    survey = answer.survey
    listed = survey.holes[:LISTED_HOLES]
    placed = best_placed(survey)[:LISTED_TRANSMITTERS]
    sources = provenance(metrics, notes)
    page = render_page(
        "report",
        survey.settings,
        map_data(survey, background),
        survey=survey,
        answer=answer,
        date=datetime.date.today().isoformat(),
        holes=[survey.describe_hole(hole) | {"altitude": survey.altitude_names[hole.altitude]} for hole in listed],
        altitudes=list(_altitude_rows(answer)),
        above_ground=bool(metrics.get("above_ground")),
        transmitters=list(_transmitter_rows(survey)),
        located=[(survey.names[k], in_words(survey.layers.locations[k], survey.layers)) for k in placed],
        hunted=(metrics.get("settings") or {}).get("objective") == "source",
        errors=list(error_figures(survey, metrics)),
        comparison=comparison(answer.held_out),
        method=(metrics.get("settings") or {}).get("method"),
        charts=list(error_charts(metrics.get("curve") or [])),
        percent=percent,
        interval=interval,
        area=area,
        left_out=_left_out(sources["dropped"], len(survey.samples)),
        **sources,
    )
    write_text(path, page)


def _left_out(dropped: list[tuple[str, int]], kept: int) -> str:
    """The share of the logs that the answer does not rest on, and the commonest reason. Empty where that is none."""
    total = sum(rows for _, rows in dropped)
    if not total:
        return ""
    reason, rows = max(dropped, key=lambda each: each[1])
    why = f": {reason}" if rows == total else f". The commonest reason, for {rows:,}: {reason}"
    return f"{percent(total / (total + kept))} of the rows were left out, {total:,} of {total + kept:,}{why}."


def map_data(survey: Presentation, background: Background | None) -> dict[str, Any]:
    """All that the viewer of a saved page shows."""
    blocks = Blocks(survey, STEP_DB)
    origin_m = survey.layers.grid.origin_m
    listed = survey.holes[:LISTED_HOLES]
    markers = [{"altitude": hole.altitude, "at": np.subtract(hole.middle_m, origin_m).tolist()} for hole in listed]
    return {
        "scene": describe_scene(blocks, TRACK_POINTS) | {"holes": markers},
        "blocks": base64.b64encode(blocks.whole_map(MAP_BYTES)).decode(),
        "background": background
        and {
            "address": "data:image/webp;base64," + base64.b64encode(background.webp).decode(),
            "corners": background.corners,
        },
    }


def _altitude_rows(answer: Answer) -> Iterator[dict[str, Any]]:
    survey = answer.survey
    best = answer.survey.layers.best_server
    check = answer.survey.check
    for index, name in enumerate(survey.altitude_names):
        surveyed = check.judged[index]
        share = check.shares[index]
        levels_db = best.rss_dbm[index][surveyed & (best.transmitter[index] >= 0)]
        sinr_db = survey.layers.sinr.mean_db[index][surveyed] if survey.layers.sinr else np.empty(0)
        yield {
            "name": name,
            "sinr_db": float(np.nanmedian(sinr_db)) if np.isfinite(sinr_db).any() else None,
            "area_m2": surveyed.sum() * survey.layers.grid.resolution_m**2,
            "surveyed": surveyed.sum() / max(check.asked_cells[index], 1),
            "levels_db": np.percentile(levels_db, [5, 50]).tolist() if len(levels_db) else None,
            "share": share,
            "holes": survey.hole_counts[index] if share else None,
            "verdict": check.verdicts[index],
        }


def _transmitter_rows(survey: Presentation) -> Iterator[dict[str, Any]]:
    layers = survey.layers
    surveyed = survey.check.surveyed
    for index in survey.ranking[:LISTED_TRANSMITTERS]:
        heard = surveyed if layers.unheard is None else surveyed & ~layers.unheard[index]
        check = layers.checks[index] if layers.checks else None
        yield {
            "error_db": check and check.error_db,
            "name": survey.names[index],
            "colour": SERVER_COLOURS[survey.server_shade[index]],
            "readings": int(layers.count[index].sum()),
            "serves": survey.served_cells[index] / max(surveyed.sum(), 1),
            "heard": heard.sum() / max(surveyed.sum(), 1),
            "median_db": float(np.median(layers.rss_dbm[index][heard])) if heard.any() else None,
        }
