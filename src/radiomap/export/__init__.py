"""The files that a finished survey leaves in its folder."""

import json
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.export.geotiff import write_geotiff
from radiomap.export.kmz import write_kmz
from radiomap.export.picture import write_picture
from radiomap.export.presentation import Presentation
from radiomap.view.report import write_report
from radiomap_core.files import folder
from radiomap_core.files.atomic import write_text
from radiomap_core.files.layers import save_layers
from radiomap_core.files.map import save_map
from radiomap_core.files.truth import Truth
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples

__all__ = ["write_results"]


def write_results(
    out: Path,
    layers: Layers,
    samples: Samples,
    metrics: dict[str, Any],
    truth: Truth | None = None,
    threshold_db: float | None = None,
    draws: int = 0,
) -> None:
    """Write every result but samples.csv, each whole or not at all, and the map first."""
    out.mkdir(parents=True, exist_ok=True)
    save_layers(out / folder.LAYERS, layers, threshold_db, draws)
    estimate = layers.layer(*layers.main_layer)
    save_map(out / folder.MAP, estimate, threshold_db)
    if check := estimate.check:
        errors = {"rmse_db": check.prior_rmse_db, "kriging_rmse_db": check.kriging_rmse_db}
        metrics = metrics | {"held_out": {"method": "flow", "cells": check.cells, **errors}}
    metrics = _plain(metrics)
    write_text(out / folder.METRICS, json.dumps(metrics, indent=2) + "\n")
    shown = Presentation(estimate, samples, truth)
    write_picture(out / folder.PICTURE, shown)
    notes = []
    if estimate.anchor:
        write_kmz(out / folder.KMZ, shown, estimate.anchor)
        try:
            write_geotiff(out / folder.GEOTIFF, estimate, estimate.anchor)
        except ImportError:  # a companion computer need not carry GDAL, and its survey must still be saved
            notes.append(f"{folder.GEOTIFF} is not written, since it needs `pip install rasterio`")
            logging.getLogger(__name__).warning(notes[-1])
    write_report(out / folder.REPORT, shown, metrics | {"notes": [*metrics.get("notes", []), *notes]}, threshold_db)


def _plain(value: Any) -> Any:
    """The value as strict JSON has it: no numpy types, and null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
