import pytest
from pyproj import Geod

from radiomap_core.errors import RadiomapError
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.geo.geodesy import Anchor

HEADER = "transmitter,x_m,y_m,z_m\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "mast,10.5,-20,30\nBarn, north,0,0,2\n",
        'Sites\n\nName;Z (m);X (m);Y (m)\nmast;30;10,5;-20\n"Barn, north";2;0;0\n'.encode("utf-16"),
    ],
)
def test_metres_are_read_however_they_are_saved(save, content):
    assert read_transmitters(save(content), None) == {"mast": (10.5, -20, 30), "Barn, north": (0, 0, 2)}


def test_degrees_and_feet_come_in_the_maps_frame(save):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(8.5, 47.4, 90, 500)
    path = save(f"transmitter,latitude,longitude,height_ft\nmast,{latitude},{longitude},100\n")
    assert read_transmitters(path, Anchor(47.4, 8.5))["mast"] == pytest.approx((500, 0, 30.48), abs=0.01)
    with pytest.raises(RadiomapError, match="--anchor"):
        read_transmitters(path, None)


def test_names_take_the_spelling_of_the_readings(save):
    path = save(HEADER + "409.0,1,1,1\nAA-BB-CC-00-11-22,2,2,2\n")
    assert list(read_transmitters(path, None, ["aa:bb:cc:00:11:22", "110", "409"])) == ["409", "aa:bb:cc:00:11:22"]
    assert read_transmitters(save(HEADER + "mast,1,2,3\n"), None, ["signal"]) == {"signal": (1, 2, 3)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "sektor_b,1,2,3\n", "sektor_b.*nearest is sector_b"),
        (HEADER + "roof,1,2,3\nroof,1,2,4\n", "two places"),
        (HEADER + "roof,1,,3\n", "roof.*lacks"),
        ("transmitter,x_m,y_m\nroof,1,2\n", "needs transmitter,x_m,y_m,z_m"),
    ],
)
def test_a_refusal_names_the_row(save, content, message):
    with pytest.raises(RadiomapError, match=message):
        read_transmitters(save(content), None, ["sector_a", "sector_b", "roof"])
