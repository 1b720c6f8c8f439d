"""The two things a survey needs from the world: a vehicle to move, and a signal to measure.

The flight loop calls both about 20 times a second, from one thread, so no method may wait for anything.
Positions are metres east, north and above take-off. Times are seconds on the flight loop's clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol, runtime_checkable

import numpy as np

from radiomap_core.samples import UNNAMED

LINK_LOST = "the link to the autopilot was lost"


class Control(Enum):
    """Who is flying."""

    IDLE = "idle"  # on the ground, and nobody
    BUSY = "busy"  # the vehicle, at our request: it is arming, taking off or landing
    OURS = "ours"  # our setpoints
    PILOT = "pilot"  # a pilot, a ground station or a failsafe


@dataclass(frozen=True)
class VehicleState:
    """What is known of the vehicle on one tick."""

    time_s: float  # when the vehicle was at the position; it stops advancing when positions do
    position_m: np.ndarray  # (3,)
    velocity_mps: np.ndarray  # (3,), in the map frame
    control: Control
    yaw_rad: float = 0.0  # anticlockwise from east; NaN where unknown
    battery: float | None = None  # share of a full charge, where it is known
    resets: int = 0  # changes whenever the position estimate jumps
    linked: bool = True  # False while the autopilot is not heard
    accuracy_m: float | None = None  # of the horizontal position, where the vehicle reports one
    dead_reckoning: bool = False  # the fix is lost, and the position is the last one that had it
    home_m: tuple[float, float] | None = None  # from which an autopilot counts its heights


@dataclass(frozen=True)
class Setpoint:
    """Where to be now. It moves smoothly, within the speed and acceleration limits."""

    position_m: np.ndarray  # (3,)
    velocity_mps: np.ndarray  # (3,), how the position is moving
    yaw_rad: float | None = None  # anticlockwise from east; None leaves the heading to the vehicle


@dataclass(frozen=True)
class OwnReturn:
    """How an autopilot's failsafe flies home: it waits, climbs, flies straight and descends."""

    altitude_m: float
    speed_mps: float
    climb_mps: float
    descent_mps: float
    landing_mps: float  # near the ground, and in our landing too
    waits_s: float


class Vehicle(Protocol):
    """Something that flies our setpoints."""

    def state(self, now_s: float) -> VehicleState | None:
        """The latest state, or None before the first position. Called on every tick, before any command."""

    def objections(self) -> list[str]:
        """Why the vehicle must not take off, each with its remedy. Empty when all is well."""

    def engage(self) -> None:
        """Begin whatever leads to Control.OURS. The climb to the survey's altitude follows by setpoints.

        It may refuse by raising RadiomapError.
        """

    def command(self, setpoint: Setpoint) -> None:
        """Follow the setpoint. Called on every tick under Control.OURS, also when the position is stale."""

    def land(self) -> None:
        """Called once, above home. Descend to the ground as Control.BUSY, then report Control.IDLE."""

    def close(self) -> None:
        """Leave the vehicle safe without us. No command follows."""


class Simulated:
    """Marks a vehicle that takes off by itself. Any other waits for `start`."""


@runtime_checkable
class Autopilot(Protocol):
    """A vehicle with a mind of its own: it can refuse us, and it can get home without us."""

    def failure(self) -> str:
        """What it has refused, or which failsafe it has begun, since the last `engage`. Else nothing."""

    def recall(self) -> None:
        """Hand over to the vehicle's own return, because we can no longer guide it. `failure` says if it holds."""


@runtime_checkable
class Aircraft(Autopilot, Protocol):
    """An autopilot that flies on in real time after we have ended."""

    def own_return(self) -> OwnReturn:
        """What a failsafe would fly."""

    def wait(self, seconds: float) -> float:
        """Let time pass, and return it: for the ticks that brake the vehicle after the flight loop has ended."""

    def left_in_air(self) -> str:
        """After `close`: what the aircraft is doing without us, and what the pilot should do. Nothing if it is down."""


@dataclass(frozen=True)
class Reading:
    """One transmitter's level at one moment."""

    rss_dbm: float  # as the radio gave it, uncalibrated; NaN if listened for and not heard, infinite for a fault
    age_s: float = 0.0  # how long before the call to `read` it was taken, as far as the source knows
    transmitter: str = UNNAMED
    link: Mapping[str, float] = field(default_factory=dict)  # those of QUANTITIES that the radio gives


class Signal(Protocol):
    """A source of readings."""

    def read(self, position_m: np.ndarray) -> list[Reading]:
        """The readings since the last call, oldest first. The position, above the ground, is for a simulation."""

    def describe(self) -> str:
        """One line for the diagnostics: which transmitter is followed, or why there are no readings."""

    def close(self) -> None:
        """Stop any thread or program that the signal started."""
