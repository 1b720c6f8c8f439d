"""Each rule of docs/evidence.md, on a flight that needs it and on a healthy one that it must let pass."""

import numpy as np
import pytest
from support.logs import read
from support.verdicts import ACROSS, ALONG, corridor, flight, lanes, mapped, on_route, on_site

import radiomap
from radiomap_core.evidence.findings import READ

SITE, LINE = lanes(), corridor()
EAST, MIDDLE, NOTCH = SITE[:, 0] > 30, np.hypot(*SITE.T) < 55, np.abs(LINE[:, 0] - 1510) < 20
CHANCE = np.random.default_rng(0).random(len(SITE))
ROW = np.arange(len(SITE))
TURN = np.linspace(0, 2 * np.pi, 90)


def next_battery(rows):
    """The same log goes on, about three minutes after the end of a flight over SITE."""
    return rows | {"time_s": rows["time_s"] + len(SITE) + 180}


SITES = {
    "plain": ("pass", "pass", [flight(SITE, -80, sinr_db=10)]),
    "rows lost now and then": ("pass", "pass", [flight(SITE, -80, CHANCE > 0.15)]),
    "a slow logger": ("pass", "pass", [flight(SITE, -80, ROW % 3 == 0)]),
    "a weak neighbour": ("pass", "pass", [flight(SITE, -80), flight(SITE, -110, CHANCE < 0.4, name="b")]),
    "transmitters in turn": ("pass", "pass", [flight(SITE, -80 - 30 * (ROW % 2), name=ROW % 2)]),
    "both flights strong": ("pass", "pass", [flight(SITE, -70), flight(SITE, -84, day=1)]),
    "a silent hole": ("undecided", "unknown", [flight(SITE, -80, ~MIDDLE)]),
    "silent at each turn": ("undecided", "unknown", [flight(SITE, -80, ~EAST)]),
    "a ring": ("undecided", "unknown", [flight(100 * np.c_[np.cos(TURN), np.sin(TURN)], -80)]),
    "one reading": ("undecided", "unknown", [flight(SITE[:1], -70)]),
    "nothing heard": ("fail", "fail", [flight(SITE, np.where(MIDDLE, np.nan, -80))]),
    "the strong transmitter lost": ("fail", "fail", [flight(SITE, np.where(EAST, -111, -76), name=EAST)]),
    "a strong one heard twice": ("fail", "fail", [flight(SITE, -106), flight(SITE, -80, ROW // 2 == 31, name="b")]),
    "a weak one serves": ("fail", "fail", [flight(SITE, -110, serving=1), flight(SITE, -85, name="b", serving=0)]),
    "the modem clings to a weak one": (
        "fail",
        "fail",
        [flight(SITE, -105, serving=EAST), flight(SITE, -85, name="b", serving=~EAST)],
    ),
    "the antenna changed": ("fail", "fail", [flight(SITE, -89), flight(lanes(20), -104, day=30)]),
    "weaker after a change of battery": ("fail", "fail", [flight(SITE, -89), next_battery(flight(SITE, -104, seed=1))]),
    "as strong after a change of battery": (
        "pass",
        "pass",
        [flight(SITE, -89), next_battery(flight(SITE, -90, seed=1))],
    ),
    "jammed": ("fail", "fail", [flight(SITE, -80, sinr_db=np.where(EAST, -12, 10))]),
}
CORRIDORS = {
    "plain": ("pass", [flight(LINE, -84)]),
    "a weak notch": ("fail", [flight(LINE, np.where(NOTCH, -106, -84))]),
    "a notch of a weak transmitter": ("fail", [flight(LINE, np.where(NOTCH, -112, -84), name=NOTCH)]),
    "a jammed notch": ("fail", [flight(LINE, -84, sinr_db=np.where(NOTCH, -14, 12))]),
    "an unflown gap": ("unknown", [flight(corridor(0, 1300), -80), flight(corridor(1700), -80, day=1)]),
}


@pytest.mark.parametrize("kind", SITES)
def test_a_site_and_a_route_across_it_get_the_known_verdicts(tmp_path, kind):
    site, route, flights = SITES[kind]
    layers = mapped(*flights, resolution_m=5)
    assert (on_site(layers).verdict, on_route(tmp_path, layers, ACROSS).verdict) == (site, route)


@pytest.mark.parametrize("kind", CORRIDORS)
def test_a_corridor_gets_the_known_verdict(tmp_path, kind):
    route, flights = CORRIDORS[kind]
    layers = mapped(*flights)
    assert layers.grid.resolution_m <= 12
    assert on_route(tmp_path, layers, ALONG).verdict == route


@pytest.mark.parametrize(
    ("detour_m", "detour_db", "verdict"),
    [(72, -115, "fail"), (48, -115, "fail"), (72, -80, "pass"), (35, -115, "pass")],
)
def test_a_notch_that_was_read_on_a_detour_in_height_counts_unless_far_below(tmp_path, detour_m, detour_db, verdict):
    line = corridor(0, 1000)
    detour = np.abs(line[:, 0] - 500) < 48
    layers = mapped(flight(line, np.where(detour, detour_db, -80), z_m=np.where(detour, detour_m, 60)))
    assert len(layers.altitudes_m) == 2
    assert on_route(tmp_path, layers, [(0, 0), (980, 0)]).verdict == verdict


def test_readings_outrank_a_map_whose_cells_average_them_away(tmp_path):
    layers = mapped(flight(LINE, np.where(NOTCH, -112, -80)), resolution_m=100)
    assert layers.rss_dbm.min() > -100
    weak = on_route(tmp_path, layers, ALONG).weak
    assert weak and all(span.from_m >= 1380 and span.to_m <= 1580 for span in weak)


@pytest.mark.parametrize(("stuck_db", "verdict"), [(-84, "unknown"), (-44, "pass")], ids=["frozen", "saturated"])
def test_a_level_that_freezes_is_silence_unless_the_receiver_is_at_its_limit(tmp_path, stuck_db, verdict):
    line = corridor(0, 1000)
    rows = flight(line, -84)
    rows["rss_dbm"] = np.where(np.abs(line[:, 0] - 500) < 120, stuck_db, rows["rss_dbm"].round())
    check = on_route(tmp_path, mapped(rows), [(0, 0), (980, 0)])
    assert check.verdict == verdict
    assert check.unknown_m == pytest.approx(240 if verdict == "unknown" else 0, abs=40)


def test_each_flight_has_its_offset_and_the_map_is_the_weaker_ones():
    layers = mapped(flight(SITE, -80), flight(SITE, -92, day=1), resolution_m=5)
    assert [each.offset_db for each in layers.evidence.offsets] == pytest.approx([12, 0], abs=1)
    assert layers.rss_dbm.mean() == pytest.approx(-92, abs=1)


def test_the_sinr_is_mapped_and_its_limit_decides(tmp_path):
    layers = mapped(flight(SITE, -80, sinr_db=-SITE[:, 0] / 8), resolution_m=5)
    x_m = layers.grid.centres_m()[..., 0]
    assert np.abs(layers.sinr.mean_db[0] + x_m / 8).mean() < 1.5
    assert on_site(layers).share.covered == pytest.approx(np.mean(x_m < 48), abs=0.05)
    assert on_site(layers, min_sinr_db=-20).verdict == "pass"
    check = on_route(tmp_path, layers, ACROSS)
    assert (check.cause, check.weak[-1].reason, check.weak[-1].to_m) == ("SINR", "low SINR", 180)


def test_handovers_follow_the_logged_serving_cell_and_not_the_strongest(tmp_path):
    """The modem keeps the western cell until x = 40 m, though the eastern one leads from x = -40 m on."""
    x_m = SITE[:, 0]
    west = flight(SITE, -82 - x_m / 20, name="west", serving=x_m < 40)
    east = flight(SITE, -78 + x_m / 20, name="east", serving=x_m >= 40)
    (handover,) = on_route(tmp_path, mapped(west, east, resolution_m=5), ACROSS).handovers
    assert (handover.to_transmitter, handover.at_m) == ("east", pytest.approx(130, abs=10))


def test_between_altitudes_that_are_far_apart_nothing_is_known(tmp_path):
    for high_m, verdict in ((80, "pass"), (160, "unknown")):
        layers = mapped(flight(SITE, -80, z_m=40), flight(SITE, -80, day=1, z_m=high_m), resolution_m=10)
        assert on_route(tmp_path, layers, ACROSS, (40 + high_m) / 2).verdict == verdict


@pytest.mark.parametrize("seed", range(6))
def test_weaker_readings_never_turn_another_verdict_into_a_pass(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def patch():
        return np.hypot(*(SITE - rng.uniform(-60, 60, 2)).T) < rng.uniform(25, 70)

    level_db, passed = np.full(len(SITE), rng.uniform(-95, -88)), []
    for _ in range(4):
        layers = mapped(flight(SITE, level_db, seed=seed), resolution_m=8)
        passed.append([on_site(layers).verdict == "pass", on_route(tmp_path, layers, ACROSS).passed])
        level_db = level_db - rng.uniform(3, 12) * patch()
    assert (np.diff(np.array(passed, int), axis=0) <= 0).all()
    assert not np.all(passed[-1])


@pytest.mark.parametrize("seed", range(6))
def test_a_part_of_a_route_whose_readings_are_taken_away_becomes_unknown(tmp_path, seed):
    rng = np.random.default_rng(seed)
    middle_m, half_m = rng.uniform(400, 1100), rng.uniform(35, 300)
    line = corridor(0, 1500)
    layers = mapped(flight(line, -80, np.abs(line[:, 0] - middle_m) > half_m, seed=seed))
    check = on_route(tmp_path, layers, [(0, 0), (1480, 0)])
    (span,) = check.unknown
    assert check.verdict == "unknown"
    assert (span.from_m, span.to_m) == pytest.approx((middle_m - half_m, middle_m + half_m), abs=25)


@pytest.mark.filterwarnings("ignore::radiomap.RadiomapWarning")
def test_the_holes_of_a_real_lte_log_are_where_it_measured_them(shared):
    log = shared / "flights/raw/lte_uav_100m.csv"
    layers = radiomap.map_logs(log, method="kriging", held_out=False)
    samples = read(log).samples
    samples = samples[np.isfinite(samples.rss_dbm)]
    instants, first, instant = np.unique(samples.time_s, return_index=True, return_inverse=True)
    best_db = np.full(len(instants), -np.inf)
    np.maximum.at(best_db, instant, samples.rss_dbm)
    threshold_db = np.percentile(best_db, 30)
    cells, cell = np.unique(layers.grid.cells_at(samples.position_m[first, :2]), axis=0, return_inverse=True)
    measured_db = np.bincount(cell.ravel(), best_db) / np.bincount(cell.ravel())
    assert (layers.evidence.ground[(0, *cells.T)] == READ).all()
    hole = radiomap.check_site(layers, threshold_db, 0.95, min_sinr_db=-50).chance[(0, *cells.T)] < 0.5
    assert hole[measured_db <= threshold_db - 3].mean() >= 0.7
    assert hole[measured_db >= threshold_db + 3].mean() <= 0.1
    assert radiomap.check_site(layers, -110, 0.95).verdict == "fail"  # by its SINR
