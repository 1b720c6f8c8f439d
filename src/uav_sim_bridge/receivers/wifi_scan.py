"""The beacons of every access point in range, from `iw scan`, with no need to connect."""

import re
import time
from collections.abc import Iterator

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers import iw
from uav_sim_bridge.receivers.observations import Cached, Fault, Observation, Silence
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.settings.radio import RadioSettings


def followed(settings: RadioSettings) -> str:
    """A BSSID, or "" for every access point."""
    if settings.radio_ssid and settings.radio_transmitter:
        raise RadiomapError("radio_ssid and radio_transmitter both say which access points to map; remove one")
    return iw.named_bssid(settings, "scan")


def observe(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """For each scan, a level of every wanted access point that it heard itself."""
    channel = ["freq", f"{settings.radio_frequency_mhz:.0f}"] if settings.radio_frequency_mhz else []
    while True:
        started_s = time.monotonic()
        try:
            text = program.output(*iw.device(settings), "scan", *channel)
        except ProgramError as error:
            if "Operation not permitted" in str(error):
                raise ProgramError(f"{error}; a scan needs CAP_NET_ADMIN, see docs/deployment.md") from error
            raise
        if text.startswith("scan aborted"):  # iw exits with 0 all the same
            yield Fault("the scan was aborted")
        else:
            yield from _heard(_wanted_entries(text, settings), started_s, time.monotonic())
        program.pause(settings.radio_period_s)


def _wanted_entries(text: str, settings: RadioSettings) -> dict[str, str]:
    """The newest entry of each BSSID; a hidden network is listed twice, once without its name."""
    only = followed(settings)
    entries = [entry for entry in re.split("^BSS ", text, flags=re.MULTILINE) if re.match(iw.BSSID, entry)]
    wanted = {entry[:17] for entry in entries if settings.radio_ssid in ("", _ssid(entry)) and entry.startswith(only)}
    return {entry[:17]: entry for entry in sorted(entries, key=_age_s, reverse=True) if entry[:17] in wanted}


def _heard(entries: dict[str, str], started_s: float, ended_s: float) -> Iterator[Observation]:
    """The kernel also lists what earlier scans heard, for half a minute."""
    seen_s = {bssid: ended_s - _age_s(entry) for bssid, entry in entries.items()}
    for bssid, entry in entries.items():
        yield iw.level(entry, bssid, seen_s[bssid]) if seen_s[bssid] >= started_s else Cached()
    if not any(time_s >= started_s for time_s in seen_s.values()):
        yield Silence("the scan heard nothing to map", (started_s + ended_s) / 2)


def _age_s(entry: str) -> float:
    found = re.search(r"^\s+last seen: (\d+) ms ago", entry, re.MULTILINE)
    return int(found[1]) / 1000 if found else 0.0


def _ssid(entry: str) -> str:
    """iw writes a backslash, an outer space and every byte outside printable ASCII as a hexadecimal escape."""
    escaped = iw.field(entry, "SSID").encode()
    return re.sub(rb"\\x([0-9a-f]{2})", lambda byte: bytes([int(byte[1], 16)]), escaped).decode(errors="replace")
