"""Settings of a mission that is planned on the ground."""

from typing import ClassVar

from pydantic import Field, model_validator

from radiomap_core.settings.area import AreaSettings
from radiomap_core.settings.motion import MotionSettings

DEFAULT_DISTANCE_M = 2000.0


class PlanSettings(AreaSettings):
    panel: ClassVar[str] = "Mission"

    distance_m: float | None = Field(
        None, gt=0, le=100_000, description="length of the flight with the way home; 2000 unless time_s is set"
    )
    home: tuple[float, float] | None = Field(
        None, description="latitude and longitude of take-off; unset, the area's, or where the last flight began"
    )
    margin_m: float = Field(5.0, ge=0, description="distance kept from the fence and buildings; autopilots cut corners")
    resolution_m: float | None = Field(None, gt=0, description="cell size to plan on; unset, the map's")
    flights: int | None = Field(None, ge=1, le=50, description="batteries to plan together; --out is then a folder")
    drones: int = Field(1, ge=1, le=8, description="flights that are in the air at once, each from a pad of its own")

    @model_validator(mode="after")
    def _each_drone_flies(self) -> "PlanSettings":
        if self.flights and self.flights < self.drones:
            raise ValueError("there are more --drones than --flights; give each drone a flight")
        return self

    @property
    def is_campaign(self) -> bool:
        return bool(self.flights or self.drones > 1)


class MissionMotion(MotionSettings):
    """A mission sets its speed alone. The other limits are the autopilot's own, and by default PX4's."""

    time_s: float | None = Field(
        default=None, gt=0, le=86_400, description="the whole mission, from take-off to landing"
    )
    climb_mps: float = Field(default=3.0, gt=0, le=8, description="the autopilot's climbing speed (MPC_Z_V_AUTO_UP)")
    acceleration_mps2: float = Field(default=3.0, gt=0, le=15, description="the autopilot's acceleration (MPC_ACC_HOR)")
