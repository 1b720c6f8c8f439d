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
from radiomap_core.settings.report import ReportSettings, ViewSettings

FLYING = Progress("surveying", MARKUP, False, (*centre_m(12, 40), 30.0), 90.0, 0.634, 754.0)
WHOLE_MAP_FILLS_ITS_FRAME = """() => {
  const [cells, frame] = [".raster", "#map"].map((name) => document.querySelector(name).getBoundingClientRect());
  const gaps = [cells.left - frame.left, frame.right - cells.right, cells.top - frame.top, frame.bottom - cells.bottom];
  return Math.min(...gaps) >= 0 && Math.min(...gaps) < 20;
}"""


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


def skip_ahead(page):
    """Move the page's clock on by a minute."""
    page.evaluate("() => { const now = performance.now.bind(performance); performance.now = () => now() + 60000; }")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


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
        page.wait_for_selector("#phase:text('No vehicle yet')")
        assert page.is_visible("#no-map")
        view.show_map(layers, samples, signal_kind="lte_rsrp")
        view.show_path(centre_m([12, 12, 30], [40, 55, 55]))
        view.show_progress(FLYING)
        page.wait_for_selector("#expected-error:text('2.3 dB')")  # the root mean square of 2 and 2.5
        page.wait_for_selector(".backdrop")
        texts = [page.text_content(f"#{name}") for name in ("phase", "reason", "battery", "time-left", "height")]
        assert texts == ["Surveying", MARKUP, "63 %", "12:34", "30 m"]
        box = "name => document.querySelector(name)?.getBoundingClientRect().toJSON()"
        vehicle, path = (until(lambda name=name: page.evaluate(box, name)) for name in ("#vehicle", ".planned"))
        middle = vehicle["x"] + vehicle["width"] / 2, vehicle["y"] + vehicle["height"] / 2
        assert middle == pytest.approx(on_screen(page, 12, 40), abs=3)
        assert (path["right"], path["top"]) == pytest.approx(on_screen(page, 30, 55), abs=4)

        assert "OpenStreetMap, online" in page.locator("#backdrop option").all_text_contents()

        for width, height in ((800, 1100), (1100, 800), (740, 360), (320, 640)):  # a tablet and a phone, each turned
            page.set_viewport_size({"width": width, "height": height})
            page.wait_for_function(WHOLE_MAP_FILLS_ITS_FRAME)
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert page.locator("#map").bounding_box()["height"] >= 280
        page.set_viewport_size({"width": 1100, "height": 800})
        page.wait_for_function(WHOLE_MAP_FILLS_ITS_FRAME)

        page.select_option("#transmitter", "0")
        page.wait_for_selector("#subject:has-text('alert(1)')")
        assert click_cell(page, 22, 34, tap=True)["Level"] == "-87.0 ± 2.0 dBm"
        # The choice follows the name, although the new map lists the transmitters the other way round.
        view.show_map(replace(layers, transmitter_names=("east", MARKUP)), samples, signal_kind="lte_rsrp")
        page.wait_for_selector("#point dd:text('-80.8 ± 2.5 dBm')")
        assert page.locator("#mark").count() == 0

        page.wait_for_selector("#stale:has-text('no news from the flight software')")
        silent = replace(FLYING, position_m=(0, 0, 70), position_age_s=8.0)  # the bridge talks, and the autopilot not
        until(lambda: view.show_progress(silent) or "STALE: no position from the vehicle" in page.inner_text("#stale"))
        page.wait_for_selector("#subject:has-text('at 90 m')")
        until(lambda: view.show_progress(replace(silent, position_age_s=0.1)) or page.is_hidden("#stale"))
    page.select_option("#altitude", "0")  # which can no longer be had
    page.wait_for_function("() => document.getElementById('altitude').value === '1'")
    skip_ahead(page)
    page.wait_for_selector("#stale:has-text('no answer')")


def test_a_tablet_that_was_away_gets_the_end_and_keeps_every_layer_without_the_server(visit):
    layers, samples = survey()
    with LiveView(ViewSettings(view_port=free_port())) as view:
        server = server_of(psutil.Process())
        view.show_progress(FLYING)
        page = visit(view.address)
        page.wait_for_selector("#phase:text('Surveying')")
        page.context.set_offline(True)
        view.show_map(layers, samples, signal_kind="lte_rsrp")
        view.show_progress(Progress("done", "the survey time is up"))
    page.context.set_offline(False)
    page.wait_for_selector("#phase:text('Finished')")
    until(lambda: has_ended(server))
    page.select_option("#transmitter", "0")
    page.select_option("#altitude", "1")
    page.wait_for_selector("#subject:has-text('alert(1)'):has-text('at 90 m')")
    assert click_cell(page, 22, 34)["Level"] == "-93.0 ± 2.0 dBm"
    skip_ahead(page)
    page.wait_for_selector("#stale:has-text('The survey is over')")


def test_a_server_that_waits_for_a_page_gives_its_port_to_the_next_survey():
    settings = ViewSettings(view_port=free_port())
    with LiveView(settings) as view:
        ask(settings.view_port, "/status?page=away")
        server = server_of(psutil.Process())
        view.show_progress(Progress("done"))
    assert status(settings.view_port)["phase"] == "done"
    with LiveView(settings):
        until(lambda: has_ended(server))


def test_the_server_is_private_read_only_light_and_cannot_hold_up_the_flight():
    port = free_port()
    rng = np.random.default_rng(0)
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
        view.show_progress(Progress("done"))  # and no page has watched
    assert not server.is_running()
    socket.create_server(("127.0.0.1", port)).close()


def test_the_server_ends_with_a_flight_that_is_killed():
    port = free_port()
    code = "from radiomap.view.live import LiveView; from radiomap_core.settings.report import ViewSettings as V; "
    code += f"view = LiveView(V(view_port={port})); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as flight:
        flight.stdout.readline()
        assert ask(port, "/status")[0] == 200
        server = server_of(psutil.Process(flight.pid))
        os.kill(flight.pid, signal.SIGKILL)
    until(lambda: has_ended(server))


def test_port_0_starts_nothing():
    before = psutil.Process().children()
    with LiveView(ViewSettings()) as view:
        view.show_map(*survey())
        assert (view.address, psutil.Process().children()) == ("", before)
