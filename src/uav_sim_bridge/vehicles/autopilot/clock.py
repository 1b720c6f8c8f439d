"""The autopilot's clock, in terms of ours."""

import math

DRIFT = 0.1  # seconds a second that two clocks may part: a simulator on a busy computer runs several % slow
SYNCED_FOR_S = 4.0  # by then the lower bound has drifted too far to be of use


class AutopilotClock:
    """The offset, our time less the autopilot's, lies between two bounds.

    No message arrives before it is stamped, which bounds the offset from above. No TIMESYNC is answered before it is
    sent, which bounds it from below. The middle is right where the link is equally slow both ways.
    Some builds of PX4 address their answers to nobody, so there may be no lower bound at all.
    """

    def __init__(self) -> None:
        self._lower_s = -math.inf
        self._upper_s = math.inf
        self._boot_s = self._synced_s = -math.inf  # the newest stamp, and the newest of a TIMESYNC

    def observe(self, boot_s: float, arrived_s: float, asked_s: float = -math.inf) -> None:
        """Note a time stamp, when it arrived, and for a TIMESYNC when it was asked for."""
        slack_s = DRIFT * max(boot_s - self._boot_s, 0.0)
        lower_s = max(self._lower_s - slack_s, asked_s - boot_s)
        upper_s = min(self._upper_s + slack_s, arrived_s - boot_s)
        if lower_s > upper_s:  # a clock has jumped, as a simulator's does
            lower_s = asked_s - boot_s
            upper_s = arrived_s - boot_s
        self._lower_s = lower_s
        self._upper_s = upper_s
        self._boot_s = max(self._boot_s, boot_s)
        if math.isfinite(asked_s):
            self._synced_s = boot_s

    def ours(self, boot_s: float) -> float:
        """Our time at a time stamp. Without a recent TIMESYNC, the quickest message counts as having taken no time."""
        synced = math.isfinite(self._lower_s) and self._boot_s - self._synced_s < SYNCED_FOR_S
        return boot_s + ((self._lower_s + self._upper_s) / 2 if synced else self._upper_s)
