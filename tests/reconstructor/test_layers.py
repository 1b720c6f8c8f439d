"""Mapping readings into layers with the shipped weights, on fields whose truth is known in closed form or traced."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import load_file

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import load_truth
from radiomap_core.grid import Grid
from radiomap_core.resources import shipped
from radiomap_core.samples import FLIGHT, TRANSIT, Samples
from radiomap_core.scoring import rms
from radiomap_core.tails import chance_above
from radiomap_reconstructor.networks.weights import save_weights
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings

GRID = Grid((48, 48), 8.0)
SOURCE_M = (150.0, 230.0, 10.0)


def mapper(**values):
    return Reconstructor(ReconstructorSettings(threads=1, **values))


def free_space_db(position_m):
    return -15 - 20 * np.log10(np.linalg.norm(position_m - SOURCE_M, axis=-1))


def layer_db(altitude_m):
    return free_space_db(GRID.positions_m([altitude_m])[0])


def lanes(rows_by_altitude, grid=GRID):
    """(n, 3) positions along the given rows of cells, there and back."""
    ix = np.arange(grid.shape[1])
    legs = [
        np.c_[grid.centres_m(np.c_[0 * ix + iy, ix]), 0 * ix + z] for z, rows in rows_by_altitude.items() for iy in rows
    ]
    return np.vstack([leg[:: (-1) ** number] for number, leg in enumerate(legs)])


def heard(position_m, noise_db=1.0, levels_db=None):
    n = len(position_m)
    levels_db = free_space_db(position_m) if levels_db is None else levels_db
    return Samples(
        np.arange(n) * 1.0, position_m, np.random.default_rng(0).normal(levels_db, noise_db), np.full(n, FLIGHT)
    )


@pytest.mark.parametrize("altitudes_m", [[30, 55, 80], [55]])
@pytest.mark.parametrize("method", ["flow", "kriging"])
def test_an_unflown_altitude_lies_between_the_flown_ones(method, altitudes_m):
    samples = heard(lanes({30: range(2, 48, 7), 80: range(5, 48, 7)}), 0.5)
    layers = mapper(method=method).map_layers(samples, GRID, altitudes_m)
    error_db = rms(layers.rss_dbm[0, altitudes_m.index(55)] - layer_db(55))
    assert error_db < 0.7 * min(rms(layer_db(flown) - layer_db(55)) for flown in (30, 80))
    assert layers.count.sum() == len(samples)


def test_an_error_that_lasts_for_a_leg_stays_out_of_the_map():
    samples = heard(lanes({50: range(1, 48, 3)}))
    drift_db = 3 * np.sin(samples.time_s / 11) + 2 * np.sin(samples.time_s / 29)
    timed = replace(samples, rss_dbm=samples.rss_dbm + drift_db)
    with_clock, without = (
        rms(mapper().map_layers(s, GRID, [50]).rss_dbm[0, 0] - layer_db(50))
        for s in (timed, replace(timed, time_s=np.nan * timed.time_s))
    )
    assert with_clock < 0.6 * without


@pytest.mark.parametrize(("told", "offset_db", "above_db"), [("flight", 5, 2.5), ("time_s", 5, 2.5), ("flight", 8, 0)])
def test_an_offset_between_flights_leaves_no_stripes(told, offset_db, above_db):
    """One that a calibration explains is averaged. Beyond that, the map is the weaker flight's."""
    samples = heard(np.vstack([lanes({50: range(2, 48, 8)}), lanes({50: range(6, 48, 8)})]))
    second = np.arange(len(samples)) >= len(samples) / 2
    apart = {"flight": second.astype(int), "time_s": samples.time_s + 3600 * second}[told]
    samples = replace(samples, rss_dbm=samples.rss_dbm + offset_db * second, **{told: apart})
    error_db = mapper().map_layers(samples, GRID, [50]).rss_dbm[0, 0] - layer_db(50)
    assert error_db.mean() == pytest.approx(above_db, abs=0.5)
    assert abs(error_db[6::8].mean() - error_db[2::8].mean()) < 0.5


def edited_weights(folder, edit):
    """The path of the shipped weights after `edit` has had their arrays by name."""
    save_weights(path := folder / "edited.safetensors", "flow", edit(load_file(shipped("models/flow.safetensors"))), {})
    return str(path)


def test_the_right_position_helps_a_located_one_too_and_a_wrong_one_does_no_harm(tmp_path):
    samples = heard(lanes({30: [4, 16, 42], 60: [10, 45]}), 2)
    truth_db = np.array([layer_db(30), layer_db(60)])

    def error_db(place_m=None, weights=""):
        places = place_m and {"signal": place_m}
        return rms(mapper(weights=weights).map_layers(samples, GRID, [30, 60], None, places).rss_dbm[0] - truth_db)

    no_locator = edited_weights(tmp_path, lambda arrays: {k: v for k, v in arrays.items() if "locator" not in k})
    unplaced_db, located_db = error_db(weights=no_locator), error_db()
    assert error_db(SOURCE_M) < 0.75 * unplaced_db
    assert located_db < 0.9 * unplaced_db
    assert max(error_db((340, 40, 25)), error_db((-5000, 0, 0))) < 1.15 * located_db


