"""A simulated survey from Python, with one of our planners or the caller's."""

from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.pipelines.survey import Survey
from radiomap_core.errors import RadiomapError
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.files.truth import load_truth
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings import SurveySettings
from radiomap_core.settings.record import reject_unknown
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uncertainty_planner.planners import PathPlanner, make_planner
from uncertainty_planner.settings import PlannerSettings

RECORDS = (SurveySettings, ReconstructorSettings, PlannerSettings)


@dataclass(frozen=True, eq=False)
class SimulatedSurvey:
    """How a simulated flight ended. Errors are the transmitters' mean, outside the buildings."""

    layers: Layers
    samples: Samples
    rmse_db: float
    nmse: float
    time_s: float
    stop_reason: str
    curve: list[dict[str, float]]  # steps, time_s, rmse_db and nmse after each map


def simulate_survey(
    truth: str | PathLike[str], planner: str | type[PathPlanner] = "tour", **settings: Any
) -> SimulatedSurvey:
    """Fly over the map or site in the file `truth` as `radiomap survey` does, and write nothing.

    `planner` is the name of one of ours, or a subclass of `PathPlanner` or `Planner`. `settings` are the command's
    flags that shape the flight and the map, with underscores.
    """
    reject_unknown(settings, [name for record in RECORDS for name in record.model_fields])
    values = {name: _plain(value) for name, value in settings.items()}
    flying = SurveySettings.pick(values)
    planning = _planner(planner, values)
    world = load_truth(Path(truth))
    known_m = None
    if flying.transmitters:
        known_m = read_transmitters(flying.transmitters, world.anchor, world.transmitter_names)
    survey = Survey(world, Reconstructor(ReconstructorSettings.pick(values)), planning, flying, known_m)
    list(survey.fly())
    last = survey.curve[-1]
    return SimulatedSurvey(
        survey.layers, survey.samples, last["rmse_db"], last["nmse"], survey.time_s, survey.stop_reason, survey.curve
    )


def _planner(planner: object, values: dict[str, Any]) -> PathPlanner:
    if isinstance(planner, str):
        return make_planner(PlannerSettings.pick(values | {"planner": planner}))
    if isinstance(planner, type) and issubclass(planner, PathPlanner):
        return planner(PlannerSettings.pick(values))
    raise RadiomapError(f"the planner is {planner!r}; give a name, or a class that derives from PathPlanner")


def _plain(value: Any) -> Any:
    """A number may be numpy's, and a file a Path."""
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
