"""The level of the access point that a Wi-Fi interface is connected to, from `iw link`."""

import re
import time
from collections.abc import Iterator

from uav_sim_bridge.receivers import iw
from uav_sim_bridge.receivers.observations import ANY, Cached, Fault, Observation, Silence
from uav_sim_bridge.receivers.program import Program
from uav_sim_bridge.settings.radio import RadioSettings


def followed(settings: RadioSettings) -> str:
    """A BSSID, ANY, or "" for each access point that the interface roams to."""
    return ANY if settings.radio_transmitter.strip().lower() == ANY else iw.named_bssid(settings, "link")


def observe(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """One observation each period."""
    previous = None
    while True:
        text = program.output(*iw.device(settings), "link")
        connected = re.search(f"^Connected to ({iw.BSSID})", text, re.MULTILINE)
        # The level is that of the last frame, and stays while a link fades out. Then the frame count stays too.
        state = (connected and connected[1], iw.field(text, "signal"), iw.field(text, "RX"))
        if connected is None:
            yield Silence("not connected") if "Not connected" in text else Fault("the interface is not a client")
        elif state == previous and iw.field(text, "RX"):
            yield Cached()
        else:
            yield iw.level(text, connected[1], time.monotonic())
        previous = state
        program.pause(settings.radio_period_s)
