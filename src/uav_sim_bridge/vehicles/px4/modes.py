"""PX4's flight modes."""

from enum import Enum


class Mode(Enum):
    """Main mode and sub-mode."""

    POSITION = (3, 0)
    TAKEOFF = (4, 2)
    HOLD = (4, 3)
    RETURN = (4, 5)
    LAND = (4, 6)
    OFFBOARD = (6, 0)

    @property
    def custom_mode(self) -> int:
        """As HEARTBEAT shows it."""
        main, sub = self.value
        return main << 16 | sub << 24
