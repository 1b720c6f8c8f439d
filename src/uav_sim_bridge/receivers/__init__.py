"""Where readings come from: real radios, read through their usual programs, and simulated or pushed levels."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from radiomap_core.errors import RadiomapError
from radiomap_core.samples import UNNAMED
from uav_sim_bridge.interfaces import Signal
from uav_sim_bridge.receivers import hackrf_sweep, modem, rtl_power, wifi_link, wifi_scan
from uav_sim_bridge.receivers.observations import ANY, Observation
from uav_sim_bridge.receivers.program import Program
from uav_sim_bridge.receivers.radio import Radio
from uav_sim_bridge.settings.radio import RadioSettings

__all__ = ["RECEIVERS", "Receiver", "make_radio"]


@dataclass(frozen=True)
class Receiver:
    """A kind of radio."""

    # Checks the settings, and gives the one transmitter to keep as `observe` names it, or ANY, or "" for all.
    followed: Callable[[RadioSettings], str]
    # Runs the program for ever, on the radio's own thread. It is started again after a ProgramError.
    observe: Callable[[RadioSettings, Program], Iterator[Observation]]
    program: str
    package: str  # Debian's
    signal_kind: str  # what the levels are, for the report


RECEIVERS = {
    "wifi": Receiver(wifi_link.followed, wifi_link.observe, "iw", "iw", "wifi"),
    "wifi_scan": Receiver(wifi_scan.followed, wifi_scan.observe, "iw", "iw", "wifi"),
    "lte": Receiver(modem.followed, modem.observe, "mmcli", "modemmanager", "lte_rsrp"),
    "5g": Receiver(modem.followed, modem.observe, "mmcli", "modemmanager", "nr_rsrp"),
    "rtl_power": Receiver(rtl_power.followed, rtl_power.observe, "rtl_power", "rtl-sdr", "uncalibrated"),
    "hackrf_sweep": Receiver(hackrf_sweep.followed, hackrf_sweep.observe, "hackrf_sweep", "hackrf", "uncalibrated"),
}


def make_radio(settings: RadioSettings, earlier_names: Sequence[str] = ()) -> Signal:
    """Start reading the radio in the background. Close it when done.

    `earlier_names` are the transmitters in the log of a survey that is resumed. A log without names holds one
    transmitter, so a radio that follows one continues it.
    """
    receiver = RECEIVERS[settings.radio]
    followed = receiver.followed(settings)
    program = receiver.program
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")  # iw is not on a user's PATH
    if path is None:
        raise RadiomapError(
            f"the radio {settings.radio} needs the program {program}; install it: apt install {receiver.package}"
        )
    unnamed = followed == ANY or (followed and tuple(earlier_names) == (UNNAMED,))
    return Radio(settings.radio, followed, UNNAMED if unnamed else followed, path, partial(receiver.observe, settings))
