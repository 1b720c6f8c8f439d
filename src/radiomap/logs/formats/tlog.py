"""MAVLink telemetry logs, as QGroundControl and Mission Planner record them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from radiomap.logs.formats.log import ABOVE_SEA, ABOVE_TAKE_OFF, Landed, Log, Source
from radiomap.logs.formats.telemetry_radio import RadioStatus, radio_table
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table, check_rows

FORMAT = "MAVLink telemetry log"
SIK_RADIO = ord("3") * 256 + ord("D")  # its system and component
CHECKSUM_BYTES = 2
SAME_HEIGHT_MM = 10
ON_GROUND = 1  # MAV_LANDED_STATE, in which 0 is unknown
FIELDS = {
    "GLOBAL_POSITION_INT": ("lat", "lon", "relative_alt", "time_boot_ms", "hdg", "alt"),
    "GPS_RAW_INT": ("lat", "lon", "alt", "fix_type"),
    "RADIO_STATUS": ("rssi", "remrssi", "noise", "remnoise"),
    "EXTENDED_SYS_STATE": ("landed_state",),
}
# A record is microseconds since 1970 in eight big-endian bytes, then a MAVLink 1 or 2 packet.
_RECORD = re.compile(rb"\x00[\x00-\x0f].{6}(?:\xfe.{7}|\xfd.[\x00\x01].{9})", re.DOTALL)


def recognises(source: Source) -> bool:
    return source.path.suffix.lower() == ".tlog" or bool(source.head[1:2] > b"\x03" and _RECORD.match(source.head))


def read(source: Source) -> Log:
    source.check_size()
    path = source.path
    data = source.path.read_bytes()
    rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    damaged: Counter[str] = Counter()
    for time_s, kind, message in _messages(data):
        if message is None:
            damaged[kind] += 1
            continue
        sender = message.get_srcSystem() * 256 + message.get_srcComponent()
        rows[kind].append((time_s, sender, *(getattr(message, field) for field in FIELDS[kind])))
        check_rows(len(rows[kind]), path)

    kind = "GLOBAL_POSITION_INT" if rows["GLOBAL_POSITION_INT"] else "GPS_RAW_INT"
    first = _RECORD.search(data)
    if not (rows[kind] and first):
        raise RadiomapError(
            f"{path} has no MAVLink position (GLOBAL_POSITION_INT or GPS_RAW_INT); "
            "give a telemetry log that was recorded while the vehicle was connected"
        )
    fixes = np.array(rows[kind])
    systems = Counter((fixes[:, 1] // 256).tolist())
    system = systems.most_common(1)[0][0]  # the vehicle that sent the most
    whose = f" of vehicle {system:.0f}, one of {len(systems)}" if len(systems) > 1 else ""
    positions, boot_s = _positions(f"{path} {kind}{whose}", kind, fixes[fixes[:, 1] // 256 == system])
    states = np.reshape(rows["EXTENDED_SYS_STATE"], (-1, 3))
    states = states[(states[:, 1] // 256 == system) & (states[:, 2] > 0)]
    landed = Landed(states[:, 0], states[:, 2] == ON_GROUND)
    log = Log(FORMAT, None, positions, start_s=_time_s(first[0]), boot_s=boot_s, landed=landed)
    if not rows["RADIO_STATUS"]:
        log.lacks = f"{path} has positions but no signal level (RADIO_STATUS); give a signal log with times beside it"
        return log
    times_s, senders, *figures = np.array(rows["RADIO_STATUS"]).T
    status = RadioStatus(times_s, *figures)
    log.table, log.note = radio_table(str(path), status, bool((senders == SIK_RADIO).all()), senders)
    log.table.skipped.update(["bad checksum"] * damaged["RADIO_STATUS"])
    log.level = "" if source.settings.value_column else "rssi"
    return log


def _positions(source: str, kind: str, rows: np.ndarray) -> tuple[Table, float | None]:
    """The positions of one vehicle, and when it started."""
    from pymavlink.dialects.v20.common import GPS_FIX_TYPE_2D_FIX

    fields = dict(zip(FIELDS[kind], rows[:, 2:].T, strict=True))
    columns = {"time_s": rows[:, 0], "latitude": fields["lat"] / 1e7, "longitude": fields["lon"] / 1e7}
    if kind == "GPS_RAW_INT":
        columns["latitude"][fields["fix_type"] < GPS_FIX_TYPE_2D_FIX] = np.nan
        return Table.of_numbers(source, columns | {ABOVE_SEA: fields["alt"] / 1e3}), None
    columns |= {ABOVE_TAKE_OFF: fields["relative_alt"] / 1e3, "heading_deg": fields["hdg"] / 100}
    columns[ABOVE_SEA] = fields["alt"] / 1e3
    # Until it has a home, an autopilot gives one of its two heights for both.
    homeless = np.abs(fields["alt"] - fields["relative_alt"]) <= SAME_HEIGHT_MM
    if not homeless.all():
        columns["latitude"][homeless] = np.nan
    return Table.of_numbers(source, columns), float(np.median(rows[:, 0] - fields["time_boot_ms"] / 1e3))


def _time_s(record: bytes) -> float:
    return int.from_bytes(record[:8], "big") / 1e6


def _messages(data: bytes) -> Iterator[tuple[float, str, Any]]:
    """The time, kind and content of each wanted packet; None for the content of a damaged one.

    Packets of other kinds are stepped over undecoded, which is most of a log, and damage costs only its own record.
    """
    from pymavlink.dialects.v20 import common

    wanted = {getattr(common, f"MAVLINK_MSG_ID_{kind}"): kind for kind in FIELDS}
    decoder = common.MAVLink(None)
    at = 0
    while record := _RECORD.search(data, at):
        head = record[0][8:]
        start = record.start() + 8
        if head[0] == common.PROTOCOL_MARKER_V1:
            kind = head[5]
            at = start + common.HEADER_LEN_V1 + head[1] + CHECKSUM_BYTES
        else:
            kind = int.from_bytes(head[7:10], "little")
            at = start + common.HEADER_LEN_V2 + head[1] + CHECKSUM_BYTES
            at += common.MAVLINK_SIGNATURE_BLOCK_LEN * (head[2] & common.MAVLINK_IFLAG_SIGNED)
        if kind in wanted:
            try:
                yield _time_s(record[0]), wanted[kind], decoder.decode(bytearray(data[start:at]))
            except common.MAVError:
                at = start
                yield _time_s(record[0]), wanted[kind], None
