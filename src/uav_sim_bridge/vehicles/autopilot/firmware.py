"""What differs between autopilots, apart from their procedures."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, Protocol

from uav_sim_bridge.interfaces import OwnReturn
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.autopilot.rules import Envelope, Values

if TYPE_CHECKING:
    from uav_sim_bridge.vehicles.autopilot.link import Link


class FlightMode(Protocol):
    """A member of a firmware's enumeration of modes."""

    @property
    def name(self) -> str:
        """In capitals."""

    @property
    def value(self) -> tuple[int, int]:
        """As MAV_CMD_DO_SET_MODE takes it."""

    @property
    def custom_mode(self) -> int:
        """As HEARTBEAT shows it."""


class Firmware(ABC):
    """It has no state. `values` are the parameters that have been read from the autopilot."""

    name: ClassVar[str]
    steered_mode: ClassVar[FlightMode]  # in which it follows our setpoints
    hold_mode: ClassVar[FlightMode]
    return_mode: ClassVar[FlightMode]
    land_mode: ClassVar[FlightMode]
    parameter_names: ClassVar[frozenset[str]]  # in every spelling
    streams: ClassVar[Mapping[str, tuple[int, float]]]  # by name: the message's id, and its rate in Hz
    reports_by_events: ClassVar[bool]  # and else by STATUSTEXT
    watched_system: ClassVar[int | None] = None  # the system id whose heartbeats a failsafe waits for
    serial_advice: ClassVar[str]
    home_advice: ClassVar[str]

    @abstractmethod
    def parameters_to_read(self, values: Values) -> Iterator[tuple[str, type]]:
        """Names and types. `values` grows meanwhile, so that few absent ones are asked for: each takes seconds."""

    @abstractmethod
    def unsafe_parameters(self, values: Values, envelope: Envelope, settings: FlightSettings) -> list[str]:
        """One line for each parameter that is unsafe for the survey and not accepted, with what to set."""

    @abstractmethod
    def own_return(self, values: Values) -> OwnReturn:
        """How a failsafe flies home."""

    @abstractmethod
    def cone_m(self, values: Values) -> float:
        """Within this distance of home, Return does not climb to its full altitude."""

    @abstractmethod
    def patience_s(self, values: Values) -> float:
        """How long we can be silent before a failsafe begins."""

    @abstractmethod
    def fails_own_check(self, link: "Link") -> bool:
        """Whether it would refuse to arm."""

    @abstractmethod
    def uses_fix(self, link: "Link") -> bool:
        """Whether its estimator takes the fixes that the receiver has."""
