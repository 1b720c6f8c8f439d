"""How long the default planner takes on one thread, beside the time that the vehicle can wait for it."""

import time

import numpy as np

from radiomap import Layers
from radiomap.pipelines.survey import Survey
from radiomap_core.files.truth import Truth
from radiomap_core.geo.trajectory import PLAN_LEAD_S
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uncertainty_planner.planners.tour import TourPlanner
from uncertainty_planner.request import FlightPath, PathRequest
from uncertainty_planner.settings import PlannerSettings


class _Timed(TourPlanner):
    def __init__(self) -> None:
        super().__init__(PlannerSettings())
        self.cpu_s: list[float] = []

    def plan_path(self, layers: Layers, request: PathRequest) -> FlightPath:
        began_s = time.thread_time()
        path = super().plan_path(layers, request)
        self.cpu_s.append(time.thread_time() - began_s)
        return path


def replanning(truth: Truth, places_m: np.ndarray, time_s: float) -> dict[str, float]:
    """CPU seconds per plan over a site, with every transmitter's position known, which is the slowest case."""
    planner = _Timed()
    known_m = {name: (x, y, z) for name, (x, y, z) in zip(truth.transmitter_names, places_m, strict=True)}
    settings = SurveySettings(time_s=time_s, speed_mps=8, sample_rate_hz=1, initial=0, noise_db=2.5)
    list(Survey(truth, Reconstructor(ReconstructorSettings(threads=1)), planner, settings, known_m).fly())
    first_s = planner.cpu_s[0]
    slowest_s = max(planner.cpu_s[1:])
    return {"first_plan_s": first_s, "slowest_replan_s": slowest_s, "lead_over_slowest": PLAN_LEAD_S / slowest_s}
