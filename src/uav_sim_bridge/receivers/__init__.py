"""Where readings come from: real radios, read through their usual programs, and simulated or pushed levels."""

import shutil
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from radiomap_core.errors import RadiomapError
from radiomap_core.samples import UNNAMED
from uav_sim_bridge.interfaces import Signal
from uav_sim_bridge.receivers.observations import ANY
from uav_sim_bridge.receivers.radio import Radio
from uav_sim_bridge.settings.radio import RECEIVERS, RadioSettings


def make_radio(settings: RadioSettings, earlier_names: Sequence[str] = ()) -> Signal:
    """Start reading the radio in the background. Close it when done.

    `earlier_names` are the transmitters in the log of a survey that is resumed. A log without names holds one
    transmitter, so a radio that follows one continues it.
    """
    receiver = RECEIVERS[settings.radio]
    module = import_module(f"{__name__}.{receiver.module}")
    followed = module.followed(settings)
    program = receiver.program
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")  # iw is not on a user's PATH
    if path is None:
        raise RadiomapError(
            f"the radio {settings.radio} needs the program {program}; install it: apt install {receiver.package}"
        )
    unnamed = followed == ANY or (followed and tuple(earlier_names) == (UNNAMED,))
    return Radio(settings.radio, followed, UNNAMED if unnamed else followed, path, partial(module.observe, settings))
