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
from radiomap.view.colours import SERVER_COLOURS
from radiomap.view.page import render_page
from radiomap.view.presentation import Presentation
from radiomap.view.provenance import provenance
from radiomap.view.scene import describe_scene
from radiomap_core.files.atomic import write_text

STEP_DB, TRACK_POINTS, LISTED_TRANSMITTERS = 0.1, 12_000, 12
# In base 64 these come to 4.3 MB, which leaves the page under 5 MB.
MAP_BYTES, BACKGROUND_BYTES, BACKGROUND_PIXELS = 2_500_000, 700_000, 2000


def report_background(shown: Presentation) -> Background | None:
    """The user's GeoTIFF at the size that the report has room for, if there is one."""
    if not shown.settings.background:
        return None
    path, layers = Path(shown.settings.background), shown.layers
    return read_background(path, layers.grid, layers.anchor, BACKGROUND_PIXELS, BACKGROUND_BYTES)


def write_report(
    path: Path, answer: Answer, metrics: dict[str, Any], background: Background | None, notes: list[str]
) -> None:
    """`metrics` is as in metrics.json, and `notes` are shown after its own."""
    shown = answer.shown
    listed = shown.holes[:LISTED_HOLES]
    page = render_page(
        "report",
        shown.settings,
        map_data(shown, background),
        shown=shown,
        answer=answer,
        date=datetime.date.today().isoformat(),
        holes=[shown.describe_hole(hole) | {"altitude": shown.altitude_names[hole.altitude]} for hole in listed],
        altitudes=list(_altitude_rows(answer)),
        transmitters=list(_transmitter_rows(shown)),
        errors=list(error_figures(shown, metrics)),
        comparison=comparison(answer.held_out),
        method=(metrics.get("settings") or {}).get("method"),
        charts=list(error_charts(metrics.get("curve") or [])),
        percent=percent,
        interval=interval,
        area=area,
        **provenance(metrics, notes),
    )
    write_text(path, page)


def map_data(shown: Presentation, background: Background | None) -> dict[str, Any]:
    """All that the viewer of a saved page shows."""
    blocks, origin_m = Blocks(shown, STEP_DB), shown.layers.grid.origin_m
    listed = shown.holes[:LISTED_HOLES]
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
    shown, best, check = answer.shown, answer.shown.layers.best_server, answer.shown.check
    for index, name in enumerate(shown.altitude_names):
        surveyed, share = check.judged[index], check.shares[index]
        levels_db = best.rss_dbm[index][surveyed & (best.transmitter[index] >= 0)]
        sinr_db = shown.layers.sinr.mean_db[index][surveyed] if shown.layers.sinr else np.empty(0)
        yield {
            "name": name,
            "sinr_db": float(np.nanmedian(sinr_db)) if np.isfinite(sinr_db).any() else None,
            "area_m2": surveyed.sum() * shown.layers.grid.resolution_m**2,
            "surveyed": surveyed.sum() / max(check.asked_cells[index], 1),
            "levels_db": np.percentile(levels_db, [5, 50]).tolist() if len(levels_db) else None,
            "share": share,
            "holes": shown.hole_counts[index] if share else None,
            "verdict": check.verdicts[index],
        }


def _transmitter_rows(shown: Presentation) -> Iterator[dict[str, Any]]:
    layers, surveyed = shown.layers, shown.check.surveyed
    for index in shown.ranking[:LISTED_TRANSMITTERS]:
        heard = surveyed if layers.unheard is None else surveyed & ~layers.unheard[index]
        check = layers.checks[index] if layers.checks else None
        yield {
            "error_db": check and check.error_db,
            "name": shown.names[index],
            "colour": SERVER_COLOURS[shown.server_shade[index]],
            "readings": int(layers.count[index].sum()),
            "serves": shown.served_cells[index] / max(surveyed.sum(), 1),
            "heard": heard.sum() / max(surveyed.sum(), 1),
            "median_db": float(np.median(layers.rss_dbm[index][heard])) if heard.any() else None,
        }
