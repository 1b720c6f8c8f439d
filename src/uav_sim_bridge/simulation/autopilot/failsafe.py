"""PX4's choice between failsafes, as commander/failsafe/framework.cpp and failsafe.cpp make it."""

from collections.abc import Mapping
from enum import IntEnum

from uav_sim_bridge.vehicles.px4.modes import Mode


class Action(IntEnum):
    """The worst one wins."""

    NONE = 0
    POSITION = 1
    HOLD = 2
    RETURN = 3
    LAND = 4


OFFBOARD_LOSS = "offboard loss"  # this and the next act at once, and end with their cause
NO_POSITION = "no position"
RC_LOSS_ACTIONS = {1: Action.HOLD, 2: Action.RETURN, 3: Action.LAND}
FENCE_ACTIONS = {2: Action.HOLD, 3: Action.RETURN, 5: Action.LAND}
WIND_ACTIONS = FENCE_ACTIONS
FLIGHT_TIME_ACTIONS = {3: Action.RETURN}
OFFBOARD_LOSS_ACTIONS = {3: Action.RETURN, 4: Action.LAND, 5: Action.HOLD}
CRITICAL_BATTERY_ACTIONS = {1: Action.RETURN, 2: Action.LAND, 3: Action.RETURN}
EMPTY_BATTERY_ACTIONS = {1: Action.RETURN, 2: Action.LAND, 3: Action.LAND}


class Failsafe:
    """A failsafe overrides the intended mode and never changes it."""

    def __init__(self) -> None:
        self.action = Action.NONE
        self.raised: dict[str, Action] = {}  # by cause
        self._taken_over = False
        self._hold_until_s = 0.0

    def update(
        self, now_s: float, failing: Mapping[str, Action], intended: Mode, mode_asked: bool, delay_s: float
    ) -> Mode:
        """The mode to fly, from what is failing now and whether a mode was asked for since the last call."""
        for cause in self.raised.keys() - failing.keys():
            if (
                cause in (OFFBOARD_LOSS, NO_POSITION) or mode_asked or self._taken_over
            ):  # the others outlast their cause
                del self.raised[cause]
        for cause, action in failing.items():
            if cause not in self.raised and action >= Action.HOLD:
                self._taken_over = False
                if (
                    cause not in (OFFBOARD_LOSS, NO_POSITION)
                    and self.action <= Action.HOLD
                    and now_s >= self._hold_until_s
                ):
                    self._hold_until_s = now_s + delay_s
            self.raised[cause] = action

        worst = max(self.raised.values(), default=Action.NONE)
        self._taken_over = worst >= Action.HOLD and (self._taken_over or (mode_asked and self.action > Action.NONE))
        if self._taken_over:
            worst = failing.get(OFFBOARD_LOSS, Action.NONE)
            self._hold_until_s = 0.0
        if NO_POSITION in failing:
            worst = Action.LAND
            self._hold_until_s = 0.0
        if worst is Action.RETURN and intended in (Mode.RETURN, Mode.LAND):
            worst = Action.NONE
        self.action = min(worst, Action.HOLD) if now_s < self._hold_until_s else worst
        return Mode[self.action.name] if self.action else intended
