import numpy as np
import pytest
from support.logs import mown, read, rows, with_columns

from radiomap_core.errors import RadiomapError

GPS_NOISE_M = np.random.default_rng(0).normal(0, 2, 60)
CLIMB_M = [0] + [60] * 59


def heights_by_flight(measured):
    samples = measured.samples
    return [np.median(samples.position_m[samples.flight == each, 2]) for each in np.unique(samples.flight)]


@pytest.mark.parametrize(
    ("valley", "hill"),
    [
        ({"rel_alt_m": 60, "alt_msl_m": 660 + GPS_NOISE_M}, {"rel_alt_m": 60, "alt_msl_m": 740 + GPS_NOISE_M}),
        ({"relative_alt": 60_000, "alt": 660_000}, {"relative_alt": 60_000, "alt": 740_000}),
        ({"height_agl_m": 60, "altitude": 660}, {"OSD.height [ft]": 196.85, "OSD.altitude [ft]": 2427.8}),
        ({"rel_alt_m": 60, "alt_msl_m": 660}, {"alt_msl_m": 740}),
    ],
)
def test_flights_from_a_valley_and_a_hill_are_joined_by_their_heights_above_the_sea(save, valley, hill):
    measured = read(save(with_columns(**hill), "hill.csv"), save(with_columns(**valley), "valley.csv"))
    assert heights_by_flight(measured) == pytest.approx([140, 60], abs=0.1)
    assert measured.levels.altitudes_m == pytest.approx([60, 140], abs=0.1)
    assert measured.above_home
    assert "take-off at 600 m" in measured.altitude_source


def test_a_second_take_off_within_a_log_is_another_flight_and_a_glitch_is_not(save):
    sea_m = np.r_[660 + GPS_NOISE_M, 740 + GPS_NOISE_M]
    sea_m[[7, 8, 90]] = 300
    measured = read(save(with_columns(rows(np.r_[mown(), mown()]), rel_alt_m=60, alt_msl_m=sea_m)))
    assert measured.samples.flight.tolist() == [0] * 60 + [1] * 60
    assert measured.samples.position_m[:, 2] == pytest.approx([60] * 60 + [140] * 60, abs=0.5)


def test_a_days_drift_of_gps_and_heights_over_the_terrain_are_left_alone(save):
    days = [save(with_columns(rel_alt_m=60, alt_msl_m=sea_m), f"{sea_m}.csv") for sea_m in (660, 667)]
    assert heights_by_flight(read(*days)) == [60, 60]
    slopes = [with_columns(height_agl_m=60, alt_msl_m=sea_m + np.arange(60)) for sea_m in (660, 760)]
    assert heights_by_flight(read(save(slopes[0], "a.csv"), save(slopes[1], "b.csv"))) == [60, 60]


def test_heights_that_cannot_be_joined_are_refused(save):
    here = save(with_columns(rel_alt_m=CLIMB_M), "here.csv")
    near = save(with_columns(rows(mown() + 20), rel_alt_m=CLIMB_M), "near.csv")
    far = save(with_columns(rows(mown() + 300), rssi=[-70, -71], rel_alt_m=CLIMB_M), "far.csv")
    assert heights_by_flight(read(here, near)) == [60, 60]
    with pytest.raises(RadiomapError, match=r"424 m apart.*--altitude-reference home"):
        read(here, far)
    assert heights_by_flight(read(here, far, altitude_reference="home")) == [60, 60]
    with pytest.raises(RadiomapError, match="above the sea only"):
        read(here, save(with_columns(alt_msl_m=62), "sea.csv"))
    both = [save(with_columns(rel_alt_m=60, alt_msl_m=sea_m), f"{sea_m}.csv") for sea_m in (660, 740)]
    with pytest.raises(RadiomapError, match=r"here.csv does not say"):
        read(here, *both)
