"""The paper's experiment: every contender on every test map, one result file each, so that a run can resume."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.settings import TEST_SEED, PaperSettings
from radiomap import Grid
from radiomap.pipelines.survey import Survey
from radiomap_core.files.atomic import replacing
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.samples import FLIGHT
from radiomap_core.scoring import Z_90, error_db, errors, nmse, rms
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation import tracing
from uncertainty_planner.planners import make_planner
from uncertainty_planner.settings import PlannerSettings

COVERED_SHARE = 0.8  # each map's threshold is the level that this share of its cells reach
QUICK_CELLS = 48
QUICK_STEPS = 280  # the same share of the cells as in the full experiment


@dataclass(frozen=True)
class Contender:
    label: str
    settings: dict[str, Any] = field(default_factory=dict)
    flies: bool = True  # False for samples at random cells, which no flight of that length could collect


CONTENDERS = {
    "power": Contender("ours, power", {"objective": "power"}),
    "db": Contender("ours, db"),
    "coverage": Contender("ours, coverage", {"objective": "coverage"}),
    "paper": Contender("the paper's method", {"method": "paper", "planner": "paper"}),
    "random": Contender("random cells, the paper's sampler", {"method": "paper"}, flies=False),
    "drue": Contender("DRUE", {"method": "drue", "planner": "drue"}),
    "lawnmower": Contender("lawnmower, kriging", {"method": "kriging", "planner": "lawnmower"}),
}


def truths(settings: PaperSettings, out: Path) -> Iterator[Truth]:
    if settings.quick:
        whole = load_truth(shipped(DEFAULT_TRUTH))
        grid = Grid((QUICK_CELLS, QUICK_CELLS), whole.grid.resolution_m, whole.grid.origin_m)
        yield Truth.single(grid, whole.rss_dbm[0, 0][:QUICK_CELLS, :QUICK_CELLS])
        return
    for path in tracing.trace(TraceSettings(maps=settings.maps, rays=settings.rays, seed=TEST_SEED), out / "maps"):
        yield load_truth(path)


def tracing_noise(settings: PaperSettings, out: Path) -> dict[str, float]:
    """How far the first test map is from the same map traced with four times the rays."""
    rough = next(truths(settings, out)).rss_dbm[0, 0]
    finer = TraceSettings(maps=1, rays=4 * settings.rays, seed=TEST_SEED)
    fine = load_truth(next(tracing.trace(finer, out / "finer"))).rss_dbm[0, 0]
    return {"nmse": nmse(fine, rough), "rmse_db": rms(error_db(fine, rough))}


def result(name: str, truth: Truth, index: int, settings: PaperSettings, out: Path) -> dict[str, np.ndarray]:
    """The stored result of one contender on one map, after running it if there is none."""
    path = out / "runs" / f"{name}_{index:04d}.npz"
    if not path.exists():
        steps = QUICK_STEPS if settings.quick else SurveySettings().steps
        arrays = _run(CONTENDERS[name], truth, {"steps": steps, "seed": index, "threads": settings.threads})
        with replacing(path) as file:
            np.savez_compressed(file, **arrays)
    with np.load(path) as stored:
        return dict(stored)


def _run(contender: Contender, truth: Truth, common: dict[str, Any]) -> dict[str, Any]:
    threshold_db = float(np.quantile(truth.rss_dbm[0, 0], 1 - COVERED_SHARE))
    values = {**common, **contender.settings, "threshold_db": threshold_db}
    reconstructor = Reconstructor(ReconstructorSettings.pick(values))
    settings = SurveySettings.pick(values)
    survey = Survey(truth, reconstructor, make_planner(PlannerSettings.pick(values)), settings)
    if contender.flies:
        curve = [*survey.curve, *survey.fly()]
        estimate = survey.estimate
        samples = survey.samples
        track = truth.grid.cells_at(samples.position_m[samples.source == FLIGHT, :2])
    else:
        measured = survey.estimate.count > 0
        track = np.random.default_rng(settings.seed).choice(np.argwhere(~measured), settings.steps, replace=False)
        curve = survey.curve
        for steps in (settings.steps // 2, settings.steps):
            measured[tuple(track[:steps].T)] = True
            estimate = reconstructor.reconstruct(truth.grid, np.where(measured, truth.rss_dbm[0, 0], np.nan))
            curve.append({"steps": steps, **errors(truth.rss_dbm[0, 0], estimate.rss_dbm)})
    inside = np.abs(error_db(truth.rss_dbm[0, 0], estimate.rss_dbm)) <= Z_90 * estimate.std_db
    return {
        **{key: np.array([point[key] for point in curve]) for key in ("steps", "nmse", "rmse_db")},
        "cover90": inside[estimate.count == 0].mean(),
        "misclassified": np.mean((estimate.rss_dbm >= threshold_db) != (truth.rss_dbm[0, 0] >= threshold_db)),
        "rss_dbm": estimate.rss_dbm.astype(np.float32),
        "track": track,
    }
