"""Ordinary flights of the PX4 vehicle and the mission against the stand-in, on a simulated clock."""

import numpy as np
import pytest
from support.rig import ALTITUDE_M, Px4Rig, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import read_samples
from radiomap_core.status import Phase
from uav_sim_bridge.simulation.autopilot.body import Conditions
from uav_sim_bridge.simulation.autopilot.parameters import FACTORY_PARAMETERS
from uav_sim_bridge.vehicles.autopilot.link import radio_level_dbm
from uav_sim_bridge.vehicles.px4.modes import Mode

FINISHED = ("the survey distance is flown", False)


def test_a_whole_flight_arms_takes_off_surveys_returns_and_lands(tmp_path):
    with Px4Rig(tmp_path, steps=60) as rig:
        rig.run(20)
        assert (rig.heard, rig.flight.status().reason) == ([], "ready; call start")
        rig.cruise()
        assert rig.position_m[2] == pytest.approx(ALTITUDE_M, abs=0.3)
        assert rig.mission.state.position_m == pytest.approx(rig.position_m, abs=0.3)
        assert complex(*rig.mission.state.velocity_mps[:2]) == pytest.approx(rig.body.velocity_mps, abs=0.3)
        rig.until(Phase.DONE)
    hold, arm, take_off, offboard, land = (176, 1, 4, 3), (400, 1, 0, 0), (176, 1, 4, 2), (176, 1, 6, 0), (176, 1, 4, 6)
    assert rig.commands == [hold, arm, take_off, offboard, land]
    assert (rig.airframe.armed, rig.mission.fault, rig.from_home_m < 1) == (False, False, True)


