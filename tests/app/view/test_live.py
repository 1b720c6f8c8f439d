"""The live page: its process, its server, and the page in a real Chromium."""

import gzip
import json
import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import psutil
import pytest
from scipy.ndimage import gaussian_filter
from support.browser import click_cell, on_screen
from support.views import MARKUP, centre_m, orthophoto, plain_layers, survey

from radiomap.view.live import LiveView, Progress
from radiomap_core.errors import RadiomapError
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings
from radiomap_core.settings.view import ViewSettings

FLYING = Progress("surveying", MARKUP, False, (*centre_m(12, 40), 30.0), 90.0, 0.634, 754.0)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def ask(port, path, method="GET", **headers):
    """The status and the body, as it was sent."""
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        answer = response.status, response.read()
    connection.close()
    return answer


def until(check):
    deadline_s = time.monotonic() + 120
    while not (found := check()):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)
    return found


def status(port):
    return json.loads(ask(port, "/status")[1])


def server_of(process):
    children = process.children()
    return next(
        c for c in children if c.status() != psutil.STATUS_ZOMBIE and "radiomap.view.live.server" in c.cmdline()
    )


def test_the_page_follows_the_flight_and_says_when_it_is_stale(visit, tmp_path):
    layers, samples = survey()
    report = ReportSettings(background=str(orthophoto(tmp_path / "photo.tif")))
    with LiveView(ViewSettings(view_port=free_port()), report) as view:
        page = visit(view.address, viewport={"width": 1100, "height": 800}, has_touch=True)
        page.wait_for_selector("#phase:text('no vehicle yet')")
        assert page.is_visible("#no-map")
        view.show_map(layers, samples, signal_kind="lte_rsrp")
        view.show_path(centre_m([12, 12, 30], [40, 55, 55]))
        view.show_progress(FLYING)
        page.wait_for_selector("#expected-error:text('2.3 dB')")  # the root mean square of 2 and 2.5
        page.wait_for_selector(".backdrop")
        shown = [page.text_content(f"#{name}") for name in ("phase", "reason", "battery", "time-left", "height")]
        assert shown == ["surveying", MARKUP, "63 %", "12:34", "30 m"]
        box = "name => document.querySelector(name)?.getBoundingClientRect().toJSON()"
        vehicle, path = (until(lambda name=name: page.evaluate(box, name)) for name in ("#vehicle", ".planned"))
        middle = vehicle["x"] + vehicle["width"] / 2, vehicle["y"] + vehicle["height"] / 2
        assert middle == pytest.approx(on_screen(page, 12, 40), abs=3)
        assert (path["right"], path["top"]) == pytest.approx(on_screen(page, 30, 55), abs=4)

        page.select_option("#transmitter", "0")
        page.wait_for_selector("#subject:has-text('alert(1)')")
        assert click_cell(page, 22, 34, tap=True)["Level"] == "-87.0 ± 2.0 dBm"
        # The choice follows the name, although the new map lists the transmitters the other way round.
        view.show_map(replace(layers, transmitter_names=("east", MARKUP)), samples, signal_kind="lte_rsrp")
        page.wait_for_selector("#point dd:text('-80.8 ± 2.5 dBm')")
        assert page.locator("#mark").count() == 0

        view.show_progress(replace(FLYING, position_m=(0, 0, 70)))
        page.wait_for_selector("#subject:has-text('at 90 m')")
        page.wait_for_selector("#stale:has-text('no news from the vehicle')")
        until(lambda: view.show_progress(FLYING) or page.is_hidden("#stale"))
    page.wait_for_selector("#stale:has-text('no answer')")


def test_the_server_is_private_read_only_light_and_cannot_hold_up_the_flight():
    port, rng = free_port(), np.random.default_rng(0)
    rss_dbm = -90 + 300 * gaussian_filter(rng.normal(size=(4, 4, 256, 256)), (0, 0, 8, 8))
    layers = plain_layers(rss_dbm, 4 + (rss_dbm + 90) / 20)
    with LiveView(ViewSettings(view_port=port)) as view:
        assert [ask(port, path)[0] for path in ("/map", "/point?iy=0&ix=0", "/etc/passwd")] == [404] * 3
        server = server_of(psutil.Process())
        assert {c.laddr.ip for c in server.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        assert ask(port, "/status", "POST")[0] == 405
        assert ask(port, "/status", Host="elsewhere.test")[0] == 400
        with pytest.raises(RadiomapError, match="--view-port"):
            LiveView(ViewSettings(view_port=port))

        server.suspend()
        for number in range(20):  # each is far more than a pipe holds
            view.show_map(layers, Samples.empty())
            view.show_progress(Progress("surveying", battery=np.float32(number / 100), time_left_s=np.nan))
        server.resume()
        until(lambda: status(port).get("battery") == 0.19)
        assert ask(port, "/point?iy=256&ix=x")[0] == 404
        # 100 kbit/s is 12,500 bytes a second.
        page = ask(port, "/", **{"Accept-Encoding": "gzip"})[1]
        assert b"Leaflet" in gzip.decompress(page)
        assert len(page) < 6 * 12_500
        assert len(ask(port, "/map")[1]) < 3 * 12_500
        assert len(ask(port, "/status")[1]) < 500

        server.kill()
        until(lambda: not server.is_running() or view.show_progress(FLYING))
        assert until(lambda: status(port).get("map"))  # a new server, which was given the map again
        server = server_of(psutil.Process())
    assert not server.is_running()
    socket.create_server(("127.0.0.1", port)).close()


def test_the_server_ends_with_a_flight_that_is_killed():
    port = free_port()
    code = "from radiomap.view.live import LiveView; from radiomap_core.settings.view import ViewSettings as V; "
    code += f"view = LiveView(V(view_port={port})); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as flight:
        flight.stdout.readline()
        assert ask(port, "/status")[0] == 200
        server = server_of(psutil.Process(flight.pid))
        os.kill(flight.pid, signal.SIGKILL)
    until(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)


def test_port_0_starts_nothing():
    before = psutil.Process().children()
    with LiveView(ViewSettings()) as view:
        view.show_map(*survey())
        assert (view.address, psutil.Process().children()) == ("", before)
