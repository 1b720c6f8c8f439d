"""From logs to a folder, and from that folder to a route's verdict and the next flight."""

import errno
import json
import shutil

import numpy as np
import pytest
import shapely
from support import logs
from support.drawings import HOME
from support.missions import make_mission
from support.verdicts import ACROSS, HEIGHT_M, QUICK, THRESHOLD_DB, corridor, flight, lanes

import radiomap
from radiomap.pipelines.reconstruct import map_logs
from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files import folder
from radiomap_core.settings import LayerSettings
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.settings import ReconstructorSettings

SITE = lanes()
KRIGING = ReconstructorSettings(method="kriging")
WIDE = shapely.box(-100, -100, 300, 100)  # its eastern half is never flown
RELEASED_KEYS = (
    "format_version resolution_m origin_m anchor_deg transmitter_names altitudes_m above_home rss_dbm std_db count "
    "noise_db best_server margin_db covariances prior_checks transmitters_m"
)


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    monkeypatch.setattr("radiomap.export.picture.write_picture", lambda *_: None)
    monkeypatch.setattr("radiomap.export.kmz.write_kmz", lambda *_: None)


def degrees(xy_m):
    return logs.degrees(xy_m, (HOME.latitude, HOME.longitude))


def write_log(path, rows, level="rsrp"):
    table = np.c_[rows["time_s"], degrees(rows["position"][:, :2]), rows["position"][:, 2], rows["rss_dbm"].round(1)]
    header = ["time", "lat", "lon", "rel_alt_m", level]
    if np.isfinite(rows["sinr_db"]).any():
        table = np.c_[table, rows["sinr_db"].round(1)]
        header.append("sinr")
    path.write_text(logs.text(table, header))
    return path


def reconstruct(log, out, area="", resolution_m=8, **report):
    """The answer in metrics.json, and what was said."""
    said = []
    anchor = (HOME.latitude, HOME.longitude)
    maps = MapSettings(threshold_db=THRESHOLD_DB, resolution_m=resolution_m, held_out=QUICK["held_out"])
    asked = (ReportSettings(required_share=0.95, **report), VerdictSettings(area=str(area)))
    map_logs([log], out, LogSettings(anchor=anchor), maps, KRIGING, said.append, LayerSettings(), *asked)
    return json.loads((out / "metrics.json").read_text())["coverage"], "\n".join(said)


def check_route(survey, route_m=ACROSS, **options):
    route_m = np.c_[route_m, np.full(len(route_m), HEIGHT_M)]
    return radiomap.check_route(survey, route_m, THRESHOLD_DB, reconstructor=KRIGING, **options)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", flight(SITE, -80))


def test_an_unflown_part_of_the_area_is_named_kept_and_flown_next(log, tmp_path):
    fence = {"type": "Polygon", "coordinates": [degrees(WIDE.exterior.coords)[:, ::-1].tolist()]}
    (tmp_path / "fence.geojson").write_text(json.dumps(fence))
    assert reconstruct(log, tmp_path / "flown")[0]["verdict"] == "pass"

    answer, said = reconstruct(log, tmp_path / "map", tmp_path / "fence.geojson")
    assert answer["verdict"] == "undecided"
    assert 0.5 < answer["surveyed_share"] < 0.62
    assert answer["scope"].startswith("This is about the site's") and answer["scope"] in said
    assert answer["places_to_fly"][0]["x_m"] > 150
    assert radiomap.check_site(tmp_path / "map", THRESHOLD_DB, 0.95).verdict == "undecided"
    assert reconstruct(tmp_path / "map", tmp_path / "again")[0]["verdict"] == "undecided"

    mission = make_mission(tmp_path / "map", distance_m=1500, planner={"effort": 0.2})
    assert mission.share_in(shapely.box(110, -100, 300, 100)) > 0.6


def test_a_plan_on_a_routes_check_flies_its_unknown_part(tmp_path):
    line = corridor(0, 800)
    log = write_log(tmp_path / "log.csv", flight(line, -80, np.abs(line[:, 0] - 400) > 100))
    reconstruct(log, tmp_path / "map")
    check = check_route(tmp_path / "map", [(0, 0), (780, 0)], out=tmp_path / "check")
    assert check.places_to_fly[0]["x_m"] == pytest.approx(400, abs=15)
    mission = make_mission(tmp_path / "check", distance_m=1400, planner={"effort": 0.2})
    assert mission.line.buffer(40).covers(shapely.LineString([(320, 0), (480, 0)]))


