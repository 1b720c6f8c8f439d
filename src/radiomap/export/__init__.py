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

from radiomap.export.geojson import write_holes, write_located
from radiomap.export.geotiff import write_geotiff
from radiomap.view.accuracy import held_out_errors
from radiomap.view.answer import Answer
from radiomap.view.located import located_lines, located_metrics
from radiomap.view.presentation import Presentation
from radiomap_core.errors import RadiomapError
from radiomap_core.files import folder
from radiomap_core.files.atomic import write_text
from radiomap_core.files.layers import save_layer, save_layers
from radiomap_core.files.truth import Truth
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings

__all__ = ["Written", "check_report", "write_results"]

PACKAGES = {"PIL": "pillow", "xstatic": "xstatic-leaflet"}  # where the module's name is not the package's


@dataclass(frozen=True)
class Written:
    summary: list[str]  # the report's answer, as lines for a terminal
    failures: list[str]  # a line for each file that could not be made; they are logged as warnings too


def check_report(report: ReportSettings) -> None:
    """Refuse, before the work begins, a background that cannot be used."""
    if report.background:
        from radiomap.view.background import open_geotiff

        with open_geotiff(Path(report.background)):
            pass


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
    main_layer: tuple[int, int] | None = None,
    min_sinr_db: float | None = None,
) -> Written:
    """Write every result but samples.csv, each whole or not at all, and the map first.

    Only a failure to save the map or the metrics is raised. `fence` is in metres. `blocked` marks the [iy, ix] or
    [altitude, iy, ix] cells that are no part of the site, such as buildings. `main_layer` is the transmitter and
    altitude that map.npz gets; by default, those with most readings.
    """
    out.mkdir(parents=True, exist_ok=True)
    report = report or ReportSettings()
    kind = metrics.get("signal_kind")
    survey = Presentation(layers, samples, report, threshold_db, kind, fence, blocked, truth, main_layer, min_sinr_db)
    save_layers(out / folder.LAYERS, survey.layers, threshold_db, draws)
    save_layer(out / folder.MAP, survey.layers, main_layer or layers.main_layer, threshold_db)
    method = (metrics.get("settings") or {}).get("method", "flow")
    if held_out := metrics.get("held_out") or held_out_errors(layers, method):
        metrics = metrics | {"held_out": held_out}
    metrics = _plain(metrics | {"located": located_metrics(layers)})
    answer = Answer(survey, metrics.get("held_out") or {})
    written = Written([], [])
    with _dispensable("the coverage", written.failures):
        metrics["coverage"] = _plain(answer.as_metrics())
        written.summary.extend(answer.lines())
    written.summary.extend(located_lines(survey))
    write_text(out / folder.METRICS, json.dumps(metrics, indent=2) + "\n")
    _write_views(out, answer, metrics, written.failures)
    return written


def _write_views(out: Path, answer: Answer, metrics: dict[str, Any], failures: list[str]) -> None:
    """Each writer is imported where its failure is caught, since a broken library is the likeliest cause of one."""
    survey = answer.survey
    anchor = answer.survey.layers.anchor
    background = None
    with _dispensable(folder.PICTURE, failures):
        from radiomap.export.picture import write_picture

        write_picture(out / folder.PICTURE, answer)
    if anchor:
        with _dispensable(folder.KMZ, failures):
            from radiomap.export.kmz import write_kmz

            write_kmz(out / folder.KMZ, survey, anchor)
        with _dispensable(folder.GEOTIFF, failures):
            write_geotiff(out / folder.GEOTIFF, survey, anchor)
        with _dispensable(folder.HOLES, failures):
            if survey.threshold_db is not None:
                write_holes(out / folder.HOLES, survey, anchor)
        with _dispensable(folder.LOCATED, failures):
            write_located(out / folder.LOCATED, survey, anchor)
    with _dispensable(folder.REPORT, failures):
        from radiomap.view.background import check_tiles
        from radiomap.view.report import report_background, write_report

        with _dispensable("the report's tile server", failures):
            check_tiles(survey.settings.tiles, anchor)
        with _dispensable("the report's background", failures):
            background = report_background(survey)
        write_report(out / folder.REPORT, answer, metrics, background, failures)


@contextmanager
def _dispensable(name: str, failures: list[str]) -> Iterator[None]:
    """Whatever goes wrong in here is said, and costs nothing else."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ModuleNotFoundError):
            module = str(error.name).partition(".")[0]
            cause = f"it needs `pip install {PACKAGES.get(module, module)}`"
        elif isinstance(error, RadiomapError):
            cause = str(error)
        else:
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        failures.append(f"{name} is left out ({cause}); the map itself is saved in {folder.LAYERS}")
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
