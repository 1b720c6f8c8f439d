"""Settings of a mission that is planned on the ground."""

from typing import ClassVar

from pydantic import Field

from radiomap_core.settings.area import AreaSettings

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
