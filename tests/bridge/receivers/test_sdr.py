"""SDRs: rtl_power against a stand-in with its arithmetic, and both programs against scripted rows."""

import json
import math
import sys
from pathlib import Path

import pytest
from support.radios import FAULT, HERE, assert_levels, levels_by_name, says

RTL_POWER = Path(__file__).parents[2] / "support" / "rtl_power.py"


def rtl_power(*carriers):
    return f"CARRIERS='{json.dumps(carriers)}' exec '{sys.executable}' '{RTL_POWER}' \"$@\""


def carrier_db(amplitude, tuning_hz=212_500):
    """rtl_power multiplies samples by 256, and divides their power by the width of a tuning."""
    return 10 * math.log10((256 * amplitude) ** 2 / tuning_hz)


def test_rtl_power_is_linear_up_to_full_scale_and_warns_near_it(start):
    amplitudes = [2, 12, 40, 120]
    signal = start([rtl_power([915.03, a]) for a in amplitudes], radio="rtl_power", radio_frequency_mhz=915)
    assert levels_by_name(signal) == {"914.9-915.1 MHz": pytest.approx(list(map(carrier_db, amplitudes)), abs=0.2)}
    assert "lower radio_gain_db" in signal.describe()


# The last column is the tuning of a range that is 1/16 wider than the band, or 0.5 MHz.
@pytest.mark.parametrize(("width_mhz", "tuning_hz"), [(0.01, 10_625), (0.2, 212_500), (2, 2_125_000), (20, 2_562_500)])
def test_rtl_power_reads_a_carrier_in_the_middle_of_the_band_in_full(start, width_mhz, tuning_hz):
    signal = start([rtl_power([915, 30])], radio="rtl_power", radio_frequency_mhz=915, radio_bandwidth_mhz=width_mhz)
    assert list(levels_by_name(signal).values()) == [[pytest.approx(carrier_db(30, tuning_hz), abs=0.2)]]
    assert "radio_gain_db" not in signal.describe()


def test_the_receivers_own_offset_is_no_signal_in_a_band_that_spans_a_tunings_centre(start):
    sweeps = [f"OFFSET={offset} {rtl_power()}" for offset in (0, 4)]
    signal = start(sweeps, radio="rtl_power", radio_frequency_mhz=915, radio_bandwidth_mhz=5)
    without, with_offset = levels_by_name(signal)["912.5-917.5 MHz"]
    assert with_offset == pytest.approx(without, abs=0.3)


def test_a_carrier_on_the_edge_is_shared_evenly_and_dated_to_the_middle_of_its_interval(start):
    signal = start(
        [rtl_power([868.2, 30])], radio="rtl_power", radio_bands_mhz=["868-868.2", "868.2-868.4"], radio_period_s=5
    )
    lower, upper, stopped = signal.read(HERE)
    assert [lower.rss_dbm, upper.rss_dbm] == pytest.approx([carrier_db(30) - 3.01] * 2, abs=0.3)
    assert lower.age_s >= stopped.age_s + 2.5


def test_rtl_power_keeps_neighbouring_bands_apart_and_visits_distant_ones_in_turn(start, tmp_path):
    air = rtl_power([433.9, 10], [868.17, 80], [868.3, 1.5], [869.5, 10])
    signal = start(
        [air] * 2, radio="rtl_power", radio_bands_mhz=["868.2-868.4", "868:868.2", "433-435 MHz", "869.4-869.6"]
    )
    amplitudes = {"433-435 MHz": 10, "868-868.2 MHz": 80, "868.2-868.4 MHz": 1.5, "869.4-869.6 MHz": 10}
    assert levels_by_name(signal) == {name: [pytest.approx(carrier_db(a), abs=0.3)] for name, a in amplitudes.items()}
    assert all(call.endswith(" -1 -") for call in (tmp_path / "calls").read_text().splitlines())


@pytest.mark.parametrize(
    "damage", ["sed 2d", "sed '$d'", "sed '2s/64, [^,]*/64, -1.#J/'", "sed '2s/64, [^,]*/64, nan/'"]
)
def test_a_damaged_sweep_gives_no_level_and_the_next_one_does(start, damage):
    sweep = rtl_power([915, 30]).replace("exec ", "")
    script = f"echo 'Tuner gain set to 19.70 dB.'; {sweep} | {damage}; {sweep} | sed s/10:00:01/10:00:02/"
    signal = start([script], radio="rtl_power", radio_frequency_mhz=915, radio_bandwidth_mhz=5)
    assert levels_by_name(signal) == {"912.5-917.5 MHz": [pytest.approx(carrier_db(30, 2_656_250), abs=0.2)]}
    assert "1 read, 0 silent, 2 missing" in signal.describe()


def row(second, low_mhz, high_mhz, *levels):
    step = 1e6 * (high_mhz - low_mhz) / len(levels)
    head = f"2025-03-01, 10:00:{second:02}, {low_mhz * 1e6:.0f}, {high_mhz * 1e6:.0f}, {step:.2f}, 64"
    return ", ".join([head, *map(str, levels)])


def test_hackrf_rows_out_of_order_are_averaged_over_the_period(start, tmp_path):
    def sweep(db):
        return [row(0, low, low + 5, *[db if low < 2412 else 40] * 5) for low in (2402, 2412, 2407, 2417)]

    pause = "sleep 2\n"
    script = says("\n".join(sweep(-60) + sweep(-70))) + pause + says(sweep(0)[0])
    signal = start([script], radio="hackrf_sweep", radio_frequency_mhz=2407, radio_bandwidth_mhz=10, radio_period_s=0.5)
    assert_levels(signal, [10 * math.log10(10 * (1e-6 + 1e-7) / 2), FAULT])
    assert "-f 2402:2412 -w 312500 -l 16 -g 20\n" in (tmp_path / "calls").read_text()


def test_hackrf_sweeps_each_band_once_and_shares_bins_at_its_edges(start, tmp_path):
    sweep = [row(0, 868, 873, 0, 10, 20, 30, 40), row(0, 2402, 2407, *[-30] * 5), row(0, 2417, 2422, *[-50] * 5)]
    script = says("\n".join(sweep)) + "sleep 1\n" + says(sweep[0])
    bands = ["868.5-870.25", "2402-2404", "2418-2422"]
    signal = start([script], radio="hackrf_sweep", radio_bands_mhz=bands, radio_period_s=0.5)
    powers = dict(zip(bands, [0.5 + 10 + 25, 2e-3, 4e-5], strict=True))
    assert levels_by_name(signal) == {f"{b} MHz": [pytest.approx(10 * math.log10(p))] for b, p in powers.items()}
    assert "-f 868:871 -f 2402:2422 -w 54688 " in (tmp_path / "calls").read_text()
