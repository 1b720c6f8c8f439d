"""Records that travel as JSON beside those of `radiomap_core.status`."""

from radiomap_core.covariance import Covariance
from radiomap_core.location import Location
from radiomap_core.status import FlightStatus, Message


class BridgeStatus(FlightStatus):
    """What the `status` topic carries: the flight, where the vehicle is, and the layer to show."""

    position_m: tuple[float, float, float] | None = None
    heading_deg: float | None = None  # clockwise from north
    shown_transmitter: str = ""
    shown_altitude_m: float | None = None


class TransmitterNames(Message):
    """What the field `transmitter` of a flight's readings indexes. The list only grows."""

    flight_id: str
    names: tuple[str, ...]


class LayerInfo(Message):
    """Describes the cloud on `layers` that has the same stamp. Tuples but `altitudes_m` are by transmitter."""

    flight_id: str
    stamp_ns: int
    mapped: int  # the flight's mapped readings at the time of this estimate
    transmitter_names: tuple[str, ...]
    altitudes_m: tuple[float, ...]
    noise_db: tuple[float, ...]
    covariances: tuple[Covariance, ...] = ()  # none from a method that fits none
    locations: tuple[Location, ...] = ()
