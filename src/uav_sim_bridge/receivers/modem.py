"""A cellular modem's RSRP from ModemManager's `mmcli`."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from radiomap_core.settings.radio import RadioSettings
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.receivers.radio import Cached, Level, Missing, Observation, received_dbm

REFRESH_S = 1  # the fastest that ModemManager polls a modem


def cell_name(text: str) -> str:
    """A hexadecimal cell ID as mmcli prints it, or "" for anything else."""
    digits = re.fullmatch(r"(?:0x)?([0-9a-f]{1,16})", text.lower())
    return f"{int(digits[1], 16):08X}" if digits and int(digits[1], 16) else ""


def rsrp(settings: RadioSettings, mmcli: Program) -> Iterator[Observation]:
    """The serving cell's level. ModemManager gives it no time, so it is new only when some figure changes."""
    modem = ("-m", settings.radio_device or "any")
    for setup in (f"--signal-setup={REFRESH_S}", "--location-enable-3gpp"):
        with suppress(ProgramError):  # these need privileges, and may have been done for us
            mmcli.output(*modem, setup)

    previous, previous_cell, previous_s = None, None, time.monotonic()
    while True:
        signal = _section(mmcli.output(*modem, "--signal-get", "-J"), "signal")
        now_s = time.monotonic()
        if signal.get("refresh", {}).get("rate") == "0":
            raise ProgramError(f"the modem is not polled; run as root: mmcli -m {modem[1]} --signal-setup={REFRESH_S}")
        figures, cell = signal.get(settings.radio, {}), _serving_cell(mmcli, modem)
        observation: Observation = received_dbm(figures.get("rsrp", "--"), cell, (previous_s + now_s) / 2)
        if isinstance(observation, Level):
            if previous in (None, figures):
                observation = Cached()
            elif cell != previous_cell:
                observation = Missing("the serving cell changed, and the level may be from either")
        if figures != previous:
            previous, previous_cell = figures, cell
        previous_s = now_s
        yield observation
        mmcli.pause(settings.radio_period_s)


def _serving_cell(mmcli: Program, modem: tuple[str, str]) -> str:
    try:
        location = _section(mmcli.output(*modem, "--location-get", "-J"), "location")
    except ProgramError:
        return ""
    return cell_name(str(location.get("3gpp", {}).get("cid")))


def _section(text: str, name: str) -> dict[str, dict[str, Any]]:
    try:
        return {key: group for key, group in json.loads(text)["modem"][name].items() if isinstance(group, dict)}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ProgramError(f"mmcli's answer has no modem.{name}") from error
