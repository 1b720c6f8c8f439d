"""The levels that an autopilot logs for its telemetry radio."""

import numpy as np

from radiomap_core.files.table import Table

UNKNOWN_RSSI = 255
SIK_UNITS_PER_DB, SIK_ZERO_DBM = 1.9, -127.0


def radio_table(
    source: str, time_s: np.ndarray, levels: list[np.ndarray], sik: bool, sender: np.ndarray | None = None
) -> tuple[Table, str]:
    """The radio's own and remote level, and a note on their unit. With no link it reports 0: not heard."""
    columns = {"time_s": time_s} | ({} if sender is None or len(set(sender)) < 2 else {"transmitter": sender})
    for name, units in zip(("rssi", "remrssi"), levels, strict=True):
        known = np.where(units >= UNKNOWN_RSSI, np.inf, np.where(units > 0, units, np.nan))
        columns[name] = known / SIK_UNITS_PER_DB + SIK_ZERO_DBM if sik else known
    unit = "a SiK radio's, converted to about dBm" if sik else "in the telemetry radio's own units, which may not be dB"
    return Table.of_numbers(source, columns), f"levels are {unit}; rssi is the logging end's, remrssi the other's"