@pytest.mark.parametrize("floor_db", [-75.0, None])
def test_a_dead_zone_is_never_shown_as_covered(floor_db):
    samples = heard(lanes({50: range(1, 48, 4)}))
    dead = np.hypot(*(samples.position_m[:, :2] - (300, 100)).T) < 60
    dropped = np.arange(len(samples)) % 50 == 25
    samples = replace(samples, rss_dbm=np.where(dead | (dropped & (floor_db is None)), np.nan, samples.rss_dbm))
    layers = mapper().map_layers(samples, GRID, [50], floor_db)
    chance, from_centre_m = (
        layers.coverage_probability(-73)[0],
        np.hypot(*(GRID.centres_m() - (300, 100)).transpose(2, 0, 1)),
    )
    assert chance[from_centre_m < 30].max() < 0.2
    assert chance[from_centre_m > 110].min() > 0.8
    assert (layers.unheard is None) == (floor_db is not None)
    assert floor_db is None or layers.rss_dbm[0, 0][from_centre_m < 30].max() < floor_db


@pytest.fixture(scope="module")
def traced():
    site = load_truth(shipped("models/sites/munich.npz"))
    position_m = lanes({z: range(5 + 10 * (k % 2), 64, 21) for k, z in enumerate(site.altitudes_m)}, site.grid)
    levels_db = site.levels_at(position_m)
    parts = [
        replace(heard(position_m, 2.5, row), transmitter_names=(name,))
        for row, name in zip(levels_db, site.transmitter_names, strict=True)
    ]
    samples = Samples.join(parts)
    places_m = np.load(shipped("models/sites/munich.npz"))["transmitters_m"]
    places = dict(zip(site.transmitter_names, map(tuple, places_m), strict=True))
    return site, replace(samples, rss_dbm=np.where(samples.rss_dbm < -90, np.nan, samples.rss_dbm)), places


def test_a_traced_site_is_mapped_better_than_by_kriging_with_honest_uncertainty(traced):
    site, samples, places = traced
    flow, kriging = (
        mapper(method=m).map_layers(samples, site.grid, site.altitudes_m, -90, places) for m in ("flow", "kriging")
    )
    ours_db, theirs_db = (np.maximum(layers.rss_dbm, -90) - np.maximum(site.rss_dbm, -90) for layers in (flow, kriging))
    assert rms(ours_db) < 0.95 * rms(theirs_db)
    assert 0.85 < np.mean((np.abs(ours_db) < 1.645 * flow.std_db)[np.maximum(site.rss_dbm, flow.rss_dbm) > -90]) < 0.95

    def surprise(layers):
        """Holes among the flyable cells that were given under 1 %, over the number that those chances promised."""
        limits_db = np.reshape([-80, -75, -70], (3, 1, 1, 1, 1))
        said = 1 - chance_above(limits_db, layers.rss_dbm, layers.std_db, layers.tails)
        sure = (said < 0.01) & ~np.array([site.blocked(5, altitude_m) for altitude_m in site.altitudes_m])
        return (site.rss_dbm < limits_db)[sure].sum() / said[sure].sum()

    # One missed shadow decides the figure of a single site, so it is only held against the Gaussian's.
    assert 0.2 < surprise(flow) < surprise(replace(flow, tails=None)) / 4


def test_the_right_buildings_make_a_better_map_and_wrong_ones_no_worse(traced):
    site, samples, places = traced
    quick = mapper(views=1, flow_steps=0)

    def error_db(buildings_m):
        layers = quick.map_layers(samples, site.grid, site.altitudes_m, -90, places, buildings_m=buildings_m)
        return rms(np.maximum(layers.rss_dbm, -90) - np.maximum(site.rss_dbm, -90))

    bare_db = error_db(None)
    assert error_db(site.height_m) < 0.985 * bare_db
    assert error_db(np.roll(site.height_m, (9, -7), (0, 1))) < 1.01 * bare_db


def test_the_flow_draws_about_as_many_cliffs_as_a_street_has(traced):
    site, *_ = traced
    position_m = lanes({60: range(2, 64, 5)}, site.grid)
    true_db = site.levels_at(position_m)[3]
    samples = heard(position_m, 2.5, true_db)
    samples = replace(samples, rss_dbm=np.where(samples.rss_dbm < -90, np.nan, samples.rss_dbm))
    flown, plain = (mapper(flow_steps=n).map_layers(samples, site.grid, [60], -90).draws_dbm for n in (3, 0))

    def cliffs(maps_db):
        return np.mean(np.abs(np.diff(np.maximum(maps_db, -90))) > 12)

    assert 0.5 < cliffs(flown) / cliffs(site.rss_dbm[3, 1]) < 2
    assert rms(flown - plain) > 0.3


