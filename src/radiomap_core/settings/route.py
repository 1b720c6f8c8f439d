"""Settings of a link check along a route."""

from typing import Literal

from pydantic import Field

from radiomap_core.settings.area import GroundSettings


class RouteSettings(GroundSettings):
    max_risk: float = Field(default=0.05, ge=0.005, le=0.5, description="the chance of an outage that still passes")
    min_sinr_db: float | None = Field(
        default=None,
        description="where the survey read a SINR, the link also needs this; unset, the survey's own limit",
    )
    handover_db: float = Field(default=3.0, ge=0, description="how much stronger a transmitter must be to take over")
    speed_mps: float | None = Field(
        default=None, gt=0, description="turns an outage's length into time; unset, a mission's own or 5"
    )
    altitude_m: float | None = Field(
        default=None, gt=0, description="check the route flown at this one height of the map's, not at its own"
    )
    altitude_reference: Literal["auto", "home", "sea"] = Field(
        default="auto", description="what the route's heights count from, where its file does not say; home is take-off"
    )
    altitude_unit: Literal["auto", "m", "ft", "cm", "mm"] = Field(
        default="auto", description="the unit of a table's heights"
    )
    home_elevation_m: float | None = Field(
        default=None, gt=-500, lt=9000, description="the survey's take-off above sea level, for heights from there"
    )
    home: tuple[float, float] | None = Field(
        default=None, description="with terrain: latitude and longitude of the route's take-off; unset, its first point"
    )
    map_altitude_m: float | None = Field(
        default=None, ge=0, description="the map's lowest altitude above take-off, where its log did not say"
    )
    anchor: tuple[float, float] | None = Field(
        default=None, description="latitude and longitude of x = y = 0, for a map in local metres"
    )
