"""The simulated receiver and the pushed signal."""

import numpy as np
import pytest

from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from uav_sim_bridge.interfaces import Reading
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.receivers.simulated import MapSignal, SimulatedReceiver
from uav_sim_bridge.settings.node import BridgeSettings

GRID = Grid((2, 50), 4.0, (0.0, -4.0))
# The mast reads -60 at 20 m and -80 at 40 m, and the roof -100 and -90.
SITE = Truth(GRID, np.multiply.outer([[-60, -80], [-100, -90]], np.ones(GRID.shape)), ("mast", "roof"), np.r_[20.0, 40])


@pytest.mark.parametrize(("rate_hz", "readings"), [(None, 49), (50.0, 1970)])
def test_the_simulated_receiver_reads_the_cell_it_is_in_with_the_noise_asked_for(rate_hz, readings):
    truth, now = Truth.single(GRID, np.tile(-10.0 * np.arange(50), (2, 1))), [0.0]
    settings = BridgeSettings(noise_db=2.0, sample_rate_hz=rate_hz)
    signal, errors = MapSignal(truth, settings, lambda: now[0], np.random.default_rng(0)), []
    for now[0] in np.linspace(0, 39.405, 100):
        for reading in signal.read(np.array([0.55 + 5 * now[0], 1, 30])):
            errors.append(reading.rss_dbm + 10 * ((0.55 + 5 * (now[0] - reading.age_s)) // 4))
    assert len(errors) == readings
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 2), abs=6 / np.sqrt(readings))


def test_every_transmitter_is_read_between_altitudes_and_none_under_the_floor_or_off_the_map():
    position_m = np.array([[1, 1, 25], [-1, 1, 25], [1, 1, 35]])
    samples = SimulatedReceiver(SITE, 0.0, -95, np.random.default_rng(0)).sample(np.arange(3.0), position_m)
    np.testing.assert_equal(samples.rss_dbm, [-65, np.nan, -75, -92.5])
    assert (samples.transmitter.tolist(), samples.time_s.tolist()) == ([0, 1, 0, 1], [0, 0, 2, 2])


def test_the_floor_applies_to_the_noisy_level():
    levels = SimulatedReceiver(SITE, 3.0, -103, np.random.default_rng(0)).levels_at(np.tile([1, 1, 20], (4000, 1)))
    assert np.isnan(levels).mean(0) == pytest.approx([0, 0.1587], abs=0.02)  # one deviation below the level
    assert np.nanmin(levels) >= -103


def test_the_signal_names_its_readings_and_its_floor_is_a_calibrated_level():
    settings = BridgeSettings(noise_db=0.0, offset_db=-10.0, initial=0.1)
    signal = MapSignal(SITE, settings, lambda: 0.0, np.random.default_rng(0), floor_db=-105)
    signal.read(np.array([1.0, 1, 20]))
    mast, roof = signal.read(np.array([6.0, 1, 20]))
    assert (mast, roof.transmitter, np.isnan(roof.rss_dbm)) == (Reading(-60, 0, "mast"), "roof", True)
    known = signal.known_before_take_off([20, 40])
    np.testing.assert_equal(known.rss_dbm, [-70, np.nan] * 10 + [-90, -100] * 10)


def test_pushed_levels_keep_their_name_and_age_and_a_garbled_name_is_a_fault():
    now = [10.0]
    signal = PushedSignal("a driver", lambda: now[0])
    signal.push(-60)
    signal.push(-70, " Zürich, 3 ", age_s=0.5)
    signal.push(-80, "two\nlines")
    now[0] = 11.0
    assert signal.read(np.zeros(3)) == [Reading(-60, 1), Reading(-70, 1.5, "Zürich, 3"), Reading(np.inf, 1)]
    assert "dropped 'two\\nlines'" in signal.describe()
