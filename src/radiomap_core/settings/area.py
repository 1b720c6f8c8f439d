"""Where a survey may fly, for the bridge and for a planned mission alike."""

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record

MAX_ALTITUDE_M = 500.0
USUAL_CEILING_M = 120.0  # above the ground, in most countries' rules for flying without a permit


class AreaSettings(Record):
    area: str = Field(
        default="", description="fence and no-fly zones: a .plan, GeoJSON, KML, KMZ or Mission Planner file"
    )
    size_m: float | None = Field(
        default=None, gt=0, description="or a square around home; with neither, a map's extent (the bridge: or 100 m)"
    )
    buildings: str = Field(
        default="", description="map file whose height_m blocks cells; unset, the simulated signal's or the survey's"
    )
    clearance_m: float = Field(default=5.0, ge=0, description="room that paths keep above buildings")
    anchor: tuple[float, float] | None = Field(
        default=None, description="latitude and longitude of x = y = 0; unset, a map's, or else home"
    )
    altitude_m: float | None = Field(
        default=None, gt=0, le=MAX_ALTITUDE_M, description="height above take-off; unset, a map's or 30 m"
    )
    heading_deg: float | None = Field(
        default=None,
        ge=0,
        le=360,
        description="where the nose points, clockwise from north; unset, as at take-off (plan: as last flown, or 0)",
    )

    @model_validator(mode="after")
    def _one_area(self) -> "AreaSettings":
        if self.area and self.size_m:
            raise ValueError("area and size_m (--area, --size-m) both say where to fly; remove one")
        return self
