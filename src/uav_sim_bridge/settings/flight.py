"""Settings of a flight: the vehicle, the area, the battery and the signal."""

import math
from typing import TYPE_CHECKING, Literal

from pydantic import Field, model_validator

from radiomap_core.settings.area import AreaSettings
from radiomap_core.settings.motion import MotionSettings

# Classes are named in text, since one may need libraries that the others do not.
VEHICLES = {
    "sim": "uav_sim_bridge.vehicles.kinematic:KinematicConnection",
    "gazebo": "uav_sim_bridge.vehicles.gazebo.connection:GazeboConnection",
    "px4": "uav_sim_bridge.vehicles.px4.vehicle:Px4Connection",
    "ardupilot": "uav_sim_bridge.vehicles.ardupilot.vehicle:ArduPilotConnection",
}

if TYPE_CHECKING:
    VehicleName = str
else:
    VehicleName = Literal[tuple(VEHICLES)]

AUTOPILOTS = ("px4", "ardupilot")
GPS = "GPS"  # in accept_unsafe, waives the checks of the fix's accuracy
SIMULATED_MARGIN_M = 3.0
USUAL_ACCURACY_M = 1.5  # of a GPS receiver without corrections
TRACKING_M = 1.5  # how far PX4 strays from its setpoints
# How it stops by itself: 8.5 m from 5 m/s.
COASTS_S = 0.85
BRAKING_MPS2 = 3.0


class FlightSettings(AreaSettings, MotionSettings):
    """What flies, where, on which battery, and what it listens to."""

    vehicle: VehicleName = Field(
        default="sim", description="what flies: the kinematic simulator, Gazebo, PX4 or ArduPilot"
    )
    out: str = Field(default="survey", min_length=1, description="folder for samples.csv")
    resume: bool = Field(default=False, description="carry on with the survey in that folder, on another battery")

    margin_m: float | None = Field(
        default=None,
        ge=0,
        description="distance that paths keep from the fence and from blocked cells; unset, 3 m, or with an "
        "autopilot what the speed needs",
    )
    resolution_m: float = Field(default=4.0, gt=0, description="cell size, where no map file sets it")
    altitude_tolerance_m: float = Field(
        default=3.0, gt=0, description="readings further outside the layers are not mapped"
    )

    max_distance_m: float | None = Field(default=None, gt=0, description="distance that one battery gives")
    max_time_s: float | None = Field(default=None, gt=0, description="flight time that one battery gives")
    reserve: float = Field(
        default=0.25, ge=0.05, le=0.9, description="share of distance, time and charge left on landing"
    )
    stale_s: float = Field(default=1.0, ge=0.2, le=1.9, description="a position this old stops the vehicle")
    hold_s: float = Field(default=5.0, ge=0, description="time spent holding after a position fault, before returning")
    planner_wait_s: float = Field(
        default=30.0, gt=0, description="time spent holding for the planner, before returning"
    )

    signal: Literal["auto", "map", "topic", "radio", "mavlink"] = Field(
        default="auto",
        description="where readings come from; auto is the rss topic with an autopilot, and else the map in truth",
    )
    latency_s: float = Field(default=0.0, ge=0, le=30, description="how long a reading takes to reach the bridge")
    offset_db: float = Field(default=0.0, ge=-200, le=200, description="calibration, added to every reading")
    truth: str = Field(default="", description="simulation: the map to sample; empty for the shipped one")
    speedup: float = Field(
        default=200.0, gt=0, description="sim: simulated seconds per real second, at most; unset, 10 if watched"
    )

    connection: str = Field(
        default="udpin://127.0.0.1:14540", description="autopilot: MAVSDK address, or serial:///dev/NAME:BAUD"
    )
    passive: bool = Field(default=False, description="autopilot: the pilot flies; only map and suggest")
    accept_unsafe: list[str] = Field(
        default=[], description="autopilot: what may fail the preflight check, by the first word of its refusal"
    )

    @model_validator(mode="after")
    def _choices_fit_together(self) -> "FlightSettings":
        if not self.has_autopilot and (self.passive or self.signal == "mavlink"):
            raise ValueError("passive and the signal mavlink need an autopilot; set vehicle to px4 or ardupilot")
        if self.truth and not self.simulates_signal:
            raise ValueError("truth is only sampled by the signal map; set signal to map, or remove truth")
        return self

    @property
    def has_autopilot(self) -> bool:
        return self.vehicle in AUTOPILOTS

    @property
    def kept_margin_m(self) -> float:
        """`margin_m`, or its default for the vehicle."""
        if self.margin_m is not None:
            return self.margin_m
        return self.safe_margin_m() if self.has_autopilot else SIMULATED_MARGIN_M

    def safe_margin_m(self, accuracy_m: float = USUAL_ACCURACY_M) -> float:
        """Room for the overshoot, and for twice the error that the GPS receiver reports. In half metres."""
        return math.ceil(2 * (self.overshoot_m + 2 * accuracy_m)) / 2

    def room_for_error_m(self, margin_m: float) -> float:
        """What the overshoot leaves of a margin."""
        return margin_m - self.overshoot_m

    @property
    def overshoot_m(self) -> float:
        """How far from its path an autopilot can stop. It flies straight on, while the path brakes or turns away."""
        straight_s = COASTS_S + self.speed_mps / (2 * BRAKING_MPS2)
        return TRACKING_M + self.usable_acceleration_mps2 * straight_s**2 / 2

    @property
    def simulates_signal(self) -> bool:
        return self.signal == "map" or (self.signal == "auto" and not self.has_autopilot)
