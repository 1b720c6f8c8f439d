"""How good the map is, in plain words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from radiomap.view.presentation import Presentation
from radiomap_core.evidence.verdict import missed_by_db
from radiomap_core.layers import Layers
from radiomap_core.scoring import DEPTH_DB

SAME_WITHIN = 0.03  # of kriging's error


@dataclass(frozen=True)
class Figure:
    name: str
    error_db: float
    meaning: str


def held_out_errors(layers: Layers, method: str) -> dict[str, Any] | None:
    """The transmitters' checks, pooled over their cells, as `held_out` in metrics.json."""
    checks = [check for check in layers.checks if check and check.cells]
    if not checks:
        return None
    cells = sum(check.cells for check in checks)
    return {
        "method": method,
        "cells": cells,
        "rmse_db": math.sqrt(sum(check.cells * check.prior_rmse_db**2 for check in checks) / cells),
        "kriging_rmse_db": math.sqrt(sum(check.cells * check.kriging_rmse_db**2 for check in checks) / cells),
        "kriging_weight": sum(check.cells * check.kriging_weight for check in checks) / cells,
    }


def comparison(held_out: dict[str, Any]) -> str:
    """Whether the method beat kriging. Empty where the method is kriging."""
    own_db = held_out.get("rmse_db")
    kriging_db = held_out.get("kriging_rmse_db")
    if held_out.get("method") == "kriging" or own_db is None or kriging_db is None:
        return ""
    same = abs(own_db - kriging_db) <= max(SAME_WITHIN * kriging_db, 0.05)
    how = "about as well as" if same else "better than" if own_db < kriging_db else "worse than"
    text = f"On the hidden readings the method did {how} plain kriging: {own_db:.1f} dB against {kriging_db:.1f} dB."
    if (weight := held_out.get("kriging_weight") or 0) >= 0.005:
        text += f" The final map is {100 * weight:.0f} % kriging."
    return text


def error_figures(survey: Presentation, metrics: dict[str, Any]) -> Iterator[Figure]:
    """Each root mean square error that is known, with what it means."""
    if survey.check.surveyed.any():
        yield Figure(
            "Expected error",
            float((survey.layers.best_server.std_db[survey.check.surveyed] ** 2).mean() ** 0.5),
            "The map's own estimate of how far the strongest level is off, over the surveyed area.",
        )
    held_out = metrics.get("held_out") or {}
    if held_out.get("rmse_db") is not None:
        meaning = f"Readings in {held_out['cells']:,} cells were hidden from the method, which had to predict them. "
        meaning += "This includes fading and the receiver's noise, which no map can predict."
        if len(survey.names) > 1 and any(survey.layers.checks):
            meaning += " Weak transmitters count as much as strong ones; counting each by the area that it serves, "
            meaning += f"the error is {missed_by_db(survey.layers, survey.check.surveyed):.1f} dB."
        yield Figure("Error on hidden readings", held_out["rmse_db"], meaning)
    if comparison(held_out):
        meaning = "The same test for kriging, the standard way to interpolate measurements."
        yield Figure("Kriging on hidden readings", held_out["kriging_rmse_db"], meaning)
    if metrics.get("rmse_db") is not None:
        meaning = "The survey was simulated, so the true levels are known. This includes ground that was not flown. "
        meaning += f"Levels more than {DEPTH_DB:g} dB under the peak count as if they were at that depth."
        yield Figure("Error against the truth", metrics["rmse_db"], meaning)
