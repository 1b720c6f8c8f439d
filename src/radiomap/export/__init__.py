"""The files that a finished survey leaves in its folder."""

import json
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from radiomap.export.geotiff import write_geotiff
from radiomap.export.kmz import write_kmz
from radiomap.export.picture import write_picture
from radiomap.export.presentation import Presentation
from radiomap.view.report import write_report
from radiomap_core.errors import RadiomapError
from radiomap_core.files import folder
from radiomap_core.files.atomic import write_text
from radiomap_core.files.layers import save_layers
from radiomap_core.files.map import save_map
from radiomap_core.files.truth import Truth
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings

__all__ = ["Written", "check_report", "write_results"]


@dataclass(frozen=True)
class Written:
    summary: list[str]  # the report's answer, as lines for a terminal
    failures: list[str]  # a line for each file that could not be made; they are logged as warnings too


def check_report(report: ReportSettings) -> None:
    """Refuse, before the work begins, a background that cannot be used."""
    if report.background and not Path(report.background).is_file():
        raise RadiomapError(f"there is no file {report.background}; give --background a GeoTIFF")


def write_results(
    out: Path,
    layers: Layers,
    samples: Samples,
    metrics: dict[str, Any],
    truth: Truth | None = None,
    threshold_db: float | None = None,
    draws: int = 0,
    *,
    report: ReportSettings | None = None,
    fence: BaseGeometry | None = None,
    blocked: np.ndarray | None = None,
) -> Written:
    """Write every result but samples.csv, each whole or not at all, and the map first.

    Only a failure to save the map or the metrics is raised. `fence` is in metres. `blocked` marks the [iy, ix] or
    [altitude, iy, ix] cells that are no part of the site, such as buildings.
    """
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
    failures: list[str] = []
    with _dispensable(folder.PICTURE, failures):
        write_picture(out / folder.PICTURE, shown)
    if estimate.anchor:
        with _dispensable(folder.KMZ, failures):
            write_kmz(out / folder.KMZ, shown, estimate.anchor)
        with _dispensable(folder.GEOTIFF, failures):
            write_geotiff(out / folder.GEOTIFF, estimate, estimate.anchor)
    with _dispensable(folder.REPORT, failures):
        notes = [*metrics.get("notes", []), *failures]
        write_report(out / folder.REPORT, shown, metrics | {"notes": notes}, threshold_db)
    return Written([], failures)


@contextmanager
def _dispensable(name: str, failures: list[str]) -> Iterator[None]:
    """Whatever goes wrong in here is said, and costs nothing else."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ModuleNotFoundError):
            cause = f"it needs `pip install {str(error.name).partition('.')[0]}`"
        else:
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        failures.append(f"{name} is not written ({cause}); the map itself is saved in {folder.LAYERS}")
        logging.getLogger(__name__).warning(failures[-1])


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