def test_setpoints_are_north_east_down(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.planner_answers = False
        rig.flight.start()
        rig.until(lambda: rig.position_m[2] > 5)
        assert rig.heard[-1]["vz"] == pytest.approx(-2)
        rig.flight.offer_path(np.array([(20.0, -10.0), (80.0, -10.0)]), 2, rig.stamp_ns())
        rig.until(lambda: rig.from_home_m > 30)
        east = rig.heard[-1]
    assert [east[key] for key in ("vx", "vy", "vz", "alt")] == pytest.approx((0, 5, 0, 488 + ALTITUDE_M), abs=0.01)
    assert east["lat_int"] / 1e7 == pytest.approx(47.397742, abs=1e-6)
    assert (east["lon_int"] / 1e7 - 8.545594) * 111_320 * np.cos(np.radians(47.4)) == pytest.approx(30, abs=1)


@pytest.mark.parametrize(("settings", "wanted_deg"), [({}, 200), ({"heading_deg": 10.0}, 10)])
def test_the_heading_is_held_in_a_wind_and_logged(tmp_path, settings, wanted_deg):
    with Px4Rig(tmp_path, conditions=Conditions(wind_mps=5), steps=40, **settings) as rig:
        rig.body.heading_deg = 200
        rig.flight.start()
        rig.until(Phase.LANDING)
        assert rig.body.heading_deg == pytest.approx(wanted_deg, abs=0.5)
    samples = read_samples(tmp_path / "samples.csv")
    assert samples[samples.source == "flight"].heading_deg == pytest.approx(wanted_deg, abs=0.5)


@pytest.mark.parametrize("link", [{"latency_s": 0.4}, {"jitter_s": 0.4}])
def test_a_slow_link_does_not_misplace_readings(tmp_path, link):
    """Each level is the true x at which it was read."""
    with Px4Rig(tmp_path, link=link) as rig:
        rig.endpoint.timesync_target = {}  # only an answer shows the least delay
        rig.radio_works = rig.planner_answers = False
        rig.flight.start()
        rig.until(Phase.CLIMBING)
        rig.flight.offer_path(np.array([(20.0, -10.0), (100.0, -10.0)]), 2, rig.stamp_ns() + 1000)
        rig.link.on_step = lambda: rig.signal.push(rig.position_m[0], age_s=-rig.dt_s)
        rig.until(lambda: rig.position_m[0] > 90)
    samples = read_samples(tmp_path / "samples.csv")
    cruising = samples[samples.rss_dbm > 40]
    assert len(cruising) > 100
    assert np.abs(cruising.position_m[:, 0] - cruising.rss_dbm).mean() < 0.4  # 0.4 s is 2 m


def test_a_dead_sik_link_is_not_heard_rather_than_its_last_level(tmp_path):
    with Px4Rig(tmp_path) as rig:
        levels = []
        rig.link.on_radio_status = lambda status: levels.append(radio_level_dbm(status))
        rig.run(1)
        rig.endpoint.radio_linked = False
        rig.run(1)
    assert levels == pytest.approx([-30, np.nan], abs=0.3, nan_ok=True)


@pytest.mark.parametrize("endurance_s", [200.0, 400.0])
def test_the_battery_reserve_is_there_after_landing(tmp_path, endurance_s):
    with Px4Rig(tmp_path, endurance_s=endurance_s, reserve=0.3, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.DONE)
    assert 0.3 <= rig.body.charge < 0.5
    assert "the battery" in rig.mission.reason


@pytest.mark.parametrize("altitude_m", [10.0, 80.0])
def test_a_battery_that_sags_at_take_off_does_not_end_the_survey(tmp_path, altitude_m):
    site, conditions = open_site(altitude_m=altitude_m), Conditions(sag=0.1, loaded=True)
    with Px4Rig(tmp_path, site=site, conditions=conditions, steps=40, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.RETURNING)
        assert (rig.mission.reason, rig.mission.fault) == FINISHED


def test_the_reserve_is_kept_when_a_failsafe_climbs_on_the_way_home(tmp_path):
    with Px4Rig(tmp_path, {"RTL_RETURN_ALT": 60.0, "RTL_CONE_ANG": 0}, endurance_s=300.0, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.RETURNING)
        rig.until(lambda: rig.from_home_m < 15)
        rig.airframe.rc_lost = True
        rig.until(lambda: rig.position_m[2] > 55)
        rig.until(Phase.DONE)
    assert rig.body.charge >= 0.25


@pytest.mark.parametrize("clock_rate", [0.95, 1.05])
def test_a_survey_flies_with_no_timesync_and_a_clock_that_is_five_percent_off(tmp_path, clock_rate):
    with Px4Rig(tmp_path, time_s=100.0, dt_s=0.1) as rig:
        rig.endpoint.clock_rate = clock_rate
        rig.run(3)
        rig.flight.start()
        rig.until(Phase.RETURNING)
        assert "TIMESYNC" not in rig.link.latest
        assert (rig.mission.surveyed_s > 95, rig.mission.fault) == (True, False)


def test_a_take_off_that_px4_ends_two_metres_early_is_no_takeover(tmp_path):
    with Px4Rig(tmp_path, {"NAV_MC_ALT_RAD": 2.0}, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.SURVEYING, within_s=30)


def test_a_reset_that_moves_only_the_heading_does_not_end_the_survey(tmp_path):
    with Px4Rig(tmp_path, steps=20) as rig:
        rig.flight.start()
        rig.until(Phase.CLIMBING)
        rig.run(1)
        rig.endpoint.resets += 1
        rig.body.heading_deg += 8
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == FINISHED


@pytest.mark.parametrize("seed", range(3))
def test_a_flight_survives_a_link_that_loses_a_third_of_all_messages(tmp_path, seed):
    with Px4Rig(tmp_path, link={"loss": 1 / 3, "latency_s": 0.1, "seed": seed}, steps=60) as rig:
        rig.run(10)
        rig.flight.start()
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == FINISHED


def test_a_refusal_to_arm_is_passed_on_and_never_forced(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.flight.start()
        rig.airframe.arming_fault = "compass inconsistent"
        rig.run(10)
        assert rig.mission.phase is Phase.WAITING
        assert "refused to arm (compass inconsistent)" in rig.mission.reason
        assert [command for command in rig.commands if command[0] == 400] == [(400, 1, 0, 0)]
        rig.airframe.arming_fault = ""
        rig.run(2)
        rig.cruise()


def test_in_passive_mode_we_map_and_suggest_and_send_nothing(tmp_path):
    with Px4Rig(tmp_path, FACTORY_PARAMETERS, site=open_site(altitude_m=3.0), passive=True) as rig:
        with pytest.raises(RadiomapError, match="passive"):
            rig.flight.start()
        first = rig.flight.request
        rig.airframe.switch(Mode.TAKEOFF)
        rig.airframe.arm()
        rig.run(25)
        assert rig.flight.request.mapped > first.mapped
        assert rig.flight.request.start_m == pytest.approx((20, -10), abs=0.1)
        rig.airframe.switch(Mode.LAND)
        rig.until(Phase.DONE)
    assert rig.heard == []
    assert (read_samples(tmp_path / "samples.csv").source == "flight").sum() > 40
