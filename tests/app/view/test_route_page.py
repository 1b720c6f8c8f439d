"""A route's page in a real Chromium."""

import numpy as np
from support.verdicts import flight, lanes, mapped, on_route
from support.views import MARKUP

from radiomap_core.files.sample_log import write_samples
from radiomap_core.samples import Samples


def test_it_shows_the_answer_the_route_and_the_readings_along_it(visit, tmp_path):
    site = lanes()
    east = site[:, 0] > 30
    rows = flight(site, -80, name=np.where(east, MARKUP, "west"), sinr_db=np.where(east, -12, 10))
    names, transmitter = np.unique(rows["name"], return_inverse=True)
    columns = (rows["time_s"] * 1.0, rows["position"], rows["rss_dbm"], np.full(len(site), "flight"), transmitter)
    samples = Samples(*columns, transmitter_names=tuple(names.tolist()), link={"sinr_db": rows["sinr_db"]})
    write_samples(tmp_path / "samples.csv", samples)
    on_route(tmp_path, mapped(rows, resolution_m=5), [(-90, 15), (200, 15)], out=tmp_path / "check")

    page = visit((tmp_path / "check" / "route.html").as_uri())
    page.wait_for_selector("#unopened", state="detached")
    assert page.inner_text("#verdict") == "FAIL"
    assert page.inner_text("#headline h2").endswith("the SINR is too low")
    boxes = [page.locator(f"path.route-{state}").last.bounding_box() for state in ("holds", "drops", "unknown")]
    assert boxes[0]["x"] < boxes[1]["x"] < boxes[2]["x"]
    weak, unknown = (row.split("\t") for row in page.locator("#spans tbody tr").all_inner_texts())
    assert (weak[2], unknown[2]) == ("low SINR", "off the map")
    assert int(weak[3]) > 0 and int(weak[5].removesuffix(" dB")) <= -12
    assert page.locator("#along img").evaluate("image => image.naturalWidth") > 1000
    assert MARKUP in page.text_content("#handovers") and page.locator("#mark").count() == 0
    page.click("[value=sinr]")
    assert page.inner_text("#legend h3") == "SINR of the serving cell (dB)"
