"""Settings of a mission that is planned on the ground."""

from pydantic import Field

from radiomap_core.settings.area import AreaSettings


class PlanSettings(AreaSettings):
    distance_m: float = Field(2000.0, gt=0, le=100_000, description="length of the flight, the way home included")
    home: tuple[float, float] | None = Field(
        None, description="latitude and longitude of take-off; unset, the area's, or where the last flight began"
    )
    margin_m: float = Field(5.0, ge=0, description="distance kept from the fence and buildings; autopilots cut corners")
    resolution: float | None = Field(None, gt=0, description="cell size in metres to plan on; unset, the map's")
