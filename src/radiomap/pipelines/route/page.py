"""route.html: the answer, the route on the map, its profile, and the readings along it."""

import base64
import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from radiomap.pipelines.route.result import RouteCheck
from radiomap.pipelines.route.stretches import runs
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.view.page import render_page
from radiomap.view.presentation import Presentation
from radiomap.view.report import map_data
from radiomap.view.text import plain_text
from radiomap_core.files.atomic import write_text
from radiomap_core.settings.report import ReportSettings

MOST_ROWS = 50  # of a table; route.json has all


def write_page(path: Path, check: RouteCheck, survey: SavedSurvey, profile_png: bytes) -> None:
    """Write the page whole or not at all."""
    layers = survey.layers
    stretches = check.profile.stretches
    presentation = Presentation(
        layers,
        survey.readings,
        ReportSettings(),
        check.threshold_db,
        str(survey.metrics.get("signal_kind")),
        layers.area,
        survey.blocked,
        user_min_sinr_db=check.min_sinr_db,
    )
    parts = list(_parts(check, layers.grid.resolution_m, layers.grid.origin_m))
    data = map_data(presentation, None)
    data["scene"] |= {"holes": [], "route": parts}
    data["altitude"] = int(np.bincount(stretches.altitudes.ravel()).argmax())
    page = render_page(
        "route",
        presentation.settings,
        data,
        survey=presentation,
        check=check,
        date=datetime.date.today().isoformat(),
        profile=base64.b64encode(profile_png).decode(),
        spans=list(_span_rows(check)),
        notes=[plain_text(note) for note in (check.doubt, *check.notes) if note],
        plain=plain_text,
        most=MOST_ROWS,
    )
    write_text(path, page)


def _parts(check: RouteCheck, cell_m: float, origin_m: tuple[float, float]) -> Iterator[dict[str, Any]]:
    """The route as lines that each hold, drop or are unknown, in metres from the grid's origin."""
    stretches = check.profile.stretches
    states = np.select([~stretches.known, check.profile.outage_chance > check.max_risk], ["unknown", "drops"], "holds")
    for start, stop in runs(states):
        line = shapely.LineString(stretches.corners_m[start : stop + 1, :2] - origin_m).simplify(cell_m / 10)
        yield {"state": str(states[start]), "line": shapely.get_coordinates(line).round(2).tolist()}


def _span_rows(check: RouteCheck) -> Iterator[dict[str, Any]]:
    """The weak and the unknown parts in flying order, each with the lowest of the readings beside it."""
    spans = sorted([*check.weak, *check.unknown], key=lambda span: span.from_m)
    for span in spans[:MOST_ROWS]:
        level_db, sinr_db = (
            each.value_db[(each.at_m >= span.from_m) & (each.at_m <= span.to_m)]
            for each in (check.level_readings, check.sinr_readings)
        )
        yield {
            "span": span,
            "readings": len(level_db),
            "unheard": bool(np.isinf(level_db).any()),
            "level_db": float(level_db.min()) if len(level_db) else None,
            "sinr_db": float(sinr_db.min()) if len(sinr_db) else None,
        }
