"""PX4's flight modes, and the MAVLink commands that we send."""

from enum import Enum

ARM_DISARM, SET_MODE, SET_MESSAGE_INTERVAL = 400, 176, 511
ACCEPTED, IN_PROGRESS = 0, 5  # MAV_RESULT
ARMED = 128  # in HEARTBEAT's base_mode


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
        main, sub = self.value
        return main << 16 | sub << 24
