"""Settings of the autopilot stand-in."""

from typing import Literal

from pydantic import Field

from radiomap_core.settings.record import Record


class StandInSettings(Record):
    port: int = Field(14540, ge=1, le=65535, description="UDP port on this computer that the bridge listens on")
    latitude: float = Field(47.397742, ge=-90, le=90, description="of home")
    longitude: float = Field(8.545594, ge=-180, le=180, description="of home")
    endurance_s: float = Field(900.0, gt=0, description="flight time on a full battery")
    factory_parameters: bool = Field(False, description="PX4's own failsafe defaults, which fail the preflight check")
    fault: Literal["none", "pilot", "stale", "reset", "link"] = Field(
        "none", description="a pilot's takeover, an estimator reset, or 4 s without positions or without the link"
    )
    fault_after_s: float = Field(30.0, ge=0, description="time from entering offboard mode to the fault")
