"""ArduPilot Copter's flight modes."""

from enum import Enum


class Mode(Enum):
    """The mode's number; it has no sub-modes."""

    ALT_HOLD = (2, 0)
    GUIDED = (4, 0)
    LOITER = (5, 0)
    RTL = (6, 0)
    LAND = (9, 0)
    POSHOLD = (16, 0)
    BRAKE = (17, 0)

    @property
    def custom_mode(self) -> int:
        """As HEARTBEAT shows it."""
        return self.value[0]
