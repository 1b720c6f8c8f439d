"""MAVLink telemetry logs, as QGroundControl and Mission Planner record them."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.logs.fixes import with_fix
from radiomap.logs.table import Log, Table, Track, check_rows
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.logs import LogSettings

GPS_RAW_INT, GLOBAL_POSITION_INT, RADIO_STATUS = 24, 33, 109
FIX_2D = 2
UNKNOWN_RSSI = 255
SIK_RADIO = ord("3") * 256 + ord("D")  # its system and component
SIK_UNITS_PER_DB, SIK_ZERO_DBM = 1.9, -127.0
# A record is microseconds since 1970 in eight big-endian bytes, then a MAVLink 1 or 2 packet.
_RECORD = re.compile(rb"\x00[\x00-\x0f].{6}(?:\xfe.{7}|\xfd.[\x00\x01].{9})", re.DOTALL)


def read_tlog(path: Path, _settings: LogSettings) -> Log:
    data = path.read_bytes()
    rows: dict[int, list[tuple[float, ...]]] = {GPS_RAW_INT: [], GLOBAL_POSITION_INT: [], RADIO_STATUS: []}
    damaged: Counter[int] = Counter()
    for time_s, kind, message in _messages(data, set(rows)):
        if message is None:
            damaged[kind] += 1
            continue
        system = message.get_srcSystem()
        if kind == RADIO_STATUS:
            rows[kind].append((time_s, system * 256 + message.get_srcComponent(), message.rssi, message.remrssi))
        elif kind == GLOBAL_POSITION_INT:
            rows[kind].append((time_s, system, message.lat, message.lon, message.relative_alt, message.time_boot_ms))
        else:
            fixed = message.fix_type >= FIX_2D
            rows[kind].append((time_s, system, message.lat * fixed, message.lon * fixed, message.alt, np.nan))
        check_rows(len(rows[kind]), path)

    name = "GLOBAL_POSITION_INT" if rows[GLOBAL_POSITION_INT] else "GPS_RAW_INT"
    positions, first = rows[GLOBAL_POSITION_INT] or rows[GPS_RAW_INT], _RECORD.search(data)
    if not (positions and first):
        raise RadiomapError(
            f"{path} has no MAVLink position (GLOBAL_POSITION_INT or GPS_RAW_INT); "
            "give a telemetry log that was recorded while the vehicle was connected"
        )
    track = _track(f"{path.name} {name}", np.array(positions), _time_s(first[0]))
    if not rows[RADIO_STATUS]:
        lacks = f"{path} has positions but no signal level (RADIO_STATUS); give a signal log with times beside it"
        return Log("MAVLink telemetry log", None, track, lacks)
    time_s, sender, *levels = np.array(rows[RADIO_STATUS]).T
    table, note = radio_table(str(path), time_s, levels, sik=bool((sender == SIK_RADIO).all()), sender=sender)
    skipped = {"bad checksum": damaged[RADIO_STATUS]} if damaged[RADIO_STATUS] else {}
    return Log("MAVLink telemetry log", table, track, level="rssi", note=note, skipped=skipped)


def radio_table(
    source: str, time_s: np.ndarray, levels: list[np.ndarray], sik: bool, sender: np.ndarray | None = None
) -> tuple[Table, str]:
    """A telemetry radio's own and remote level, and a note on their unit. A radio with no link reports 0."""
    columns = {"time": time_s} | ({} if sender is None else {"transmitter": sender})
    for name, units in zip(("rssi", "remrssi"), levels, strict=True):
        known = np.where((units > 0) & (units < UNKNOWN_RSSI), units, np.nan)
        columns[name] = known / SIK_UNITS_PER_DB + SIK_ZERO_DBM if sik else known
    unit = "a SiK radio's, converted to about dBm" if sik else "in the telemetry radio's own units, which may not be dB"
    return Table.of_numbers(source, columns), f"levels are {unit}; rssi is the logging end's, remrssi the other's"


def _track(source: str, rows: np.ndarray, start_s: float) -> Track:
    systems = Counter(rows[:, 1].tolist())
    if len(systems) > 1:
        system = systems.most_common(1)[0][0]
        rows, source = rows[rows[:, 1] == system], f"{source} of vehicle {system:.0f}, one of {len(systems)}"
    time_s, boot_s = rows[:, 0], float(np.median(rows[:, 0] - rows[:, 5] / 1e3))
    degrees = with_fix(rows[:, 2:4] / 1e7)
    if np.isnan(boot_s):  # GPS_RAW_INT
        return Track(source, time_s, degrees, rows[:, 4] / 1e3, True, start_s, above_home=False)
    return Track(source, time_s, degrees, rows[:, 4] / 1e3, True, start_s, boot_s)


def _time_s(record: bytes) -> float:
    return int.from_bytes(record[:8], "big") / 1e6


def _messages(data: bytes, wanted: set[int]) -> Iterator[tuple[float, int, Any]]:
    """The time, kind and content of each wanted packet; None for the content of a damaged one.

    Packets of other kinds are stepped over undecoded, which is most of a log, and damage costs only its own record.
    """
    from pymavlink.dialects.v20 import common

    decoder, at = common.MAVLink(None), 0
    while record := _RECORD.search(data, at):
        head, start = record[0][8:], record.start() + 8
        if head[0] == common.PROTOCOL_MARKER_V1:
            kind, at = head[5], start + head[1] + 8
        else:
            kind, at = int.from_bytes(head[7:10], "little"), start + head[1] + 12 + 13 * (head[2] & 1)
        if kind in wanted:
            try:
                yield _time_s(record[0]), kind, decoder.decode(bytearray(data[start:at]))
            except common.MAVError:
                at = start
                yield _time_s(record[0]), kind, None
