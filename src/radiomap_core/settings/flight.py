"""Settings of a flight: the vehicle, the area, the battery and the signal."""

from typing import Literal

from pydantic import Field, model_validator

from radiomap_core.settings.area import AreaSettings
from radiomap_core.settings.motion import MotionSettings

VehicleName = Literal["sim", "gazebo", "px4"]
GPS = "GPS"  # in accept_unsafe, waives the checks of the fix's accuracy


class FlightSettings(AreaSettings, MotionSettings):
    """What flies, where, on which battery, and what it listens to."""

    vehicle: VehicleName = Field(
        default="sim", description="what flies: the kinematic simulator, Gazebo or a PX4 autopilot"
    )
    out: str = Field(default="survey", min_length=1, description="folder for samples.csv")
    resume: bool = Field(default=False, description="carry on with the survey in that folder, on another battery")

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
        description="where readings come from; auto is the rss topic with px4, and else the map in truth",
    )
    latency_s: float = Field(default=0.0, ge=0, le=30, description="how long a reading takes to reach the bridge")
    offset_db: float = Field(default=0.0, ge=-200, le=200, description="calibration, added to every reading")
    truth: str = Field(default="", description="simulation: the map to sample; empty for the shipped one")
    speedup: float = Field(default=200.0, gt=0, description="sim: simulated seconds per real second, at most")

    connection: str = Field(
        default="udpin://127.0.0.1:14540", description="px4: MAVSDK address, or serial:///dev/NAME:BAUD"
    )
    passive: bool = Field(default=False, description="px4: the pilot flies; only map and suggest")
    accept_unsafe: list[str] = Field(
        default=[], description="px4: parameters, or GPS, that may fail the preflight check"
    )

    @model_validator(mode="after")
    def _choices_fit_together(self) -> "FlightSettings":
        if self.vehicle != "px4" and (self.passive or self.signal == "mavlink"):
            raise ValueError("passive and the signal mavlink need an autopilot; set vehicle to px4")
        if self.truth and not self.simulates_signal:
            raise ValueError("truth is only sampled by the signal map; set signal to map, or remove truth")
        return self

    @property
    def simulates_signal(self) -> bool:
        return self.signal == "map" or (self.signal == "auto" and self.vehicle != "px4")
