import numpy as np
import pytest
from support.logs import HOME, assert_flight, degrees, levels, mown, read, with_columns

from radiomap_core.errors import RadiomapError

PLACES = [HOME, (-33.86, -70.65), (0.51, 32.58), (51.5, -0.12), (35.68, 139.76)]


def parts(angle):
    whole, minutes = divmod(abs(angle) * 60, 60)
    return int(whole), minutes


def letters(north, east):
    return "NS"[bool(north < 0)], "EW"[bool(east < 0)]


def nmea(angle, width):
    return "{:0{width}d}{:09.6f}".format(*parts(angle), width=width)


def dms(angle, letter, form):
    whole, minutes = parts(angle)
    return form.format(d=whole, m=minutes, M=int(minutes), s=minutes % 1 * 60, h=letter)


NOTATIONS = {
    "hemisphere columns": lambda n, e, ns, ew: {"lat": abs(n), "N/S": ns, "lon": abs(e), "E/W": ew},
    "words, far off": lambda n, e, ns, ew: {
        "GPSLatitudeRef": {"N": "North", "S": "South"}[ns],
        "GPSLongitudeRef": {"E": "East", "W": "West"}[ew],
        "GPSLatitude": abs(n),
        "GPSLongitude": abs(e),
    },
    "signs and hemispheres": lambda n, e, ns, ew: {"lat": n, "lat_dir": ns, "lon": e, "lon_dir": ew},
    "nmea": lambda n, e, ns, ew: {"lat": nmea(n, 2), "a": ns, "lon": nmea(e, 3), "b": ew},
    "nmea with letters": lambda n, e, ns, ew: {"lat": nmea(n, 2) + ns, "lon": nmea(e, 3) + ew},
    "spaced minutes": lambda n, e, ns, ew: {"lat": dms(n, ns, "{h}{d} {m:.6f}"), "lon": dms(e, ew, "{h}{d} {m:.6f}")},
    "colons": lambda n, e, ns, ew: {"lat": dms(n, ns, "{d}:{M}:{s:.4f}{h}"), "lon": dms(e, ew, "{d}:{M}:{s:.4f}{h}")},
    "minutes apart": lambda n, e, ns, ew: {
        **dict(zip(("lat_deg", "lat_min"), parts(n), strict=True), ns=ns),
        **dict(zip(("lon_deg", "lon_min"), parts(e), strict=True), ew=ew),
    },
    "named scale": lambda n, e, *_: {"latitudeE7": round(n * 1e7), "longitudeE7": round(e * 1e7)},
    "meshtastic": lambda n, e, *_: {"latitude_i": round(n * 1e7), "longitude_i": round(e * 1e7)},
    "garmin": lambda n, e, *_: {"position_lat": round(n / 180 * 2**31), "position_long": round(e / 180 * 2**31)},
    "edgetx": lambda n, e, *_: {"GPS": f"{n:.8f} {e:.8f}"},
    "bracketed": lambda n, e, *_: {"location": f'"({n:.8f}, {e:.8f})"'},
    "longitude first": lambda n, e, *_: {"lon_lat": f"{e:.8f};{n:.8f}"},
    "wkt": lambda n, e, *_: {"anything": f"POINT Z ({e:.8f} {n:.8f} 30)"},
    "one cell with letters": lambda n, e, ns, ew: {
        "pos": dms(n, ns, "{d}°{m:.6f}'{h} ") + dms(e, ew, "{d}°{m:.6f}'{h}")
    },
    "beside home": lambda n, e, *_: {"HOME.latitude": 10.5, "HOME.longitude": 9.5, "OSD.lat": n, "OSD.lon": e},
    "beside a fixed node": lambda n, e, *_: {"lat": 10.5, "lon": 9.5, "rx lat": n, "rx long": e},
}


def log(notation, home=HOME):
    cells = [notation(*place, *letters(*place)) for place in degrees(mown(), home)]
    return with_columns(latitude=None, longitude=None, **{name: [row[name] for row in cells] for name in cells[0]})


def assert_at(measured, home, degree=2e-7):
    found = measured.anchor.to_geographic(measured.samples.position_m[:, :2])
    np.testing.assert_allclose(found, degrees(mown(), home), rtol=0, atol=degree)
    np.testing.assert_allclose(measured.samples.rss_dbm, levels(mown()))


@pytest.mark.parametrize("home", PLACES[1:])
@pytest.mark.parametrize("notation", NOTATIONS)
def test_a_place_is_the_same_in_any_notation(save, notation, home):
    assert_at(read(save(log(NOTATIONS[notation], home))), home)


@pytest.mark.parametrize(("scale", "flag"), [(1e6, "e6"), (1e5, "e5")])
def test_a_scale_that_could_be_another_is_asked_for(save, scale, flag):
    path = save(log(lambda n, e, *_: {"lat": round(n * scale), "lon": round(e * scale)}))
    with pytest.raises(RadiomapError, match="--degrees"):
        read(path)
    assert_at(read(path, degrees=flag), HOME, 1 / scale)


def test_the_order_of_bare_coordinates_is_asked_for_unless_one_is_no_latitude(save):
    def geojson_order(north, east, *_):
        return {"coordinates": f"{east:.8f} {north:.8f}"}

    assert_at(read(save(log(geojson_order, PLACES[-1]))), PLACES[-1])
    with pytest.raises(RadiomapError, match="--position-order"):
        read(path := save(log(geojson_order)))
    assert_at(read(path, position_order="lon-lat"), HOME)


def test_two_moving_positions_need_a_choice(save):
    path = save(log(lambda n, e, *_: {"sender lat": n + 0.01, "sender long": e, "rx lat": n, "rx long": e}))
    with pytest.raises(RadiomapError, match=r"sender lat.*--lat-column"):
        read(path)
    assert_at(read(path, lat_column="rx lat"), HOME)


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_names_of_several_words_are_read_in_any_letter_case(tmp_path, case):
    """A database's export loses the capitals that part the words."""
    latitude, longitude = degrees(mown()).T
    columns = {
        "GatewayLatitude": latitude + 0.01,
        "GatewayLongitude": longitude,
        "CurrentLatitude": latitude,
        "CurrentLongitude": longitude,
        "AltitudeFeet": 100,
    }
    path = tmp_path / "log.csv"
    path.write_text(with_columns(latitude=None, longitude=None, **{case(k): v for k, v in columns.items()}))
    assert_flight(measured := read(path))
    np.testing.assert_allclose(measured.samples.position_m[:, 2], 30.48)


@pytest.mark.parametrize(
    ("name", "values"),
    [("transmitter", ["west"]), ("sector", ["east", "west"]), ("heading", ["W"]), ("side", ["E", "W"])],
)
def test_compass_words_beside_a_longitude_are_no_hemisphere_if_they_mean_something_else(save, name, values):
    lines = [f"rssi,lat,lon,{name}"]
    for row, (level, (north, east)) in enumerate(zip(levels(mown()), degrees(mown()), strict=True)):
        lines.append(f"{level},{north:.8f},{east:.8f},{values[row % len(values)]}")
    assert_flight(read(save("\n".join(lines)), mix=True))
