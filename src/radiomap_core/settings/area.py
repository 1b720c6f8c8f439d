"""Where a survey may fly, for the bridge and for a planned mission alike."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, model_validator

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.record import Record

MAX_ALTITUDE_M = 500.0
USUAL_CEILING_M = 120.0  # above the ground, in most countries' rules for flying without a permit
LEVEL_WITHIN_M = 10.0


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [value] if value else []
    return value


Files = Annotated[list[str], BeforeValidator(_as_list)]  # one name may stand for a list of it


class OutlineSettings(Record):
    """The ground that is asked about."""

    panel: ClassVar[str] = "Area"

    area: Files = Field(
        default=[],
        description="fence and no-fly zones: a .plan, GeoJSON, KML, KMZ or Mission Planner file; repeat for several",
    )
    corridor: str = Field(default="", description="the ground along a line: a GeoJSON, KML, GPX or .plan file")
    width_m: float | None = Field(default=None, gt=0, le=5000, description="the corridor's, from edge to edge")

    @model_validator(mode="after")
    def _corridor_has_a_width(self) -> "OutlineSettings":
        if bool(self.corridor) != bool(self.width_m):
            raise ValueError("corridor and width_m (--corridor, --width-m) go together; give both")
        return self

    @property
    def outline_files(self) -> list[str]:
        return [*self.area, self.corridor] if self.corridor else self.area


class GroundSettings(Record):
    """The ground's heights, and what stands on it."""

    panel: ClassVar[str] = "Area"

    terrain: Files = Field(
        default=[], description="ground heights, which layers then follow: a GeoTIFF or SRTM .hgt; repeat for tiles"
    )
    buildings: str = Field(
        default="", description="GeoJSON footprints, a GeoTIFF of heights, or a traced map; unset, a survey's own"
    )


class AreaSettings(GroundSettings, OutlineSettings):
    size_m: float | None = Field(
        default=None, gt=0, description="or a square around home; with neither, a map's extent (the bridge: or 100 m)"
    )
    clearance_m: float = Field(default=5.0, ge=0, description="room that paths keep above buildings and terrain")
    anchor: tuple[float, float] | None = Field(
        default=None, description="latitude and longitude of x = y = 0; unset, a map's, or else home"
    )
    altitude_m: float | None = Field(
        default=None, gt=0, le=MAX_ALTITUDE_M, description="height above the ground; unset, a map's or 30 m"
    )
    ceiling_m: float | None = Field(
        default=None, gt=0, le=MAX_ALTITUDE_M, description="the greatest height above the ground; with terrain, 120"
    )
    level_ground: bool = Field(
        default=False, description="fly without terrain, although a log or the area shows that the ground is not level"
    )
    heading_deg: float | None = Field(
        default=None,
        ge=0,
        le=360,
        description="where the nose points, clockwise from north; unset, as at take-off (plan: as last flown, or 0)",
    )

    @model_validator(mode="after")
    def _one_area(self) -> "AreaSettings":
        if self.outline_files and self.size_m:
            raise ValueError("area and size_m (--area or --corridor, --size-m) both say where to fly; remove one")
        return self

    def check_level(self, relief_m: float, shown_by: str) -> None:
        """For a flight without terrain: refuse the assumption of level ground where something shows it to be wrong."""
        if relief_m > LEVEL_WITHIN_M and not self.level_ground:
            raise RadiomapError(
                f"{shown_by} shows ground that rises and falls by {relief_m:.0f} m, and without a model the flight "
                "would take it to be level; give --terrain, or --level-ground to count all heights from take-off"
            )
