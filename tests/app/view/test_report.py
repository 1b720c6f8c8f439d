"""The report in a real Chromium."""

import io
import re
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import shapely
from PIL import Image
from support.browser import click_cell, on_screen, patch, viridis_value
from support.logs import HOME, degrees
from support.tails import CLIFF, cliff_chance
from support.views import GRID, LTE, MARKUP, NAMES, centre_m, level_db, orthophoto, plain_layers, survey

from radiomap.export import write_results
from radiomap_core.evidence.weighing import weigh
from radiomap_core.files.truth import Truth
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings

CURVE = [{"steps": 100 * n, "nmse": 0.1**n, "rmse_db": 4 - n} for n in range(3)]
METRICS = LTE | {
    "curve": CURVE,
    "held_out": {"method": "flow", "cells": 120, "rmse_db": 3.21, "kriging_rmse_db": 2.87},
    "inputs": [{"name": "/home/private one/<i id=mark>.csv", "format": "CSV", "rows": 9, "columns": {"level": MARKUP}}],
    "dropped": {f"ssid is not {MARKUP}": 20},
    "notes": ["/home/private one/<i id=mark>.csv has no times", "see /srv/private/other.csv"],
    "settings": {"out": "C:\\Users\\private\\site", "topic": "/radio/rssi"},
}


