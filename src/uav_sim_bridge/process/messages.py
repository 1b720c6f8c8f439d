"""What the bridge node and the flight process send each other, pickled, over a private socket."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from radiomap_core.status import FlightStatus
from uav_sim_bridge.interfaces import VehicleState

CommandName = Literal["start", "pause", "return_home"]


@dataclass(frozen=True)
class Command:
    """To the flight: an operator's service call. It is answered by a `Reply`."""

    name: CommandName


@dataclass(frozen=True)
class OfferedPath:
    """To the flight: a message on `path`."""

    points_m: np.ndarray  # (n, 3)
    firm: int
    stamp_ns: int
    problem: str  # why the node already knows that it must be refused
    crowded: bool  # another survey is about, whose planner's paths cannot be told from a user's


@dataclass(frozen=True)
class PlannerHeard:
    """To the flight: its planner is alive."""


@dataclass(frozen=True)
class Levels:
    """To the flight: what a ROS driver measured, as (transmitter, level in dB)."""

    levels: list[tuple[str, float]]
    age_s: float = 0.0
    links: dict[str, dict[str, float]] = field(default_factory=dict)  # of each `Reading`, by transmitter


@dataclass(frozen=True)
class Odometry:
    """To the flight: Gazebo's vehicle, as `GazeboVehicle.on_odometry` takes it."""

    position_m: np.ndarray
    orientation_xyzw: np.ndarray
    velocity_body_mps: np.ndarray


@dataclass(frozen=True)
class SimTime:
    """To the flight, under use_sim_time: ROS's clock."""

    now_ns: int


@dataclass(frozen=True)
class Reply:
    """To the node: the outcome of a `Command`."""

    success: bool
    message: str


@dataclass(frozen=True)
class Update:
    """To the node: how things stand. While the node does not listen, updates are skipped and no sample is."""

    status: FlightStatus
    state: VehicleState | None = None
    site_json: str = ""  # in the first update that has a flight
    points: np.ndarray | None = None  # the POINTs since the last update
    names: tuple[str, ...] = ()  # of all transmitters, if there is a new one
    signal: str = ""
    log_fault: str = ""
    refusal: str = ""  # why the last refused path was
    twist: tuple[np.ndarray, float] | None = None  # for Gazebo: the newest body velocity and yaw rate, if new
    course_m: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # what the vehicle is about to fly


@dataclass(frozen=True)
class Refusal:
    """To the node, last of all: the message of a RadiomapError that ended the flight process."""

    message: str


Order = Command | OfferedPath | PlannerHeard | Levels | Odometry | SimTime
