"""From a reading to a sample."""

import numpy as np
import pytest

from uav_sim_bridge.interfaces import Control, Reading, VehicleState
from uav_sim_bridge.mission.recorder import Recorder
from uav_sim_bridge.settings.node import BridgeSettings


def flying_east(recorder, times_s, **changes):
    for time_s in times_s:
        recorder.track(VehicleState(time_s, np.array([5 * time_s, 0, 30]), np.zeros(3), Control.OURS, **changes), False)


def test_a_reading_takes_the_position_at_its_own_time():
    recorder = Recorder(BridgeSettings(latency_s=1.0, offset_db=-3.0), 30)
    flying_east(recorder, np.arange(0, 10.1, 0.5))
    samples = recorder.place([Reading(-60, age_s=0.3), Reading(12.5)], 10.0)
    assert samples.position_m[:, 0] == pytest.approx([5 * 8.7, 5 * 9])
    assert (samples.rss_dbm.tolist(), samples.source.tolist()) == ([-63, 9.5], ["flight"] * 2)


def test_a_reading_waits_for_the_position_that_follows_it():
    recorder = Recorder(BridgeSettings(), 30)
    flying_east(recorder, [0, 0.5])
    assert recorder.place([Reading(-60)], 0.7) is None
    flying_east(recorder, [1.0])
    assert recorder.place([], 1.0).position_m[:, 0] == pytest.approx([3.5])


def test_faults_and_readings_without_a_position_are_counted_and_dropped():
    recorder = Recorder(BridgeSettings(), 30)
    flying_east(recorder, [1, 1.5, 6, 6.5])
    flying_east(recorder, [7], resets=1)
    no_level = [Reading(level, 0.8) for level in (np.inf, -np.inf, 2147483647)]
    before_the_track, in_the_gap, across_the_reset, good = (Reading(-60, 7 - t) for t in (0.5, 3, 6.8, 6.2))
    samples = recorder.place([*no_level, before_the_track, in_the_gap, across_the_reset, good], 7)
    assert (recorder.missing, recorder.unplaced, samples.time_s.tolist()) == (3, 3, [6.2])


def test_a_reading_keeps_its_transmitter_and_one_that_was_not_heard_is_a_sample():
    recorder = Recorder(BridgeSettings(offset_db=2.0), 30, flight=3)
    flying_east(recorder, [0, 0.5])
    samples = recorder.place([Reading(-60, 0.2, "mast"), Reading(np.nan, 0.2, "roof"), Reading(-70, 0.1, "mast")], 0.5)
    assert [samples.transmitter_names[number] for number in samples.transmitter] == ["mast", "roof", "mast"]
    np.testing.assert_equal(samples.rss_dbm, [-58, np.nan, -68])
    assert (samples.flight.tolist(), recorder.missing) == ([3, 3, 3], 1)


def test_link_figures_are_kept_without_the_offset_and_without_placeholders():
    recorder = Recorder(BridgeSettings(offset_db=2.0), 30)
    flying_east(recorder, [0, 0.5])
    real = {"sinr_db": -7.5, "rsrq_db": -12, "serving": 1}
    placeholders = {"sinr_db": -3276.8, "rsrq_db": 255, "serving": 0}
    samples = recorder.place([Reading(-60, 0.2, "a", real), Reading(-70, 0.2, "b", placeholders)], 0.5)
    np.testing.assert_equal(
        [samples.link["sinr_db"], samples.link["rsrq_db"], samples.link["serving"]],
        [[-7.5, np.nan], [-12, np.nan], [1, 0]],
    )


@pytest.mark.parametrize(
    ("yaws_deg", "heading_deg"),
    [((0, 0), 90), ((180, 180), 270), ((170, -150), 260), ((110, 80), 355), ((np.nan, np.nan), np.nan)],
)
def test_the_heading_is_clockwise_from_north_and_turns_the_short_way(yaws_deg, heading_deg):
    recorder = Recorder(BridgeSettings(), 30)
    for time_s, yaw_deg in zip([0, 0.5], yaws_deg, strict=True):
        flying_east(recorder, [time_s], yaw_rad=np.radians(yaw_deg))
    assert recorder.place([Reading(-60, 0.25)], 0.5).heading_deg == pytest.approx([heading_deg], nan_ok=True)


@pytest.mark.parametrize(
    ("altitudes_m", "source"),
    [([40], "transit"), ([32], "flight"), ([10, 50], "flight"), ([10, 26], "transit"), ([34, 50], "transit")],
)
def test_any_height_between_the_altitudes_is_mapped_and_no_other(altitudes_m, source):
    recorder = Recorder(BridgeSettings(), altitudes_m)
    flying_east(recorder, [0, 0.5])
    assert recorder.place([Reading(-60, 0.1)], 0.5).source.tolist() == [source]
