"""The autopilot's clock, in terms of ours."""

import math

DRIFT = 1e-3  # seconds a second that two clocks may part


class AutopilotClock:
    """The offset, our time less the autopilot's, lies between two bounds.

    No message arrives before it is stamped, which bounds the offset from above. No TIMESYNC is answered before it is
    sent, which bounds it from below. The middle is right where the link is equally slow both ways.
    """

    def __init__(self) -> None:
        self._lower_s, self._upper_s = -math.inf, math.inf
        self._updated_s: float | None = None

    def observe(self, boot_s: float, arrived_s: float, asked_s: float = -math.inf) -> None:
        """Note a time stamp, when it arrived, and for a TIMESYNC when it was asked for."""
        slack_s = DRIFT * abs(arrived_s - (self._updated_s or arrived_s))
        lower_s = max(self._lower_s - slack_s, asked_s - boot_s)
        upper_s = min(self._upper_s + slack_s, arrived_s - boot_s)
        if lower_s > upper_s:  # a clock has jumped, as a simulator's does
            lower_s, upper_s = asked_s - boot_s, arrived_s - boot_s
        self._lower_s, self._upper_s, self._updated_s = lower_s, upper_s, arrived_s

    def ours(self, boot_s: float) -> float:
        """Our time at a time stamp. Before any TIMESYNC, the quickest message counts as having taken no time."""
        lower_s, upper_s = self._lower_s, self._upper_s
        return boot_s + ((lower_s + upper_s) / 2 if math.isfinite(lower_s) else upper_s)