@pytest.mark.parametrize("method", ["flow", "kriging"])
def test_draws_scatter_around_the_map_by_its_deviation_and_do_not_change_it(method):
    samples = heard(lanes({50: range(4, 48, 13)}), 2)
    few, many = (mapper(method=method, draws=n).map_layers(samples, GRID, [50]) for n in (0, 48))
    assert np.array_equal(few.rss_dbm, many.rss_dbm)
    assert many.draws_dbm.shape == (48, 1, 1, *GRID.shape)
    assert rms((many.draws_dbm - many.rss_dbm) / many.std_db) == pytest.approx(1, abs=0.25)


def test_draws_are_of_the_wanted_altitude_and_not_of_a_hidden_plane_under_it():
    layers = mapper(draws=32).map_layers(heard(lanes({20: range(2, 48, 7), 90: range(5, 48, 7)})), GRID, [90])
    assert rms(layers.draws_dbm.mean(0) - layers.rss_dbm) < 0.3


@pytest.mark.parametrize("method", ["flow", "kriging", "drue"])
@settings(max_examples=15)
@given(
    st.integers(0, 9999),
    st.sampled_from([0, 1, 3, 60, 400]),
    st.sampled_from([[np.nan], [20], [20, 21, 90]]),
    st.sampled_from([None, -70.0]),
)
def test_any_readings_give_finite_layers_and_are_all_counted(method, seed, n, altitudes_m, floor_db):
    rng, grid = np.random.default_rng(seed), Grid((9, 14), 5.0)

    def holed(values):
        return np.where(rng.random(n) < rng.choice([0, 0.3, 1]), np.nan, values)

    position_m = np.c_[rng.uniform(-5, 75, n), rng.uniform(0, 45, n), holed(rng.uniform(0, 120, n))]
    times_s, source = holed(1.7e9 + rng.integers(0, 3000, n)), rng.choice([FLIGHT, FLIGHT, TRANSIT], n)
    samples = Samples(
        times_s,
        position_m,
        holed(rng.normal(-65, 9, n)),
        source,
        rng.integers(0, 2, n),
        flight=rng.integers(0, 3, n),
        transmitter_names=("a", "b", "silent"),
    )
    layers = mapper(method=method).map_layers(samples, grid, altitudes_m, floor_db, {"a": (32.5, 22.5, 20.0)})
    assert np.isfinite([layers.rss_dbm, layers.std_db]).all()
    assert np.abs(layers.rss_dbm + 65).max() < 100
    usable = (
        (source != TRANSIT) & grid.contains(position_m[:, :2]) & (np.isfinite(samples.rss_dbm) | (floor_db is not None))
    )
    assert layers.count.sum() == usable.sum()


@pytest.mark.parametrize(
    ("altitudes_m", "draws", "cause"),
    [([], 0, "one or more"), (range(33), 0, "limit of 32"), (range(8), 1024, "--draws 128")],
)
def test_a_request_past_the_limits_is_refused(altitudes_m, draws, cause):
    with pytest.raises(RadiomapError, match=cause):
        mapper(draws=draws).map_layers(Samples.empty(), Grid((512, 512), 1.0), altitudes_m)


@pytest.mark.parametrize("place_m", [(1, 2), (1, 2, np.nan), "mast", None])
def test_a_malformed_position_is_refused_by_name_unless_nothing_was_heard_of_that_name(place_m):
    samples, kriging = heard(lanes({50: [9]})), mapper(method="kriging")
    assert np.isnan(kriging.map_layers(samples, GRID, [50], None, {"other": place_m}).transmitters_m).all()
    with pytest.raises(RadiomapError, match="position of signal"):
        kriging.map_layers(samples, GRID, [50], None, {"signal": place_m})


@pytest.mark.parametrize(
    ("altitudes_m", "floor_db", "places", "prior"),
    [
        ([50], None, {}, {"source"}),
        ([50], -200, {}, {"source"}),
        ([50], -60, {}, {"site_source"}),
        ([50, 70], None, {}, {"site_source"}),
        ([50], None, {"signal": SOURCE_M}, {"rays", "site_source"}),
    ],
)
def test_only_a_survey_of_one_plane_with_no_place_and_no_silence_is_flat(altitudes_m, floor_db, places, prior):
    samples, reconstructor, asked = heard(lanes({50: [9, 30]})[::6]), mapper(), set()  # too few to locate
    reconstructor._networks = {
        name: lambda x, name=name, network=network: asked.add(name) or network(x)
        for name, network in reconstructor._networks.items()
    }
    samples = replace(samples, rss_dbm=np.where(samples.rss_dbm < (floor_db or -200), np.nan, samples.rss_dbm))
    reconstructor.map_layers(samples, GRID, altitudes_m, floor_db, places)
    assert asked == prior