@pytest.mark.parametrize(
    ("level", "kind", "verdict"), [("rsrp", "auto", "fail"), ("rssi", "auto", "fail"), ("rssi", "lora", "pass")]
)
def test_a_low_sinr_fails_what_may_be_lte_and_the_answer_says_where(tmp_path, level, kind, verdict):
    rows = flight(SITE, -80, sinr_db=np.where(SITE[:, 0] > 30, -12, 10))
    answer, said = reconstruct(write_log(tmp_path / "log.csv", rows, level), tmp_path / "map", signal_kind=kind)
    assert answer["verdict"] == check_route(tmp_path / "map").verdict == verdict
    if verdict == "fail":
        (hole,) = answer["largest_holes"]
        assert (hole["cause"], hole["x_m"] > 30, "The SINR is too low" in said) == ("SINR", True, True)
    with pytest.importorskip("rasterio").open(tmp_path / "map" / "map.tif") as image:
        sinr_db = image.read(image.descriptions.index("sinr_db, 60 m") + 1)
        assert [sinr_db[image.index(x_m, 20)] for x_m in (-60, 80)] == pytest.approx([10, -12], abs=4)


def test_a_sinr_has_tails_of_its_own_which_its_folder_keeps(tmp_path):
    rows = flight(SITE[::4], -80, sinr_db=10)
    log = write_log(tmp_path / "log.csv", rows, "rsrp")
    map_logs([log], tmp_path / "map", LogSettings(), MapSettings(), ReconstructorSettings(threads=1), print)
    sinr = radiomap.load_layers(tmp_path / "map").sinr
    five_down = 1 - sinr.chance(sinr.mean_db - 5 * sinr.std_db)[np.isfinite(sinr.mean_db)]
    assert 1e-5 < np.median(five_down) < 0.05  # a Gaussian gives 3e-7


@pytest.mark.parametrize("damage", ["lacks", "levels", "elsewhere"])
def test_a_folder_whose_samples_are_not_those_of_its_map_is_refused(log, tmp_path, damage):
    reconstruct(log, tmp_path / "map")
    other = {
        "lacks": flight(SITE[:80], -80),
        "levels": flight(SITE, -70),
        "elsewhere": flight(SITE * [1, 0.3], -80),
    }[damage]
    reconstruct(write_log(tmp_path / "other.csv", other), tmp_path / "other")
    shutil.copy(tmp_path / "other" / "samples.csv", tmp_path / "map")
    with pytest.raises(RadiomapError, match=f"does not agree .* {damage}"):
        check_route(tmp_path / "map")


def test_a_folder_without_stored_evidence_gets_it_from_its_samples(tmp_path):
    line = corridor(0, 1500)
    rows = flight(line, np.where(np.abs(line[:, 0] - 710) < 20, -112, -80))
    reconstruct(write_log(tmp_path / "log.csv", rows), tmp_path / "map", resolution_m=100)
    saved = np.load(tmp_path / "map" / "layers.npz")
    arrays = {key: saved[key] for key in RELEASED_KEYS.split()}
    np.savez(tmp_path / "map" / "layers.npz", **arrays)
    assert arrays["rss_dbm"].min() > THRESHOLD_DB
    assert check_route(tmp_path / "map", [(0, 0), (1480, 0)]).verdict == "fail"
    assert check_route(tmp_path / "map", [(0, 0), (450, 0)]).verdict == "pass"


def test_a_folder_has_one_writer(log, tmp_path):
    with folder.writing(tmp_path / "map", "another request"):
        with pytest.raises(RadiomapError, match="another command is writing"):
            reconstruct(log, tmp_path / "map")
        with pytest.raises(RadiomapError, match="another command is writing"):
            folder.claim(tmp_path / "map")
    assert list((tmp_path / "map").iterdir()) == []


def fill_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_after_a_full_disk_the_same_command_works_again_and_no_other(log, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("radiomap.export.save_layer", fill_disk)
        reconstruct(log, tmp_path / "map")
    with pytest.raises(RadiomapError, match="already holds"):
        reconstruct(log, tmp_path / "map", title="Another")
    with monkeypatch.context() as patch:
        patch.setattr("radiomap.view.report.write_report", fill_disk)
        reconstruct(log, tmp_path / "map")
    assert reconstruct(log, tmp_path / "map")[0]["verdict"] == "pass"
    assert (tmp_path / "map" / "report.html").exists()
    with pytest.raises(RadiomapError, match="already holds"):
        reconstruct(log, tmp_path / "map")


def test_a_killed_command_cannot_later_replace_a_flight_in_its_folder(tmp_path):
    with folder.writing(tmp_path, "request"):
        (mark,) = tmp_path.iterdir()
    mark.touch()
    folder.claim(tmp_path)
    (tmp_path / "samples.csv").write_text("a flight")
    with pytest.raises(RadiomapError, match="already holds"), folder.writing(tmp_path, "request"):
        pass
