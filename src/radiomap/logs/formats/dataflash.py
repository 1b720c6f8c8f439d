"""ArduPilot's onboard logs: .bin, and the .log text that Mission Planner makes of it."""

import io
import re
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from radiomap.logs.formats.log import ABOVE_SEA, ABOVE_TAKE_OFF, Landed, Log, Source
from radiomap.logs.formats.telemetry_radio import RadioStatus, radio_table
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table, check_rows

FORMAT = "ArduPilot log"
GPS_1970_S = 315_964_800
WEEK_S = 604_800
LEAP_SECONDS = 18
FIELDS = {
    "POS": ("Lat", "Lng", "RelHomeAlt", "Alt"),
    "GPS": ("Lat", "Lng", "Alt", "Status", "I", "GWk", "GMS"),
    "ATT": ("Yaw",),
    "RAD": ("RSSI", "RemRSSI", "Noise", "RemNoise"),
    "RSSI": ("RXRSSI",),
}
Messages = dict[str, dict[str, np.ndarray]]  # by message, then by field


def is_binary(source: Source) -> bool:
    return source.head.startswith(b"\xa3\x95")


def is_text(source: Source) -> bool:
    return bool(re.search(r"^FMT, ?\d+, ?\d+, ?\w+,", source.opening, re.MULTILINE))


def read_binary(source: Source) -> Log:
    source.check_size()
    return _log(source, _messages(source, "DFReader_binary", source.path))


def read_text(source: Source) -> Log:
    with TemporaryDirectory() as folder:  # pymavlink reads only UTF-8, and overlooks a file's last 16 bytes
        (plain := Path(folder) / "flight.log").write_bytes(source.text.encode(errors="replace") + b"\n" * 20)
        return _log(source, _messages(source, "DFReader_text", plain))


def _messages(source: Source, reader: str, path: Path) -> Messages:
    from pymavlink import DFReader

    # Its search for a clock reads the whole log when GPS has no time, and fails on a GPS message without a week.
    clockless = type(reader, (getattr(DFReader, reader),), {"init_clock": lambda _: None})
    kind, _, field = source.settings.value_column.partition(".")
    wanted = FIELDS | ({kind: (*FIELDS.get(kind, ()), field)} if field else {})
    rows: dict[str, list[list[float]]] = defaultdict(list)
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):  # it prints about damage that it skips
            log = clockless(str(path))
            try:
                while message := log.recv_match(type=list(wanted)):
                    kind = message.get_type()
                    rows[kind].append([_number(message, name) for name in ("TimeUS", *wanted[kind])])
                    check_rows(len(rows[kind]), source.path)
            finally:
                log.filehandle.close()
    except RadiomapError:
        raise
    except Exception as error:  # pymavlink has no error class for these logs
        raise RadiomapError(f"{source.path} is a damaged {FORMAT} ({error}); download it again") from error
    return {kind: dict(zip(("TimeUS", *wanted[kind]), np.array(rows[kind]).T, strict=True)) for kind in rows}


def _number(message: Any, field: str) -> float:
    try:
        return float(getattr(message, field))
    except (AttributeError, ValueError, TypeError):
        return np.nan


def _log(source: Source, messages: Messages) -> Log:
    from pymavlink.dialects.v20.common import GPS_FIX_TYPE_2D_FIX

    name = next((name for name in ("POS", "GPS") if name in messages), None)
    if name is None or not np.isfinite(messages[name]["TimeUS"]).any():
        raise RadiomapError(f"{source.path} has no POS or GPS with TimeUS; give a log of ArduPilot 3.3 or later")
    boot_s = _boot_s(messages.get("GPS"))
    place = messages[name]
    if name == "GPS":
        place = {field: values[~(place["I"] > 0)] for field, values in place.items()}  # the first receiver's
        place["Lat"][place["Status"] < GPS_FIX_TYPE_2D_FIX] = np.nan
    columns = {"time_s": place["TimeUS"] / 1e6 + boot_s, "latitude": place["Lat"], "longitude": place["Lng"]}
    columns[ABOVE_SEA] = place["Alt"]
    if np.isfinite(place.get("RelHomeAlt", np.nan)).any():
        columns[ABOVE_TAKE_OFF] = place["RelHomeAlt"]
    if attitude := messages.get("ATT"):
        latest = np.maximum(np.searchsorted(attitude["TimeUS"], place["TimeUS"], "right") - 1, 0)
        columns["heading_deg"] = attitude["Yaw"][latest]
    start_s = float(np.fmin.reduce([message["TimeUS"][0] for message in messages.values()])) / 1e6 + boot_s
    log = Log(FORMAT, None, Table.of_numbers(f"{source.path} {name}", columns), start_s=start_s, boot_s=boot_s)
    log.landed = Landed(np.empty(0), np.empty(0, bool))
    _add_signal(log, source, messages, boot_s)
    return log


def _boot_s(gps: dict[str, np.ndarray] | None) -> float:
    """The UTC of the autopilot's time zero; 0 if GPS never told the time."""
    if gps is None or not (known := gps["GWk"] > 0).any():
        return 0.0
    utc_s = GPS_1970_S + gps["GWk"] * WEEK_S + gps["GMS"] / 1e3 - LEAP_SECONDS
    return float(np.median((utc_s - gps["TimeUS"] / 1e6)[known]))


def _add_signal(log: Log, source: Source, messages: Messages, boot_s: float) -> None:
    wanted = source.settings.value_column
    kind, _, field = wanted.partition(".")
    if not field and "RAD" in messages and wanted.upper() != "RXRSSI":
        radio = messages["RAD"]
        status = RadioStatus(radio["TimeUS"] / 1e6 + boot_s, *(radio[name] for name in FIELDS["RAD"]))
        log.table, log.note = radio_table(str(source.path), status)
        log.level = "" if wanted else "rssi"
        return
    if not field:
        kind = "RSSI"
        field = "RXRSSI"
        log.note = "levels are the RC receiver's, from 0 to 1, and are not dB"
    if kind not in messages:
        log.lacks = (
            f"{source.path} has positions but no signal level ({wanted or 'RAD or RSSI'}); name one with "
            "--value-column MESSAGE.FIELD, or give a signal log with times beside it"
        )
        return
    columns = {"time_s": messages[kind]["TimeUS"] / 1e6 + boot_s, f"{kind}.{field}": messages[kind][field]}
    log.table = Table.of_numbers(str(source.path), columns)
    log.level = "" if wanted else f"{kind}.{field}"