@pytest.fixture(autouse=True)
def without_picture(monkeypatch):
    monkeypatch.setattr("radiomap.export.picture.write_picture", lambda *_: None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    layers, samples = survey()
    truth = Truth(GRID, layers.rss_dbm + 2, NAMES, layers.altitudes_m)
    report = ReportSettings(title=MARKUP, required_share=0.98)
    fence = shapely.box(-100, -50, 175, 150)
    assert write_results(out, layers, samples, METRICS, truth, report=report, fence=fence).failures == []
    return out


@pytest.fixture
def read(visit):
    def open_report(out, **options):
        page = visit((out / "report.html").as_uri(), **options)
        page.wait_for_selector("#unopened", state="detached")
        return page

    return open_report


def pictures_in(pdf, width):
    """How many colour images of that width it holds."""
    return len(re.findall(rb"/Width %d\s+/Height \d+\s+/ColorSpace (?!/DeviceGray)" % width, pdf))


def test_it_opens_with_the_answer_and_users_text_stays_text(read, folder):
    page = read(folder)
    assert page.inner_text("#verdict") == "UNDECIDED"
    covered, unknown = page.inner_text("#headline h2").split(", but ")
    assert covered == "98.5 % of the surveyed area is covered at -110 dBm"
    assert unknown == "21.8 % of the site is unknown"  # 12 of the fence's 55 columns
    assert "a usual cell-edge level for LTE" in page.inner_text("#judgement")
    assert "21.8 % of it is unknown" in page.inner_text("#scope")  # 12 of the fence's 55 columns
    assert page.locator("#altitudes .verdict").all_text_contents() == ["undecided", "undecided"]
    first, second = (row.split("\t") for row in page.locator("#holes tbody tr").all_inner_texts())
    assert (first[1:3], first[4], second[1:3], second[4]) == (
        ["30 m", "1,000 m²"], "-125 dBm", ["90 m", "300 m²"], "not heard",
    )  # fmt: skip
    assert page.inner_text("#answer #left-out").startswith("0.3 % of the rows were left out, 20 of 6,420: ssid is not")
    assert "worse than plain kriging: 3.2 dB against 2.9 dB" in page.inner_text("#comparison")
    for line in page.locator("#curve polyline").all():  # RMSE falls in equal steps, and NMSE by equal factors
        steps = np.diff(np.array([point.split(",") for point in line.get_attribute("points").split()], float), axis=0)
        assert steps[0] == pytest.approx(steps[1], abs=0.2)
    assert page.locator("#curve polyline").count() == 2

    assert click_cell(page, 20, 10)["Server"] == MARKUP
    page.click("text='Server' >> nth=0")
    for place in ("h1", "#transmitter", "#legend", ".mast", "#point-servers", "#transmitters", "#inputs", "#dropped"):
        assert MARKUP in page.text_content(place)
    assert (page.title(), page.locator("#mark").count()) == (MARKUP, 0)

    page.click("#holes tbody tr:nth-child(2) button")
    page.wait_for_selector("#point dd:text('not heard')")
    assert (page.inner_text("#subject"), page.inner_text("#point h3")) == ("Best server at 90 m", second[3])


def test_a_hole_that_was_partly_heard_gives_its_level_and_its_silent_share(read, tmp_path):
    unheard = np.zeros((1, 1, 4, 5), bool)
    unheard[..., 0, :] = True
    write_results(tmp_path, plain_layers(np.full(unheard.shape, -120), unheard=unheard), Samples.empty(), LTE)
    page = read(tmp_path)
    assert page.inner_text("#holes tbody tr").split("\t")[4] == "-120 dBm; no signal on 25.0 %"
    assert page.locator("#left-out").count() == 0


def test_it_names_files_without_their_folders(folder):
    text = (folder / "report.html").read_text()
    assert "private" not in text
    assert all(kept in text for kept in ("&lt;i id=mark&gt;.csv has no times", "see other.csv", "/radio/rssi"))


def test_each_choice_shows_its_own_values(read, folder):
    page = read(folder)
    page.uncheck("#show-track")
    assert viridis_value(patch(page, 22, 10)[0, 0], -120, -50) == pytest.approx(-75, abs=1)
    assert patch(page, 20, 30, 8).std((0, 1)).max() < 3 < 10 < patch(page, 20, 50, 8).std((0, 1)).max()  # hatched
    assert np.ptp(patch(page, 20, 58)) < 12  # beyond the fence lies the grey of the page
    assert click_cell(page, 22, 34) == {
        "Server": "east",
        "Level": "-80.8 ± 2.5 dBm",
        "Read here": "-80.8 dBm",
        "Truth": "-78.8 dBm",
        "Chance of coverage": "100 %",
        "Margin to threshold": "29.2 dB",
        "Margin to next": "6.2 dB",
    }

    page.select_option("#transmitter", "0")
    page.select_option("#altitude", "1")
    page.wait_for_selector("#subject:has-text('90 m')")
    assert viridis_value(patch(page, 5, 34)[0, 0], -120, -50) == pytest.approx(level_db(0, 1, 5, 34), abs=1)
    assert patch(page, 31, 21).max() < 70  # not heard
    facts = click_cell(page, 22, 34)
    assert (facts["Level"], facts["Margin to next"]) == ("-93.0 ± 2.0 dBm", "-9.2 dB")
    ticks = {tick.text_content(): float(tick.get_attribute("x")) for tick in page.locator("#profile text").all()}
    drawn = [float(dot.get_attribute("cx")) for dot in page.locator("#profile circle[r='3.5']").all()]
    assert drawn == pytest.approx(ticks["-90"] + np.array([3, -3]) * (ticks["-80"] - ticks["-90"]) / 10)

    page.click("#display summary")
    page.fill("#low", "-100")
    page.fill("#high", "-80")
    page.keyboard.press("Enter")
    assert viridis_value(patch(page, 5, 34)[0, 0], -100, -80) == pytest.approx(-93, abs=0.4)
    page.select_option("#palette", "grey")
    page.click("[value=measured]")  # which shares the level's scale
    assert patch(page, 5, 34)[0, 0] == pytest.approx([26 + 219 * 7 / 20] * 3, abs=2)
    assert patch(page, 5, 41).min() > 220  # nothing was read there
    page.click("#stretch")
    assert (page.input_value("#low"), page.input_value("#high")) == ("-96", "-75")
    for quantity, share in (("std", 2 / 12), ("margin", (17 + 30) / 60), ("lead", (20 - 7.5) / 40), ("coverage", 1)):
        page.click(f"#quantities [value={quantity}]")
        page.select_option("#palette", "grey")
        assert patch(page, 5, 34)[0, 0] == pytest.approx([26 + 219 * share] * 3, abs=2)


def test_the_threshold_moves_the_share_and_the_holes_by_the_verdicts_rule(read, folder):
    page = read(folder)
    layers, samples = survey()
    assert float(page.get_attribute("#threshold-slider", "min")) <= -130
    page.fill("#threshold-slider", "-82")
    chance = weigh(layers, samples).coverage_probability(-82)[0, :, :43]
    assert page.inner_text("#covered") == f"About {100 * chance.mean():.0f} % of the surveyed area reaches -82 dBm."
    assert click_cell(page, 5, 28)["Chance of coverage"] == f"{100 * chance[5, 28]:.0f} %"
    page.fill("#threshold", "-115")
    box = page.locator("path.holes").evaluate("path => path.getBoundingClientRect().toJSON()")
    corners = [*on_screen(page, 14.5, 4.5), *on_screen(page, 9.5, 12.5)]
    assert [box[edge] for edge in ("left", "top", "right", "bottom")] == pytest.approx(corners, abs=3)


def test_the_slider_gives_each_cell_the_chance_of_its_tails(read, tmp_path):
    tails = np.zeros((2, 1, *GRID.shape, 3, 3), np.int8)
    tails[0, :, 10:] = tails[1] = CLIFF
    layers = plain_layers(np.full((2, 1, *GRID.shape), [[[[-70]]], [[[-82]]]]), 2.0, tails=tails)
    write_results(tmp_path, layers, Samples.empty(), LTE)
    page = read(tmp_path)
    page.fill("#threshold", "-83")
    assert click_cell(page, 5, 8)["Chance of coverage"] == "100 %"
    assert click_cell(page, 15, 8)["Chance of coverage"] == f"{100 * cliff_chance(6.5):.0f} %" == "90 %"
    page.select_option("#transmitter", "1")
    assert click_cell(page, 5, 9)["Chance of coverage"] == f"{100 * cliff_chance(0.5):.0f} %"


@pytest.mark.parametrize("home", [(-46.8, 179.9995), (89.5, 20.0)], ids=["antimeridian", "pole"])
def test_on_a_tablet_coordinates_scale_and_background_agree_with_the_earth(read, tmp_path, home):
    background = "" if home[0] > 84 else str(orthophoto(tmp_path / "photo.tif", home))
    write_results(tmp_path, *survey(home), LTE, report=ReportSettings(background=background))
    page = read(tmp_path, viewport={"width": 800, "height": 1100}, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 800
    assert click_cell(page, 38, 57, tap=True)["Level"] == "-67.7 ± 2.5 dBm"
    assert "Not surveyed" in page.inner_text("#point")
    place_deg = np.array(page.inner_text("#point h3").split(", "), float)
    off_m = (place_deg - degrees([centre_m(38, 57)], home)[0]) * 111_000 * [1, np.cos(np.radians(home[0]))]
    assert np.hypot(*off_m) < 1
    bar = page.locator(".leaflet-control-scale-line")
    metres_a_pixel = 300 / page.locator(".raster").bounding_box()["width"]
    assert bar.bounding_box()["width"] * metres_a_pixel == pytest.approx(float(bar.inner_text()[:-2]), rel=0.02)
    if background:
        page.uncheck("#show-track")
        page.tap("#display summary")
        page.fill("#opacity", "0")
        assert [patch(page, *cell)[0, 0].argmax() for cell in ((21, 31), (19, 29), (23, 30), (20, 27))] == [0, 0, 2, 2]
        assert pictures_in(page.pdf(format="A4"), 2000) == 1


def test_tiles_are_fetched_only_once_switched_on_are_the_sites_own_and_are_printed(read, tmp_path):
    asked = []
    png = io.BytesIO()
    Image.new("RGB", (256, 256), "lime").save(png, "png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, re.findall(r"\d+", self.path))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(png.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        report = ReportSettings(tiles=address + "{z}/{x}/{y}.png", tiles_credit=MARKUP)
        assert write_results(tmp_path, *survey(), LTE, report=report).failures == []
        page = read(tmp_path, allowed=[address])
        page.click("#display summary")
        assert asked == []
        assert page.locator("#backdrop option").all_text_contents() == ["None", "Your tile server, online"]
        page.select_option("#backdrop", "Your tile server")
        page.wait_for_selector(".leaflet-tile-loaded")
        page.wait_for_selector(".leaflet-tile:not(.leaflet-tile-loaded)", state="detached")
        server.shutdown()
    assert MARKUP in page.text_content(".leaflet-control-attribution")
    assert pictures_in(page.pdf(format="A4"), 256) > 0
    zoom = asked[0][0]
    across = (HOME[1] + 180) / 360
    down = (1 - np.arcsinh(np.tan(np.radians(HOME[0]))) / np.pi) / 2
    assert (zoom, int(across * 2**zoom), int(down * 2**zoom)) in asked


def test_it_pans_zooms_and_prints_the_map_without_the_controls(read, folder):
    page = read(folder)
    page.locator("#map").scroll_into_view_if_needed()
    width = page.locator(".raster").bounding_box()["width"]
    page.click(".leaflet-control-zoom-in")
    page.wait_for_function(f"() => Math.abs(document.querySelector('.raster').offsetWidth - {2 * width}) < 4")
    page.wait_for_selector(".leaflet-zoom-anim", state="detached")  # Leaflet takes no drag while it zooms
    x, y = on_screen(page, 20, 30)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y + 40, steps=3)
    assert on_screen(page, 20, 30) == pytest.approx((x + 90, y + 40), abs=1)
    page.mouse.up()
    page.click("[title='Show the whole map']")

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    cells = page.locator(".raster").bounding_box()
    frame = page.locator("#map").bounding_box()
    assert frame["x"] <= cells["x"] < cells["x"] + cells["width"] <= frame["x"] + frame["width"] <= 680  # A4's width
    assert page.locator("button:visible, select:visible, input:visible").count() == 0
    assert page.locator("#small-maps canvas:visible").count() == 6
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_uncalibrated_levels_with_no_anchor_get_no_verdict_and_no_tiles(read, tmp_path):
    layers, samples = survey(None)
    layers = replace(layers, rss_dbm=layers.rss_dbm + 140)
    samples = replace(samples, rss_dbm=samples.rss_dbm + 140)
    report = ReportSettings(required_share=0.9, tiles="http://127.0.0.1/{z}/{x}/{y}.png")
    (warning,) = write_results(tmp_path, layers, samples, {"signal_kind": "uncalibrated"}, report=report).failures
    page = read(tmp_path)
    assert "--tiles needs a map with a latitude and longitude" in warning
    assert warning in page.inner_text("#notes")
    assert "uncalibrated" in page.inner_text("#judgement")
    assert page.locator("#verdict, #holes, [value=coverage], #backdrop option:has-text('online')").count() == 0
    assert click_cell(page, 22, 34)["Level"] == "59.2 ± 2.5 dB"
    assert re.fullmatch("east 7[23] m, north 6[23] m", page.inner_text("#point h3"))
    page.fill("#threshold", "59.2")
    page.click("[value=coverage]")
    assert page.inner_text("#legend h3") == "Chance of at least 59.2 dB (%)"


@pytest.mark.parametrize("shape", [(4, 4, 270, 270), (1000, 1, 40, 40)], ids=["16 layers", "1,000 transmitters"])
def test_a_large_map_of_pure_noise_stays_under_5_mb_and_keeps_every_layer(read, tmp_path, shape):
    rng = np.random.default_rng(0)
    rss_dbm = rng.uniform(-105, -25, shape)
    rss_dbm[-1, -1] = -140
    write_results(tmp_path, plain_layers(rss_dbm, rng.uniform(1, 9, shape)), Samples.empty(), LTE)
    assert (tmp_path / "report.html").stat().st_size < 4_000_000  # and a background adds under 1 MB
    page = read(tmp_path)
    page.select_option("#transmitter", str(shape[0] - 1))
    if shape[1] > 1:
        page.select_option("#altitude", "3")
    assert click_cell(page, 20, 30)["Level"].startswith("-140.0")
    assert "shown in cells of" in page.inner_text("#subject")
