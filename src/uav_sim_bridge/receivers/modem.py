"""The RSRP, RSRQ and SINR of the LTE or 5G cells that a modem hears, from ModemManager's `mmcli`."""

import json
import math
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers.observations import ANY, Cached, Fault, Level, Notice, Observation, Silence, received_dbm
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.settings.radio import RadioSettings

REFRESH_S = 1  # the fastest that ModemManager polls a modem
CELL_TYPES = {"lte": ("lte", "earfcn"), "5g": ("5gnr", "nrarfcn")}  # mmcli's word for each, and for its channel
POLKIT_REMEDY = "allow this user ModemManager's Device.Control and Location in polkit, see docs/deployment.md"
DBUS_REMEDY = "put docker/50-radiomap.conf, with this user's name in it, into /etc/dbus-1/system.d"


def followed(settings: RadioSettings) -> str:
    """A cell ID, ANY, or "" for every cell."""
    wanted = settings.radio_transmitter.strip().lower()
    if wanted not in ("", ANY) and not _cell_id(wanted):
        raise RadiomapError(
            f"radio_transmitter is {settings.radio_transmitter!r}; set it to the cell id that "
            "`mmcli -m any --location-get` shows, or to any, or leave it empty to map every cell"
        )
    return _cell_id(wanted) or wanted


