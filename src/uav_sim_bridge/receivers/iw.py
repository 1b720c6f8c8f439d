"""What `iw link` and `iw scan` have in common."""

import re

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers.observations import Fault, Level, received_dbm
from uav_sim_bridge.settings.radio import RadioSettings

BSSID = r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}"


def device(settings: RadioSettings) -> tuple[str, str]:
    """The arguments that name the interface."""
    return "dev", settings.radio_device or "wlan0"


def named_bssid(settings: RadioSettings, command: str) -> str:
    """`radio_transmitter` as iw spells a BSSID, or "" where it is empty."""
    wanted = settings.radio_transmitter.strip().lower().replace("-", ":")
    if wanted and not re.fullmatch(BSSID, wanted):
        raise RadiomapError(
            f"radio_transmitter is {settings.radio_transmitter!r}; set it to a BSSID that "
            f"`iw {' '.join(device(settings))} {command}` shows, or leave it empty to map every access point"
        )
    return wanted


def field(text: str, name: str) -> str:
    """The value on the first line that has this name, or ""."""
    found = re.search(rf"^\s+{name}:(.*)", text, re.MULTILINE)
    return found[1].strip() if found else ""


def level(text: str, bssid: str, taken_s: float) -> Level | Fault:
    """The level in one access point's lines."""
    signal = field(text, "signal")
    if not signal.endswith("dBm"):
        return Fault(f"the driver gave {signal or 'no signal'}, not dBm")
    return received_dbm(signal.split()[0], bssid, taken_s)
