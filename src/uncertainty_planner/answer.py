"""From the bridge's request to what a planner is asked."""

import math

import numpy as np

from radiomap_core.site import Site
from radiomap_core.status import PlanRequest
from uncertainty_planner.request import PathRequest
from uncertainty_planner.settings import PlannerNodeSettings


def path_request(site: Site, request: PlanRequest, settings: PlannerNodeSettings) -> PathRequest:
    """Where the survey is flown against the clock, its steps are no limit."""
    return PathRequest(
        site.volume,
        site.motion,
        np.array([*request.start_m, request.height_m]),
        np.array(request.velocity_mps),
        time_s=math.inf if request.survey_left_s is None else request.survey_left_s,
        distance_m=request.steps * site.grid.resolution_m if request.survey_left_s is None else math.inf,
        home_m=np.array(request.home_m or site.home_m),
        home_within_s=math.inf if request.time_left_s is None else request.time_left_s,
        sample_rate_hz=site.settings.get("sample_rate_hz"),
        straighten_cells=settings.straighten_cells,
    )
