"""The report in a real Chromium."""

import io
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.special import ndtr
from support.logs import HEADER, HOME, degrees, rows, text

from radiomap.export import write_results
from radiomap.pipelines.reconstruct import map_logs
from radiomap_core.estimate import PriorCheck
from radiomap_core.files.truth import Truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.layers import Layers
from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.logs import LogSettings, MapSettings

CHECK = PriorCheck(cells=120, prior_rmse_db=3.21, kriging_rmse_db=2.87, kriging_weight=0.8, std_scale=1.1)
CURVE = [
    {"steps": steps, "nmse": nmse, "rmse_db": 4 - steps / 100} for steps, nmse in [(0, 1), (100, 0.1), (200, 0.01)]
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Open a report offline. It must raise no error and ask for no other file."""
    context, problems = browser.new_context(offline=True, viewport={"width": 1500, "height": 1000}), []

    def open_report(folder):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("request", lambda request: request.url != address and problems.append(request.url))
        page.goto(address)
        return page

    yield open_report
    context.close()
    assert problems == []


@pytest.fixture(scope="module")
def survey(ring, tmp_path_factory):
    out, estimate = tmp_path_factory.mktemp("survey"), replace(ring[0], anchor=Anchor(*HOME), check=CHECK)
    write_results(
        out, Layers.of(estimate), ring[1], {"curve": CURVE}, Truth.single(estimate.grid, estimate.rss_dbm + 2), -72.5
    )
    return out


def on_screen(page, iy, ix):
    """Where a cell's centre is in the estimate's canvas, found from the coloured pixels alone."""
    page.uncheck("#show-unflown")
    rgb = np.array(Image.open(io.BytesIO(page.locator("#level canvas").screenshot())))[..., :3].astype(int)
    page.check("#show-unflown")
    coloured = np.ptp(rgb, axis=2) > 50
    (top, bottom), (left, right) = (np.flatnonzero(coloured.mean(axis) > 0.5)[[0, -1]] for axis in (1, 0))
    return {"x": left + (ix + 0.5) / 60 * (right + 1 - left), "y": bottom + 1 - (iy + 0.5) / 40 * (bottom + 1 - top)}


def test_the_pointer_reads_the_cell_under_it(visit, survey):
    page = visit(survey)
    page.hover("#level canvas", position=on_screen(page, 22, 34))
    latitude, longitude = degrees([[72.5, 62.5]])[0]
    assert page.inner_text("#readout").split(" · ") == [
        "-70.8 ± 3.2 dB",
        "truth -68.8",
        f"coverage {100 * ndtr(1.7 / 3.2):.0f}%",
        "unflown",
        "east 72.5 m, north 62.5 m",
        f"{latitude:.5f}, {longitude:.5f}",
    ]


def test_the_slider_moves_the_covered_share(visit, survey, ring):
    page, estimate = visit(survey), ring[0]
    assert page.inner_text("#covered").startswith("-72.5 dB")
    before = page.locator("#coverage canvas").screenshot()
    page.fill("#threshold", "-80")
    likely, sure = (np.mean(ndtr((estimate.rss_dbm + 80) / estimate.std_db) >= chance) for chance in (0.5, 0.9))
    shown = re.fullmatch(r"-80 dB: reached on (\d+)% of the area, and 90% sure on (\d+)%", page.inner_text("#covered"))
    assert [int(shown[1]), int(shown[2])] == pytest.approx([100 * likely, 100 * sure], abs=0.55)
    assert page.locator("#coverage canvas").screenshot() != before


def test_the_middle_of_the_ring_is_hatched_and_the_ring_is_not(visit, survey):
    page = visit(survey)
    page.uncheck("#show-track")
    page.uncheck("#show-samples")
    spots = [on_screen(page, 20, 30), on_screen(page, 20, 46)]
    grey = np.array(Image.open(io.BytesIO(page.locator("#level canvas").screenshot())).convert("L"))
    middle, flown = (grey[int(at["y"]) - 4 :, int(at["x"]) - 4 :][:8, :8].std() for at in spots)
    assert flown < 3 < 10 < middle


def test_the_check_the_held_out_errors_and_the_curve_are_shown(visit, survey):
    page = visit(survey)
    assert page.inner_text("#notes") == CHECK.describe()
    assert (page.inner_text("#held-out dd"), page.inner_text("#held-out-kriging dd")) == ("3.21 dB", "2.87 dB")
    for line in page.locator("#curve polyline").all():  # RMSE falls in equal steps, and NMSE by equal factors
        steps = np.diff(np.array([point.split(",") for point in line.get_attribute("points").split()], float), axis=0)
        assert steps[0] == pytest.approx(steps[1], abs=0.2)
        assert (steps > 0).all()
    assert page.locator("#curve polyline").count() == 2


def test_text_from_a_log_stays_text(visit, tmp_path):
    markup = "</script><b id=mark>{{7*7}}&amp;"
    body = [[*row, markup if index % 3 else "other"] for index, row in enumerate(rows())]
    log = tmp_path / "<i id=mark>.csv"
    log.write_text(text(body, [*HEADER[:3], markup, "ssid"]))
    settings = ReconstructorSettings(method="kriging")
    map_logs([log], tmp_path / "out", LogSettings(value_column=markup), MapSettings(), settings, print)
    page = visit(tmp_path / "out")
    assert page.locator("#mark").count() == 0
    assert log.name in page.inner_text("#inputs")
    assert markup in page.inner_text("#inputs")
    assert page.inner_text("#dropped tr").split("\t") == [f"ssid is not {markup}", "20"]
