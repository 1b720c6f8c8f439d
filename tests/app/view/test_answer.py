"""The threshold, the surveyed area, the covered share and the verdict."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from support.views import SURVEYED_CELLS, plain_layers, survey

from radiomap.view.accuracy import comparison, held_out_errors
from radiomap.view.answer import Answer, percent
from radiomap.view.presentation import Presentation
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import PriorCheck
from radiomap_core.evidence.share import Share, correlated_share
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings


def answer(layers, samples=None, threshold_db=None, kind="lte_rsrp", held_out=None, settings=None, **rest):
    report = ReportSettings(**settings or {})
    samples = Samples.empty() if samples is None else samples
    return Answer(Presentation(layers, samples, report, threshold_db, kind, **rest), held_out or {})


def test_a_healthy_lte_site_is_wholly_covered_and_has_no_holes():
    found = answer(plain_layers(np.linspace(-95, -70, 400).reshape(1, 1, 20, 20)), settings={"required_share": 1})
    assert (found.verdict, found.survey.holes) == ("pass", [])
    assert found.headline() == "100 % of the surveyed area is covered at -110 dBm"


@pytest.mark.parametrize(
    ("level_db", "detected", "chosen", "user_db", "threshold_db"),
    [
        (-70, "wifi", "auto", None, -75),
        (-70, "wifi", "lora", None, -120),
        (-70, "wifi", "auto", 0.0, 0),
        (-70, "uncalibrated", "auto", None, None),
        (-70, None, "auto", None, -90),
        (45, None, "auto", None, None),
        (45, "uncalibrated", "auto", 40, 40),
    ],
)
def test_the_threshold_is_the_users_or_the_usual_one_or_none(level_db, detected, chosen, user_db, threshold_db):
    found = answer(
        plain_layers(np.full((1, 1, 4, 4), level_db)), None, user_db, detected, None, {"signal_kind": chosen}
    )
    assert found.as_metrics()["threshold_db"] == threshold_db
    assert ("was set for this survey" in found.threshold() and "None" not in found.threshold()) == (user_db is not None)


def test_the_share_counts_surveyed_ground_alone_and_silence_as_uncovered():
    layers, samples = survey()
    layers.rss_dbm[..., 43:] = -140  # never flown
    whole = answer(layers, samples, fence=shapely.box(*layers.grid.bounds_m))
    assert whole.headline().endswith(", but 28.3 % of the site is unknown")  # 17 of 60 columns
    found = whole.as_metrics()
    assert found["covered"] == pytest.approx(1 - (40 + 12) / (2 * SURVEYED_CELLS), abs=1e-4)
    assert (found["surveyed_share"], found["unheard_share"]) == pytest.approx((43 / 60, 12 / (2 * SURVEYED_CELLS)))
    assert [row["holes"] for row in found["altitudes"]] == [1, 1]


def test_ground_flown_under_another_transmitter_or_in_silence_is_surveyed():
    count = np.zeros((2, 1, 4, 60), int)
    count[0, ..., :20] = 1
    count[1, ..., 20:40] = 1
    position_m = np.c_[np.arange(202.5, 300, 5), np.full(20, 10), np.full(20, 50)]
    silent = Samples(np.zeros(20), position_m, np.full(20, np.nan), np.full(20, "flight"), transmitter_names=("pci0",))
    layers = plain_layers(np.full(count.shape, -80), count=count)
    fence = shapely.box(*layers.grid.bounds_m)
    in_transit = replace(silent, source=np.full(20, "transit"))
    assert answer(layers, silent, fence=fence).surveyed_share == 1
    assert answer(layers, in_transit, fence=fence).surveyed_share == pytest.approx(43 / 60)


@pytest.mark.parametrize(("cell_m", "reach_m"), [(0.08, 2), (1, 15), (5, 40), (20, 100), (50, 100)])
def test_the_reach_suits_a_room_a_field_and_a_town(cell_m, reach_m):
    layers = plain_layers(np.full((1, 1, 2, 101), -80), resolution_m=cell_m)
    assert answer(layers).survey.check.reach_m == reach_m


def test_wider_bounds_claim_no_more_ground_and_a_distant_altitude_is_unknown():
    areas = []
    for side in (100, 400):
        count = np.zeros((1, 3, side, side), int)
        count[0, 0, 20:80, 50] = 1
        layers = plain_layers(np.full(count.shape, -80), count=count, altitudes_m=[30, 40, 90])
        areas.append(answer(layers).survey.check.surveyed.sum((1, 2)).tolist())
    assert areas[0] == areas[1]
    assert areas[0][0] > areas[0][1] > areas[0][2] == 0
    low = Samples(np.zeros(1), np.array([[2.0, 2.0, 20.0]]), np.array([-80.0]), np.array(["flight"]))
    low = replace(low, transmitter_names=("pci0",))
    assert answer(plain_layers(np.full((1, 1, 9, 9), -80), altitudes_m=[120]), low).headline().startswith("No part")


def test_the_fence_and_buildings_are_no_part_of_the_site():
    rss_dbm = np.full((1, 1, 10, 10), -80)
    blocked = np.zeros((10, 10), bool)
    rss_dbm[..., 5:] = -130
    rss_dbm[..., :2, :] = -130
    blocked[:1] = True
    found = answer(plain_layers(rss_dbm), fence=shapely.box(0, 0, 25, 50), blocked=blocked)
    assert (found.share.covered, found.surveyed_share) == pytest.approx((8 / 9, 1))


@pytest.mark.parametrize(
    ("required", "verdict"), [(0.9, "pass"), (0.91, "undecided"), (0.96, "undecided"), (0.97, "fail")]
)
def test_the_verdict_needs_the_whole_interval(required, verdict):
    assert Share(0.93, 0.9, 0.96).verdict(required) == verdict


def test_the_interval_follows_the_draws_at_each_altitude():
    draws_dbm = np.full((20, 1, 2, 10, 10), -100.0)
    draws_dbm[::2, :, 1] = -120
    layers = plain_layers(np.broadcast_to([[[[-100]], [[-110]]]], (1, 2, 10, 10)), draws_dbm=draws_dbm)
    sure, unsure = answer(layers).survey.check.shares
    assert (sure.low, unsure.low, unsure.covered, unsure.high) == pytest.approx((1, 0, 0.5, 1))


def test_draws_that_agree_too_well_do_not_narrow_the_interval():
    layers = plain_layers(np.full((1, 1, 10, 10), -110))
    halves_dbm = np.broadcast_to([-100.0, -120.0] * 5, (20, 1, 1, 10, 10))
    assert answer(replace(layers, draws_dbm=halves_dbm)).share == answer(layers).share
    assert answer(layers).share.low < 0.3


def test_without_draws_the_interval_is_that_of_the_stated_correlation():
    rng = np.random.default_rng(1)
    chance = rng.uniform(size=(2, 14, 23))
    where = rng.uniform(size=(2, 14, 23)) < 0.7
    cells = np.argwhere(where)[:, 1:]
    deviation = np.sqrt(chance * (1 - chance))[where]
    expected = 1.645 * np.sqrt(deviation @ np.exp(-cdist(cells, cells) / 3) @ deviation) / where.sum()
    share = correlated_share(chance, where, 3)
    assert (share.covered - share.low, share.high - share.covered) == pytest.approx((expected, expected))


@pytest.mark.parametrize(("own_db", "words"), [(4.0, "better than"), (5.1, "about as well as"), (5.3, "worse than")])
def test_the_comparison_with_kriging_follows_the_numbers(own_db, words):
    checks = (PriorCheck(30, own_db, 5.0, 0.0, 1.0), None)
    assert words in comparison(held_out_errors(plain_layers(np.zeros((2, 1, 2, 2)), checks=checks), "flow"))


def test_a_map_with_33_db_of_error_says_so_and_passes_nothing():
    layers = plain_layers(np.full((1, 1, 4, 4), -70), checks=(PriorCheck(50, 33, 35, 0, 1),))
    found = answer(layers, settings={"required_share": 0.9})
    assert found.verdict == "undecided"
    assert "by 33 dB RMS" in found.judgement()
    assert next(answer(layers).cautions()).startswith("Do not rely on this map")


@pytest.mark.parametrize(("errors_db", "verdict"), [((3, 33), "pass"), ((33, 3), "undecided")])
def test_only_the_errors_of_transmitters_that_serve_bear_on_the_verdict(errors_db, verdict):
    checks = tuple(PriorCheck(50, error_db, 40, 0, 1) for error_db in errors_db)
    layers = plain_layers(np.broadcast_to([[[[-70]]], [[[-100]]]], (2, 1, 4, 4)), checks=checks)
    assert answer(layers, held_out=held_out_errors(layers, "flow"), settings={"required_share": 0.9}).verdict == verdict


def test_a_small_hole_is_not_rounded_away():
    assert [percent(share) for share in (1, 0.9997, 0.5, 0.0003, 0)] == ["100 %", "99.9 %", "50.0 %", "0.1 %", "0 %"]


@pytest.mark.parametrize(
    "values",
    [{"required_share": 95}, {"tiles": "javascript:{z}{x}{y}"}, {"tiles": "http://localhost/{z}/{x}"}],
)
def test_bad_settings_are_refused_by_name(values):
    with pytest.raises(RadiomapError, match=next(iter(values))):
        ReportSettings(**values)
