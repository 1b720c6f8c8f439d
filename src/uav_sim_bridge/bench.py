"""Trying the autopilot, the area, the radio and the disk on the bench. Nothing is armed, and no mode is changed."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.samples import MAX_LEVEL_DB
from radiomap_core.site import Site
from uav_sim_bridge.interfaces import Signal
from uav_sim_bridge.receivers import make_radio
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.site_builder import SiteBuilder
from uav_sim_bridge.vehicles import connect
from uav_sim_bridge.vehicles.autopilot.connection import AutopilotConnection
from uav_sim_bridge.vehicles.autopilot.link import Link
from uav_sim_bridge.vehicles.autopilot.preflight import Preflight
from uav_sim_bridge.vehicles.autopilot.rules import Envelope
from uav_sim_bridge.vehicles.autopilot.telemetry import Telemetry

LEAST_FREE_BYTES = 200 * 10**6
POLL_S = 0.1
REASONS_S = 6.0  # an autopilot takes this long to say why its own check fails


@dataclass(frozen=True)
class Finding:
    """What one part showed. Unless it is `sound`, the text ends with what to mend."""

    part: str
    sound: bool
    text: str


def check_autopilot_and_area(settings: BridgeSettings, wait_s: float) -> Iterator[Finding]:
    """Indoors there may be no fix. The area and the parameters are then judged from the area's own home."""
    with ExitStack() as opened:
        try:
            link = _link(settings, opened)
        except RadiomapError as error:
            link = None
            yield Finding("link", False, str(error))
        if link:
            finding = _hear(link, wait_s)
            yield finding
            link = link if finding.sound else None
        try:
            site = _site(settings, link, Path(opened.enter_context(tempfile.TemporaryDirectory(prefix="radiomap-"))))
        except RadiomapError as error:
            yield Finding("area", False, str(error))
            return
        free_ha = (~site.blocked).sum() * site.grid.resolution_m**2 / 10_000
        yield Finding("area", True, f"{free_ha:.2f} ha can be flown, with a margin of {site.margin_m:g} m")
        if link and not settings.passive:
            yield from _preflight(link, settings, site)


def check_radio(settings: BridgeSettings, wait_s: float) -> Finding:
    """For the signals `radio` and `mavlink`."""
    try:
        with ExitStack() as opened:
            return _listen(opened.enter_context(closing(_signal(settings, opened))), wait_s)
    except RadiomapError as error:
        return Finding("radio", False, str(error))


def check_disk(out: Path) -> Finding:
    """Of the folder, or of the one in which it would be made."""
    folder = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=folder):
            free_bytes = shutil.disk_usage(folder).free
    except OSError as error:
        return Finding("disk", False, f"cannot write in {folder} ({error.strerror}): choose another --out")
    room = f"{free_bytes / 1e9:.2f} GB are free in {folder}"
    if free_bytes < LEAST_FREE_BYTES:
        return Finding("disk", False, f"only {room}: make room for {LEAST_FREE_BYTES / 1e9:g} GB")
    return Finding("disk", True, room)


def _link(settings: BridgeSettings, opened: ExitStack) -> Link | None:
    if not settings.has_autopilot:
        return None
    connection = opened.enter_context(closing(connect(settings)))
    assert isinstance(connection, AutopilotConnection)
    return connection.link


def _hear(link: Link, wait_s: float) -> Finding:
    if not _wait(lambda: "HEARTBEAT" in link.latest, wait_s):
        return Finding("link", False, link.waiting_for)
    if link.mismatch:
        return Finding("link", False, link.mismatch)
    if not _wait(lambda: link.parameters is not None, wait_s):
        return Finding("link", False, "the parameters come too slowly: use a faster link, or a longer --wait-s")
    _wait(lambda: link.has_fix and link.rally_points is not None, wait_s)
    _wait(lambda: not link.fails_own_check or bool(link.problems), min(REASONS_S, wait_s))
    return Finding("link", True, f"{link.firmware.name} answers on {link.address}")


def _site(settings: BridgeSettings, link: Link | None, scratch: Path) -> Site:
    builder = SiteBuilder(settings.model_copy(update={"out": str(scratch / "survey"), "resume": False}))
    return builder.site(fix=link.fix if link else None)


def _preflight(link: Link, settings: BridgeSettings, site: Site) -> Iterator[Finding]:
    if link.has_fix:
        assert site.anchor
        telemetry = Telemetry(link, site.anchor, needs_fix=False)
        telemetry.update()
        objections = Preflight(link, telemetry, settings, site).objections()
    else:
        objections = link.firmware.unsafe_parameters(link.parameters or {}, Envelope.of(site, site.home_m), settings)
        objections.append("there is no GPS fix, so only the parameters were checked: check again outdoors")
    for objection in objections:
        yield Finding("autopilot", False, objection)
    if not objections:
        yield Finding("autopilot", True, "its parameters, its fix and its own check allow a survey")


def _signal(settings: BridgeSettings, opened: ExitStack) -> Signal:
    if settings.signal == "radio":
        return make_radio(settings)
    signal = PushedSignal("the telemetry radio's RADIO_STATUS", time.monotonic)
    opened.enter_context(closing(connect(settings))).listen_to_radio(signal.push)
    return signal


def _listen(signal: Signal, wait_s: float) -> Finding:
    levels_db: list[float] = []

    def heard() -> bool:
        levels_db.extend(each.rss_dbm for each in signal.read(np.zeros(3)) if abs(each.rss_dbm) < MAX_LEVEL_DB)
        return bool(levels_db)

    if _wait(heard, wait_s):
        return Finding("radio", True, f"it read {max(levels_db):.1f} dB ({signal.describe()})")
    return Finding("radio", False, f"no reading in {wait_s:g} s ({signal.describe()}): check the radio")


def _wait(condition: Callable[[], bool], within_s: float) -> bool:
    until_s = time.monotonic() + within_s
    while not (met := condition()) and time.monotonic() < until_s:
        time.sleep(POLL_S)
    return met
