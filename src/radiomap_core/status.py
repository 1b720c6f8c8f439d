"""What the nodes tell each other as JSON, because no standard message fits."""

from enum import Enum
from typing import Any

from pydantic import BaseModel, ConfigDict


class Phase(str, Enum):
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


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class PlanRequest(Message):
    stamp_ns: int  # the path that answers it carries this stamp
    start_m: tuple[float, float]
    steps: int  # cells of flight that are left
    mapped: int  # readings that the estimate must include


class FlightStatus(Message):
    flight_id: str = ""
    stamp_ns: int = 0  # on the bridge's clock
    phase: Phase = Phase.WAITING
    reason: str = ""
    fault: bool = False  # whether the reason is something that went wrong
    steps: float = 0.0  # cells flown at the survey's altitude
    distance_m: float = 0.0
    time_s: float = 0.0
    battery: float | None = None
    counts: dict[str, int] = {}
    request: PlanRequest | None = None


class PlannerStatus(Message):
    flight_id: str = ""  # set once it has an estimate of that flight's site
    note: str = ""  # why the last route was empty
    plans: int = 0
    planning_s: float = 0.0
    settings: dict[str, Any] = {}
