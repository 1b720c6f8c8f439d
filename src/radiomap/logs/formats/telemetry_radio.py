"""The levels that an autopilot logs for its telemetry radio."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.files.table import Table

UNKNOWN_RSSI = 255
SIK_UNITS_PER_DB = 1.9
SIK_ZERO_DBM = -127.0


@dataclass(frozen=True)
class RadioStatus:
    """The fields of MAVLink's RADIO_STATUS, in the radio's units, with an entry for each message."""

    time_s: np.ndarray
    rssi: np.ndarray
    remrssi: np.ndarray
    noise: np.ndarray  # 0 or NaN where the log lacks it
    remnoise: np.ndarray


def radio_table(
    source: str, status: RadioStatus, sik: bool = False, sender: np.ndarray | None = None
) -> tuple[Table, str]:
    """The radio's own and remote level, and a note on their unit.

    An onboard log does not say who sent a status, so a SiK radio is also known by giving the noise at both ends.
    """
    sik = sik or bool((_is_given(status.noise) & _is_given(status.remnoise)).any())
    # On a dead link a radio keeps its last `rssi`, and zeroes only the other end's figures. Some never give those.
    remote_is_silent = (status.remrssi == 0) & ~(status.remnoise > 0)
    dead = remote_is_silent & (sik or bool(_is_given(status.remrssi).any()))
    columns = {"time_s": status.time_s}
    if sender is not None and len(set(sender)) > 1:
        columns["transmitter"] = sender
    for name, units in (("rssi", status.rssi), ("remrssi", status.remrssi)):
        level = np.select([dead | (units == 0), units >= UNKNOWN_RSSI], [np.nan, np.inf], units)
        columns[name] = level / SIK_UNITS_PER_DB + SIK_ZERO_DBM if sik else level
    unit = "a SiK radio's, converted to about dBm" if sik else "in the telemetry radio's own units, which may not be dB"
    return Table.of_numbers(source, columns), f"levels are {unit}; rssi is the logging end's, remrssi the other's"


def _is_given(units: np.ndarray) -> np.ndarray:
    return (units > 0) & (units < UNKNOWN_RSSI)
