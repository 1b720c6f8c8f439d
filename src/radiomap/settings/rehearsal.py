"""Settings that lay a simulated survey on a user's own ground."""

from typing import ClassVar

from pydantic import Field

from radiomap_core.settings.area import Files, GroundSettings, OutlineSettings


class RehearsalSettings(GroundSettings, OutlineSettings):
    panel: ClassVar[str] = "Area"

    mission: Files = Field(
        default=[], description="a .plan or .waypoints file to fly in place of the planner; repeat for several"
    )
    anchor: tuple[float, float] | None = Field(
        default=None, description="latitude and longitude of x = y = 0, for a map in local metres"
    )
