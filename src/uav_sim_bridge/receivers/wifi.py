"""Wi-Fi levels from `iw`."""

import re
import time
from collections.abc import Iterator

from radiomap_core.settings.radio import RadioSettings
from uav_sim_bridge.receivers.program import Program
from uav_sim_bridge.receivers.radio import Cached, Missing, Observation, received_dbm

BSSID = r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}"
INTERFACE = "wlan0"


def link(settings: RadioSettings, iw: Program) -> Iterator[Observation]:
    """The level of the access point that the interface is connected to."""
    previous = None
    while True:
        text = iw.output("dev", settings.radio_device or INTERFACE, "link")
        connected = re.search(f"^Connected to ({BSSID})", text, re.MULTILINE)
        # The level is that of the last frame, and stays while a link fades out. Then the frame count stays too.
        state = (connected and connected[1], _field(text, "signal"), _field(text, "RX"))
        if connected is None:
            yield Missing("not connected")
        elif state == previous and _field(text, "RX"):
            yield Cached()
        else:
            yield _level(text, connected[1], time.monotonic())
        previous = state
        iw.pause(settings.radio_period_s)


def scan(settings: RadioSettings, iw: Program) -> Iterator[Observation]:
    """The level of one access point's beacons, with no need to connect."""
    bssid = settings.radio_transmitter.strip().lower().replace("-", ":")
    channel = ["freq", f"{settings.radio_frequency_mhz:.0f}"] if settings.radio_frequency_mhz else []
    while True:
        started_s = time.monotonic()
        text = iw.output("dev", settings.radio_device or INTERFACE, "scan", *channel)
        now_s = time.monotonic()
        entries = [entry for entry in re.split("^BSS ", text, flags=re.MULTILINE) if entry.startswith(bssid)]
        if not entries:
            yield Missing("the scan did not hear it")
        else:
            entry = min(entries, key=_age_s)  # a hidden network is listed twice
            seen_s = now_s - _age_s(entry)
            yield _level(entry, bssid, seen_s) if seen_s >= started_s else Cached()
        iw.pause(settings.radio_period_s)


def _field(text: str, name: str) -> str:
    found = re.search(rf"^\s+{name}:(.*)", text, re.MULTILINE)
    return found[1].strip() if found else ""


def _age_s(entry: str) -> float:
    found = re.search(r"^\s+last seen: (\d+) ms ago", entry, re.MULTILINE)
    return int(found[1]) / 1000 if found else 0.0


def _level(text: str, bssid: str, taken_s: float) -> Observation:
    signal = _field(text, "signal")
    if not signal.endswith("dBm"):
        return Missing(f"the driver gave {signal or 'no signal'}, not dBm")
    return received_dbm(signal.split()[0], bssid, taken_s)
