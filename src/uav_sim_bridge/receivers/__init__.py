"""Real radios, read through their usual command-line programs."""

import re
import shutil
from functools import partial

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.radio import RadioSettings
from uav_sim_bridge.interfaces import Signal
from uav_sim_bridge.receivers import modem, sweep, wifi
from uav_sim_bridge.receivers.radio import ANY, Radio

__all__ = ["make_radio"]

# Per radio: what reads it, its program, and the Debian package that has the program.
SOURCES = {
    "wifi": (wifi.link, "iw", "iw"),
    "wifi_scan": (wifi.scan, "iw", "iw"),
    "lte": (modem.rsrp, "mmcli", "modemmanager"),
    "5g": (modem.rsrp, "mmcli", "modemmanager"),
    "rtl_power": (sweep.rtl_power, "rtl_power", "rtl-sdr"),
    "hackrf_sweep": (sweep.hackrf_sweep, "hackrf_sweep", "hackrf"),
}


def make_radio(settings: RadioSettings) -> Signal:
    """Start reading the radio in the background. Close it when done."""
    source, program, package = SOURCES[settings.radio]
    followed = _followed(settings, program)
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")  # iw is not on a user's PATH
    if path is None:
        raise RadiomapError(
            f"the radio {settings.radio} needs the program {program}; install it: apt install {package}"
        )
    return Radio(settings.radio, followed, path, partial(source, settings))


def _followed(settings: RadioSettings, program: str) -> str:
    """The transmitter, spelt as its source will. It is never guessed: a second battery might guess another."""
    if program not in ("iw", "mmcli"):
        return sweep.band_name(settings)
    wanted = settings.radio_transmitter.strip().lower()
    if wanted == ANY and settings.radio != "wifi_scan":
        return ANY
    if program == "iw" and re.fullmatch(wifi.BSSID, wanted.replace("-", ":")):
        return wanted.replace("-", ":")
    if program == "mmcli" and (cell := modem.cell_name(wanted)):
        return cell
    remedy = {
        "wifi": "the BSSID that `iw dev wlan0 link` shows, or to any",
        "wifi_scan": "a BSSID that `iw dev wlan0 scan` shows",
    }.get(settings.radio, "the cell id that `mmcli -m any --location-get` shows, or to any")
    raise RadiomapError(
        f"a map follows one transmitter, and radio_transmitter is {settings.radio_transmitter!r}; set it to {remedy}"
    )
