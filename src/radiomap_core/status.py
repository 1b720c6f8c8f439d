"""What the nodes tell each other as JSON, because no standard message fits."""

from enum import Enum
from typing import Any

from pydantic import BaseModel, ConfigDict


class Phase(str, Enum):
    """Where a flight stands."""

    WAITING = "waiting"  # on the ground
    STARTING = "starting"
    CLIMBING = "climbing"
    SURVEYING = "surveying"
    PAUSED = "paused"
    HOLDING = "holding"  # after a fault
    RETURNING = "returning"
    LANDING = "landing"
    RELEASED = "released"  # the pilot or the autopilot has the vehicle
    PASSIVE = "passive"
    DONE = "done"


AIRBORNE = frozenset(Phase) - {Phase.WAITING, Phase.PASSIVE, Phase.DONE}  # after a take-off of ours
THE_AIRCRAFT = "the aircraft "  # begins each warning that it is left in the air
STILL_FLYING = f"{THE_AIRCRAFT}may still be in the air; watch it, and take over with the remote control"


class Message(BaseModel):
    """A frozen record. Keys that it does not know are ignored, so nodes of different releases can talk."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class PlanRequest(Message):
    """The bridge asks for the path from a place that the vehicle has yet to reach."""

    stamp_ns: int  # the path that answers carries it
    start_m: tuple[float, float]
    height_m: float  # of the start
    steps: int  # cells of flight that are left; under a time limit, as many as cruising speed covers by then
    mapped: int  # readings that the estimate must include
    velocity_mps: tuple[float, float, float] = (0.0, 0.0, 0.0)  # with which the vehicle reaches the start
    time_left_s: float | None = None  # from the start until it is back above home; None where no battery limits it
    survey_left_s: float | None = None  # of time_s, from the start; where it is set, steps are no limit of their own
    home_m: tuple[float, float] | None = None  # where the vehicle takes off; it may have been carried since the site's


class FlightStatus(Message):
    """The bridge's account of the flight."""

    flight_id: str = ""
    stamp_ns: int = 0  # on the bridge's clock
    phase: Phase = Phase.WAITING
    reason: str = ""
    fault: bool = False  # whether the reason is something that went wrong
    steps: float = 0.0  # cells flown since the climb
    distance_m: float = 0.0
    time_s: float = 0.0
    battery: float | None = None
    time_left_s: float | None = None  # until the vehicle turns home; of `steps`, at cruising speed
    position_age_s: float | None = None  # since the vehicle was at the last position that it gave
    counts: dict[str, int] = {}
    request: PlanRequest | None = None


class PlannerStatus(Message):
    """The planner's heartbeat."""

    flight_id: str = ""  # set once it has an estimate of that flight's site
    note: str = ""  # why the last route was empty
    plans: int = 0
    planning_s: float = 0.0
    settings: dict[str, Any] = {}
