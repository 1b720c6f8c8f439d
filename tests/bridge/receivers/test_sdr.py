"""SDRs: rtl_power against a stand-in with its arithmetic, and hackrf_sweep against scripted rows."""

import json
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.radios import HERE, levels_by_name

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers import hackrf_sweep, make_radio
from uav_sim_bridge.receivers.observations import Fault, Level
from uav_sim_bridge.receivers.program import ProgramError
from uav_sim_bridge.settings.radio import RadioSettings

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


R820T = "Found Rafael Micro R820T tuner;Tuner gain set to 19.70 dB.;[R82XX] PLL not locked!"  # as a sound one starts


def saying(lines, *carriers):
    return "".join(f"echo '{line}' >&2; " for line in lines.split(";")) + rtl_power(*carriers)


@pytest.mark.parametrize(
    ("said", "mhz", "trouble"),
    [
        (R820T, 915, ""),
        ("Found Rafael Micro R828D tuner;RTL-SDR Blog V4 Detected", 14, ""),
        (R820T, 1900, "reaches 24-1766 MHz"),
        (R820T + ";[R82XX] PLL not locked!", 1600, "did not lock"),
        ("Found Elonics E4000 tuner;Tuner gain set to 19.00 dB.;[E4K] PLL not locked for 1090000000 Hz!", 1090, "lock"),
    ],
)
def test_rows_from_a_tuner_that_is_not_on_the_band_are_no_levels(start, said, mhz, trouble):
    signal = start([saying(said, [mhz, 30])], radio="rtl_power", radio_frequency_mhz=mhz)
    assert bool(levels_by_name(signal)) == (not trouble)
    assert trouble in signal.describe()


def test_a_band_out_of_reach_does_not_stop_the_others(start):
    signal = start([saying(R820T, [915, 30])] * 2, radio="rtl_power", radio_bands_mhz=["14-14.2", "914.9-915.1"])
    assert list(levels_by_name(signal)) == ["914.9-915.1 MHz"]
    assert "not 14-14.2 MHz" in signal.describe()


def test_a_band_that_no_rtl_sdr_reaches_is_refused():
    with pytest.raises(RadiomapError, match=r"no RTL-SDR reaches 2437\.1 MHz"):
        make_radio(RadioSettings(radio="rtl_power", radio_frequency_mhz=2437))


def row(low_mhz, *levels):
    """Five bins of 1 MHz, as hackrf_sweep prints them."""
    head = f"2025-03-01, 10:00:00.123456, {low_mhz}000000, {low_mhz + 5}000000, 1000000.00, 20"
    return ", ".join([head, *map(str, levels)])


@pytest.fixture
def hackrf(monkeypatch):
    """The arguments, and the first period's levels, of a hackrf_sweep that prints these rows at these times."""

    def run(timed_rows, **settings):
        clock, called = SimpleNamespace(monotonic=None), []
        monkeypatch.setattr(hackrf_sweep, "time", clock)

        def lines(*arguments):
            called.append(" ".join(arguments))
            for time_s, line in timed_rows:
                clock.monotonic = lambda time_s=time_s: time_s
                yield line

        settings = RadioSettings(radio="hackrf_sweep", radio_period_s=0.5, **settings)
        observations = hackrf_sweep.observe(settings, SimpleNamespace(lines=lines))
        levels = [next(observations) for _ in settings.bands_hz]
        with pytest.raises(ProgramError, match="stopped"):
            next(observations)
        return called[0], levels

    return run


def test_hackrf_rows_out_of_order_are_averaged_over_the_period(hackrf):
    def sweep(time_s, db):
        return [(time_s, row(low, *[db if low < 2412 else 40] * 5)) for low in (2402, 2412, 2407, 2417)]

    rows = sweep(10.0, -60) + sweep(10.4, -70) + sweep(10.6, 0)
    arguments, levels = hackrf(rows, radio_frequency_mhz=2407, radio_bandwidth_mhz=10)
    assert levels == [Level(pytest.approx(10 * math.log10(10 * (1e-6 + 1e-7) / 2)), "2402-2412 MHz", 10.2)]
    assert arguments == "-f 2402:2412 -w 312500 -l 16 -g 20"


def test_a_bad_bin_spoils_only_its_own_band(hackrf):
    line = row(868, 0, "-nan(ind)", 20, 30, 40)
    _, (bad, good) = hackrf([(0, line), (1, line)], radio_bands_mhz=["869-870", "870-871"])
    assert (type(bad), good.db) == (Fault, pytest.approx(20))


def test_hackrf_sweeps_each_band_once_and_shares_bins_at_its_edges(hackrf):
    sweep = [row(868, 0, 10, 20, 30, 40), row(2402, *[-30] * 5), row(2417, *[-50] * 5)]
    powers = {"868.5-870.25": 0.5 + 10 + 25, "2402-2404": 2e-3, "2418-2422": 4e-5}
    arguments, levels = hackrf([(0, line) for line in sweep] + [(1, sweep[0])], radio_bands_mhz=list(powers))
    assert levels == [Level(pytest.approx(10 * math.log10(power)), f"{band} MHz", 0) for band, power in powers.items()]
    assert arguments.startswith("-f 868:871 -f 2402:2422 -w 54688 ")
