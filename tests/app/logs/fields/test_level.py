import numpy as np
import pytest
from support.logs import assert_flight, levels, mown, read, rows_by_name, with_columns

from radiomap_core.errors import RadiomapError

TRUE_DB = levels(mown())
PERCENT = np.round(2 * (TRUE_DB + 100))


@pytest.mark.parametrize(
    "columns",
    [
        {"rssi": None, "signal": [3, 4, 2], "wifi_rx_dbm": TRUE_DB},
        {"rssi": None, "level": [4, 3], "gpsLevel": [5, 4], "lte_rsrp": TRUE_DB},
        {"rssi": None, "Signal": PERCENT, "measured signal": TRUE_DB},
        {"rssi": 0, "rx power dBm": TRUE_DB},
        {"rssi": TRUE_DB + 25, "RSRP": TRUE_DB},
        {"rssi": None, "1RSS(dB)": TRUE_DB, "2RSS(dB)": 0, "TPWR(mW)": [100, 250]},
        {"rssi": None, "motor power": PERCENT, "radio.rssi": TRUE_DB, "battery.level": PERCENT},
        {"signal": TRUE_DB},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_the_level_is_chosen_by_its_values_before_its_name(save, columns):
    assert_flight(read(save(with_columns(**columns))))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rssi": None, "signal": [1, 2, 3, 4]}, "signal bars"),
        ({"rssi": -100}, "constant at -100"),
        ({"rssi": [0] * 59 + [""]}, "constant at 0"),
        ({"rssi": None, "satellite signal": PERCENT, "wind level": PERCENT}, "no levels in wind level"),
    ],
)
def test_what_is_no_measurement_is_refused_with_the_flag(save, columns, message):
    with pytest.raises(RadiomapError, match=f"{message}.*--value-column"):
        read(save(with_columns(**columns)))


def test_a_named_column_is_mapped_whatever_it_holds(save):
    assert_flight(read(save(with_columns(rssi=-100)), value_column="rssi"), level_db=-100)


def test_a_column_to_each_transmitter_is_mapped_by_a_pattern(save):
    path = save(with_columns(rssi=None, rssi_hut=TRUE_DB, rssi_mast=[*TRUE_DB[:50] - 9, *[""] * 10]))
    with pytest.raises(RadiomapError, match=r"rssi_hut, rssi_mast.* \* "):
        read(path)
    samples = read(path, value_column="RSSI_*").samples
    assert samples.transmitter_names == ("rssi_hut", "rssi_mast")
    np.testing.assert_allclose(samples.rss_dbm.reshape(60, 2).T, [TRUE_DB, [*TRUE_DB[:50] - 9, *[np.nan] * 10]])


def test_each_listed_neighbour_is_a_reading_and_an_empty_slot_is_none(save):
    neighbours = {"n1_pci": [110, 7, ""], "n1_rsrp": [-91, -101, ""], "n1_rssi": -50}
    measured = read(save(with_columns(rssi=None, pci=409, rsrp=TRUE_DB, **neighbours)))
    levels_db = {name: measured.samples.rss_dbm[at].tolist() for name, at in rows_by_name(measured).items()}
    assert levels_db == {"409": TRUE_DB.tolist(), "110": [-91] * 20, "7": [-101] * 20}


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ({"rssi": None, "RSRP": TRUE_DB}, "lte_rsrp"),
        ({"rssi": None, "SS-RSRP": TRUE_DB}, "nr_rsrp"),
        ({"rssi": None, "RSRP": TRUE_DB, "NetworkMode": "5G"}, "nr_rsrp"),
        ({"rssi": None, "RSRP": TRUE_DB, "NetworkMode": "HSDPA"}, "dbm"),
        ({"rssi": None, "Power": TRUE_DB, "BSSID": "02:00:5e:10:00:01"}, "wifi"),
        ({"gateway": "hut"}, "lora"),
        ({}, "dbm"),
        ({"rssi": PERCENT}, "uncalibrated"),
        ({"rssi": None, "power_dbfs": TRUE_DB}, "uncalibrated"),
    ],
)
def test_the_kind_of_signal_is_told(save, columns, kind):
    assert read(save(with_columns(**columns))).signal_kind == kind