def observe(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """Every cell that the modem lists. With a `radio_transmitter`, or a modem that lists none, the serving cell."""
    modem = _Modem(program, settings.radio_device or "any")
    if not settings.radio_transmitter.strip():
        try:
            yield from _every_cell(settings, modem)
        except ProgramError as error:
            if not re.search(
                "unsupported|not supported|unknown option|no actions specified", str(error), re.IGNORECASE
            ):
                raise
        yield Notice("this modem or ModemManager lists no neighbours, so only the serving cell is read")
    yield from _serving_cell(settings, modem)


class _Modem:
    def __init__(self, program: Program, device: str) -> None:
        self.device = device
        self.pause = program.pause
        self._program = program

    def run(self, *arguments: str) -> str:
        try:
            return self._program.output("-m", self.device, *arguments)
        except ProgramError as error:
            if refusal := re.search("PolicyKit authorization.*(?=')", str(error)):
                raise ProgramError(f"mmcli {arguments[0]}: {refusal[0]}; {POLKIT_REMEDY}") from error
            if "DBus.Error.AccessDenied" in str(error):
                raise ProgramError(f"mmcli {arguments[0]}: D-Bus denies it to this user; {DBUS_REMEDY}") from error
            raise

    def complaint(self, option: str) -> str:
        """Run a set-up that may have been done for us. Why it failed, or ""."""
        try:
            self.run(option)
        except ProgramError as error:
            return str(error)
        return ""

    def get(self, option: str, section: str, key: str, kind: type = dict) -> Any:
        return _part(self.run(option, "-J"), section, key, kind)


class _ServingSinr:
    """An LTE cell is listed without a SINR. The modem's own figures have that of the serving cell."""

    def __init__(self, modem: _Modem, radio: str) -> None:
        self.trouble = ""
        self._modem = modem
        self._radio = radio
        self._not_polled = modem.complaint(f"--signal-setup={REFRESH_S}")
        self._cell = ""
        self._at_handover: dict[str, str] | None = None

    def read(self, cell: str) -> float:
        """NaN after a handover until the figures change, since they may still be the last cell's."""
        try:
            figures = self._modem.get("--signal-get", "signal", self._radio)
        except ProgramError as error:
            self.trouble = f"no SINR is read: {error}"
            return math.nan
        if self._cell not in ("", cell):
            self._at_handover = figures
        self._cell = cell
        if figures == self._at_handover:
            return math.nan
        self._at_handover = None
        sinr_db = _number(figures.get("snr"))
        self.trouble = f"no SINR is read: {self._not_polled or 'the modem gives none'}" if math.isnan(sinr_db) else ""
        return sinr_db


def _every_cell(settings: RadioSettings, modem: _Modem) -> Iterator[Observation]:
    cell_type, channel_key = CELL_TYPES[settings.radio]
    sinr = _ServingSinr(modem, settings.radio)
    last: dict[str, tuple[str, str]] = {}
    channels: dict[int, str] = {}
    previous_s = None
    while True:
        cells = [cell for cell in _listed_cells(modem) if cell.get("cell type") == cell_type and "rsrp" in cell]
        now_s = time.monotonic()
        named = _by_name(cells, channel_key, channels)
        serving = next((name for name, cell in named.items() if _serves(cell)), None)
        for name, cell in named.items():
            repeated = last.get(name) == _measurement(cell)
            last[name] = _measurement(cell)
            if previous_s is None or repeated:
                yield Cached()
                continue
            sinr_db = _number(cell.get("sinr"))
            if name == serving and math.isnan(sinr_db):
                sinr_db = sinr.read(name)
                yield Notice(sinr.trouble)
            yield _level(cell, name, (previous_s + now_s) / 2, sinr_db, name == serving)
        if not cells:
            yield Silence(f"the modem lists no {settings.radio} cell")
        elif not named:
            yield Fault("the modem's cells have no IDs")
        previous_s = now_s
        modem.pause(settings.radio_period_s)


def _by_name(cells: list[dict[str, str]], channel_key: str, channels: dict[int, str]) -> dict[str, dict[str, str]]:
    """Cells are named by physical ID and channel, since a modem knows the global ID of the serving one alone.

    Some modems give a cell's channel only while it serves, so `channels` remembers it.
    """
    named: dict[str, dict[str, str]] = {}
    for cell in sorted(cells, key=_serves, reverse=True):  # the serving cell may be listed again as a neighbour
        if re.fullmatch("[0-9A-Fa-f]+", cell.get("physical ci", "")):
            pci = int(cell["physical ci"], 16)
            channels[pci] = cell.get(channel_key) or channels.get(pci, "")
            name = f"PCI {pci} {channel_key.upper()} {channels[pci]}" if channels[pci] else f"PCI {pci}"
            named.setdefault(name, cell)
    return named


def _serves(cell: dict[str, str]) -> bool:
    """A secondary carrier is listed as serving too, but the link does not rest on it."""
    return cell.get("serving") == "yes" and cell.get("serving cell type") not in ("scell", "sscell")


def _level(figures: dict[str, str], name: str, taken_s: float, sinr_db: float, serving: bool) -> Level | Fault:
    level = received_dbm(figures.get("rsrp"), name, taken_s)
    if isinstance(level, Fault):
        return level
    return replace(level, link={"sinr_db": sinr_db, "rsrq_db": _number(figures.get("rsrq")), "serving": float(serving)})


def _number(text: object) -> float:
    """mmcli prints "--" for a figure that it lacks."""
    try:
        return float(str(text))
    except ValueError:
        return math.nan


def _listed_cells(modem: _Modem) -> list[dict[str, str]]:
    """Each is printed as "cell type: lte, serving: yes, physical ci: 12D, earfcn: 1300, rsrp: -95.300000"."""
    try:
        lines = modem.get("--get-cell-info", "generic", "cell-info", list)
    except ProgramError as error:
        if str(error).endswith("'unknown error'"):  # how mmcli prints an empty list
            return []
        raise
    return [dict(re.findall(r"([a-z][a-z ]*): ([^,]*)", str(line))) for line in lines]


def _serving_cell(settings: RadioSettings, modem: _Modem) -> Iterator[Observation]:
    not_polled = modem.complaint(f"--signal-setup={REFRESH_S}")
    not_located = modem.complaint("--location-enable-3gpp")
    last = None
    last_cell = None
    previous_s = time.monotonic()
    while True:
        answer = modem.run("--signal-get", "-J")
        now_s = time.monotonic()
        if _part(answer, "signal", "refresh").get("rate") == "0":
            remedy = f"run as root: mmcli -m {modem.device} --signal-setup={REFRESH_S}"
            raise ProgramError("; ".join(filter(None, ("the modem is not polled", remedy, not_polled))))
        figures = _part(answer, "signal", settings.radio)
        cell, unknown_because = _locate(modem, not_located)
        sinr_db = _number(figures.get("snr"))
        observation: Observation = _level(figures, cell, (previous_s + now_s) / 2, sinr_db, serving=True)
        if figures.get("rsrp", "--") == "--":
            observation = Silence(f"the modem has no {settings.radio} signal")
        elif isinstance(observation, Level):
            if last in (None, _measurement(figures)):
                observation = Cached()
            elif cell != last_cell:
                observation = Fault("the serving cell changed, and the level may be from either")
            if last != _measurement(figures):
                last = _measurement(figures)
                last_cell = cell
            if not cell and followed(settings) != ANY:
                observation = Fault(f"the serving cell is unknown: {unknown_because}")
        previous_s = now_s
        yield observation
        modem.pause(settings.radio_period_s)


def _locate(modem: _Modem, set_up_complaint: str) -> tuple[str, str]:
    """The serving cell's ID, or "", and the likeliest reason for none."""
    try:
        location = modem.get("--location-get", "location", "3gpp")
    except ProgramError as error:
        return "", str(error)
    return _cell_id(str(location.get("cid"))), set_up_complaint or "the modem gives no cell id"


def _measurement(figures: dict[str, str]) -> tuple[str, str]:
    """A level has no time, so it counts as new when these change. RSSI and SNR can move while they are stale."""
    return figures["rsrp"], figures.get("rsrq", "")


def _cell_id(text: str) -> str:
    """A hexadecimal cell ID as mmcli prints it, or "" for anything else."""
    digits = re.fullmatch(r"(?:0x)?([0-9a-f]{1,16})", text.lower())
    return f"{int(digits[1], 16):08X}" if digits and int(digits[1], 16) else ""


def _part(answer: str, section: str, key: str, kind: type = dict) -> Any:
    try:
        part = json.loads(answer)["modem"][section].get(key)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ProgramError(f"mmcli's answer has no modem.{section}") from error
    return part if isinstance(part, kind) else kind()
