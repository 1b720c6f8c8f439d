import numpy as np
import pytest
from support.logs import assert_flight, degrees, mown, read, with_columns

from radiomap.logs import names_a_height_above_home

MAVLINK = dict(zip(("latitude", "longitude"), (degrees(mown()) * 1e7).round().astype(int).T, strict=True))
LOCAL = {"latitude": None, "longitude": None, "x": mown()[:, 0], "y": mown()[:, 1]}
UTM = LOCAL | {"x": mown()[:, 0] + 465_000, "y": mown()[:, 1] + 5_250_000}


def ids(value):
    return "+".join(value) if isinstance(value, dict) else None


@pytest.mark.parametrize(
    "columns",
    [
        MAVLINK | {"alt": 650_000, "relative_alt": 40_000},
        {"relative_alt": 40_000},
        {"rel_alt": 40},
        {"relative_alt_m": [40] * 59 + [2400]},
        {"altitude": 650, "height_agl_m": 40},
        {"relative_alt_cm": 4000},
        {"ground_elevation(feet)": 2000, "altitude_above_seaLevel(feet)": 2131, "height_above_takeoff(feet)": 131.23},
        {"HOME.height [ft]": 2000, "OSD.altitude [ft]": 2131, "OSD.height [ft]": 131.23},
        LOCAL | {"z": 40},
    ],
    ids=ids,
)
def test_a_height_with_a_certain_unit_and_reference_is_above_home(save, columns):
    measured = read(save(with_columns(**columns)))
    assert measured.above_home
    assert measured.levels.altitudes_m == pytest.approx([40], abs=0.01)
    assert list(columns)[-1] in measured.altitude_source


@pytest.mark.parametrize(
    "columns",
    [
        {"z": 650},
        {"z_m": 60},
        {"altitude_m": 40},
        {"Alt(m)": 40},
        {"height_agl": 100},
        {"rel_alt": 100, "speed(mph)": 9},
        {"relative_alt": 4000},
        {"relative_alt_m": 650},
        {"home_alt_m": 60},
        {"ground_height_m": 60},
        MAVLINK | {"relative_alt": 40},
        LOCAL | {"z": 650},
        LOCAL | {"z": -40},
        UTM | {"z": 60},
    ],
    ids=ids,
)
def test_any_other_height_is_not(save, columns):
    assert not read(save(with_columns(**columns))).above_home


def test_flags_settle_the_unit_and_the_reference(save):
    path = save(with_columns(height=100))
    assert "--altitude-unit" in read(path, altitude_reference="home").altitude_source
    assert not read(path, altitude_reference="home").above_home
    measured = read(path, altitude_unit="ft", altitude_reference="home")
    assert (measured.above_home, measured.levels.altitudes_m) == (True, (30.48,))
    assert not read(save(with_columns(rel_alt=40)), altitude_reference="sea").above_home


@pytest.mark.parametrize(
    "columns",
    [{"Ele": [0, 0, -89, 300], "Rud": 0}, {"Ele": [-500, 400]}, {"elevation": [5, 45], "azimuth": 90}],
    ids=ids,
)
def test_a_stick_or_an_angle_is_no_altitude(save, columns):
    measured = read(save(with_columns(**columns)))
    assert_flight(measured)
    assert np.isnan(measured.samples.position_m[:, 2]).all()


def test_a_name_alone_must_give_both():
    names = ["relative_alt_m", "height_agl_ft", "relative_alt", "z_m", "altitude_amsl_m"]
    assert [names_a_height_above_home(name) for name in names] == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("columns", "heading_deg"),
    [
        ({"compass_heading(degrees)": 270}, 270),
        ({"OSD.yaw": -90, "GIMBAL.yaw": 10}, 270),
        ({"hdg": 27_000}, 270),
        ({"heading_rad": -np.pi / 2}, 270),
        ({"yaw": 1.57}, np.nan),
        ({"course": 270}, np.nan),
    ],
    ids=ids,
)
def test_a_heading_is_degrees_from_north_or_unknown(save, columns, heading_deg):
    np.testing.assert_allclose(read(save(with_columns(**columns))).samples.heading_deg, np.full(60, heading_deg))
