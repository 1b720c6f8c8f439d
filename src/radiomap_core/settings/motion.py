"""How the vehicle moves, and for how long."""

from pydantic import Field

from radiomap_core.settings.record import Record

HEADROOM = 0.8  # the vehicle needs the rest of its acceleration to correct its errors


class MotionSettings(Record):
    time_s: float | None = Field(
        default=None, gt=0, le=86_400, description="time spent surveying, in place of a length"
    )
    speed_mps: float = Field(default=5.0, gt=0, le=20, description="cruising speed")
    climb_mps: float = Field(default=2.0, gt=0, le=5, description="climbing speed")
    acceleration_mps2: float = Field(default=2.5, gt=0, le=10, description="acceleration limit")

    @property
    def usable_acceleration_mps2(self) -> float:
        """What a setpoint may use of the vehicle's limit."""
        return HEADROOM * self.acceleration_mps2
