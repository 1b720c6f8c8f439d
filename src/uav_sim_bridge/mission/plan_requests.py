"""What the planner is told: from where the next path is wanted, and how much flight is left."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from radiomap_core.site import Site
from radiomap_core.status import PlanRequest
from uav_sim_bridge.mission.path_follower import Handover, PathFollower
from uav_sim_bridge.mission.state_machine import StateMachine
from uav_sim_bridge.settings.node import BridgeSettings


class PlanRequests:
    """Writes requests, each with a stamp that no other has. `mapped` is the readings that the plan must know."""

    def __init__(self, settings: BridgeSettings, site: Site, stamp_ns: Callable[[], int]) -> None:
        self._settings = settings
        self._site = site
        self._stamp_ns = stamp_ns
        self.stamps_ns: deque[int] = deque(maxlen=100)

    def for_handover(
        self, mission: StateMachine, follower: PathFollower, handover: Handover, mapped: int
    ) -> PlanRequest:
        """The limits are those that will be left when the vehicle gets there."""
        settings = self._settings
        trajectory = follower.trajectory
        until_s, velocity_mps = trajectory.arrival(handover.along_m)
        home_within_s = mission.endurance_s(float(handover.point_m[2])) - until_s
        left_m = mission.left_m - follower.survey_m_until(handover.along_m)
        survey_s = None
        if settings.time_s:
            climbing = trajectory.along_m < follower.survey_from_m
            climb_s = trajectory.arrival(follower.survey_from_m)[0] if climbing else 0.0
            survey_s = max(settings.time_s - mission.surveyed_s - (until_s - climb_s), 0.0)
            left_m = survey_s * settings.speed_mps
        x_m, y_m = mission.home_m.tolist()
        return self._request(handover.point_m, min(left_m, home_within_s * settings.speed_mps), mapped).model_copy(
            update={
                "velocity_mps": tuple(velocity_mps.tolist()),
                "time_left_s": max(home_within_s, 0.0) if math.isfinite(home_within_s) else None,
                "survey_left_s": survey_s,
                "home_m": (x_m, y_m),
            }
        )

    def for_pilot(self, mission: StateMachine, mapped: int) -> PlanRequest:
        """A suggestion from where the vehicle is, at the nearest of the survey's heights."""
        assert mission.state
        start_m = mission.above_ground(mission.state).position_m.copy()
        altitudes_m = self._site.altitudes_m
        start_m[2] = np.clip(start_m[2], altitudes_m[0], altitudes_m[-1])
        return self._request(start_m, mission.left_m, mapped)

    def _request(self, start_m: np.ndarray, left_m: float, mapped: int) -> PlanRequest:
        stamp_ns = max(self._stamp_ns(), self.stamps_ns[-1] + 1 if self.stamps_ns else 1)
        self.stamps_ns.append(stamp_ns)
        x_m, y_m, z_m = start_m.tolist()
        return PlanRequest(
            stamp_ns=stamp_ns,
            start_m=(x_m, y_m),
            height_m=z_m,
            steps=int(max(left_m / self._site.grid.resolution_m, 2)),
            mapped=mapped,
        )
