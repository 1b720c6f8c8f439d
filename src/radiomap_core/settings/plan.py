"""Settings of a mission that is planned on the ground."""

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record


class PlanSettings(Record):
    distance_m: float = Field(2000.0, gt=0, le=100_000, description="length of the flight, the way home included")
    area: str = Field("", description="fence and no-fly zones: a .plan, GeoJSON or KML file; unset, the survey's own")
    size_m: float | None = Field(None, gt=0, description="or a square around home")
    home: tuple[float, float] | None = Field(
        None, description="latitude and longitude of take-off; unset, the area's, or where the last flight began"
    )
    anchor: tuple[float, float] | None = Field(
        None, description="latitude and longitude of x = y = 0, for a map in local metres"
    )
    altitude_m: float | None = Field(None, gt=0, le=500, description="height above take-off; unset, the map's or 30 m")
    margin_m: float = Field(5.0, ge=0, description="distance that legs keep from the fence and from blocked cells")
    resolution: float | None = Field(None, gt=0, description="cell size in metres to plan on; unset, the map's")

    @model_validator(mode="after")
    def _one_area(self) -> "PlanSettings":
        if self.area and self.size_m:
            raise ValueError("--area and --size-m both say where to fly; remove one")
        return self
