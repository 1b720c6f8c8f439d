"""Settings of the autopilot stand-in."""

from typing import Literal

from pydantic import Field

from radiomap_core.settings.record import Record


class StandInSettings(Record):
    """What `radiomap autopilot` takes."""

    port: int = Field(default=14540, ge=1, le=65535, description="UDP port on this computer that the bridge listens on")
    latitude: float = Field(default=47.397742, ge=-90, le=90, description="of home")
    longitude: float = Field(default=8.545594, ge=-180, le=180, description="of home")
    endurance_s: float = Field(default=900.0, gt=0, description="flight time on a full battery")
    sag: float = Field(
        default=0.0, ge=0, le=0.5, description="share of a full charge by which the battery reads low in flight"
    )
    wind_mps: float = Field(default=0.0, ge=0, le=11, description="a gusty wind from the west")
    factory_parameters: bool = Field(
        default=False, description="PX4's own failsafe defaults, which fail the preflight check"
    )
    fault: Literal["none", "pilot", "rc", "stale", "fix", "reset", "link"] = Field(
        "none",
        description="a takeover, a lost remote control, 4 s without positions, a lost GPS fix, an estimator reset, "
        "or 4 s of no link",
    )
    fault_after_s: float = Field(default=30.0, ge=0, description="time from entering offboard mode to the fault")
