import numpy as np
import pytest
import shapely
from support.rig import ALTITUDE_M, GRID, Rig, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import read_samples
from radiomap_core.status import Phase

FENCE = shapely.box(-48, -68, 108, 48) - shapely.box(30, -30, 50, 30)


def commanded(rig):
    return np.array([setpoint.position_m for setpoint in rig.vehicle.setpoints])


def test_a_flight_climbs_flies_its_steps_and_lands_at_home(tmp_path):
    with Rig(tmp_path, steps=100) as rig:
        rig.until(Phase.RETURNING)
        level_m = np.hypot(*np.diff(commanded(rig)[:, :2], axis=0).T).sum()
        rig.until(Phase.DONE)
    flown = [Phase.STARTING, Phase.CLIMBING, Phase.SURVEYING, Phase.RETURNING, Phase.LANDING, Phase.DONE]
    assert rig.phases[-6:] == flown
    assert level_m == pytest.approx(400 - 3, abs=4)  # it turns home a braking distance early
    assert rig.vehicle.truly.position_m == pytest.approx([0, 0, 0], abs=0.05)
    assert not rig.mission.fault


def test_the_vehicle_keeps_its_limits_and_stays_near_the_path(tmp_path):
    with Rig(tmp_path, steps=150, speed_mps=8.0, acceleration_mps2=3.0, climb_mps=1.5) as rig:
        states = []
        rig.until(lambda: rig.now_s and (states.append(rig.vehicle.truly) or rig.mission.phase is Phase.LANDING))
    velocity = np.array([state.velocity_mps for state in states])
    assert 7.9 < np.linalg.norm(velocity, axis=1).max() <= 8 + 1e-9
    assert np.abs(velocity[:, 2]).max() <= 1.5 + 1e-9
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() <= 3 * rig.dt_s + 1e-9
    positions = shapely.points([state.position_m[:2] for state in states[::5]])
    assert shapely.distance(shapely.LineString(commanded(rig)[:, :2]), positions).max() < 0.5


def test_take_off_and_landing_readings_are_logged_and_not_mapped(tmp_path):
    with Rig(tmp_path, steps=30) as rig:
        rig.until(Phase.DONE)
    samples = read_samples(tmp_path / "samples.csv")
    flight, transit = samples[samples.source == "flight"], samples[samples.source == "transit"]
    assert flight.position_m[:, 2] == pytest.approx(ALTITUDE_M, abs=0.5)
    assert transit.time_s.min() < flight.time_s.min() < flight.time_s.max() < transit.time_s.max()
    assert np.abs(transit.position_m[:, :2]).max() < 1
    assert rig.flight.store.mapped == len(flight)


@pytest.mark.parametrize("delay_s", [2.0, 6.0])
def test_the_vehicle_keeps_flying_while_the_next_plan_is_computed(tmp_path, delay_s):
    with Rig(tmp_path, steps=250, seed=1) as rig:
        rig.delay_s = delay_s
        rig.cruise()
        speeds = []
        rig.until(lambda: speeds.append(rig.speed_mps) or rig.mission.phase is Phase.RETURNING)
    assert np.mean(np.array(speeds) < 0.1) < 0.01
    assert rig.refusals == []


def test_a_silent_planner_leads_to_a_hold_and_then_a_return(tmp_path):
    with Rig(tmp_path, planner_wait_s=10.0) as rig:
        rig.cruise()
        rig.planner_alive = False
        assert rig.until(Phase.HOLDING) < 0.1
        rig.run(4)
        assert rig.speed_mps < 0.1
        assert rig.until(Phase.RETURNING) == pytest.approx(6, abs=0.2)
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == ("the planner is silent", True)
    assert rig.from_home_m < 0.1


def test_the_survey_goes_on_when_the_planner_comes_back_in_time(tmp_path):
    with Rig(tmp_path, steps=60) as rig:
        rig.cruise()
        rig.planner_alive = False
        rig.run(20)
        rig.planner_alive = True
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == ("the survey distance is flown", False)


@pytest.mark.parametrize("answer", ["nothing", "a path off the map"])
def test_a_live_planner_without_a_usable_path_leads_to_a_return(tmp_path, answer):
    with Rig(tmp_path, planner_wait_s=5.0) as rig:
        rig.cruise()
        rig.planner_answers = answer != "nothing"
        rig.answer = lambda request: rig.flight.offer_path(np.array([request.start_m, (900, 0)]), 2, request.stamp_ns)
        rig.until(Phase.DONE, within_s=200)
    assert rig.mission.reason == "the planner has given no path"
    assert GRID.contains(commanded(rig)[:, :2]).all()


def test_a_one_pose_answer_ends_the_survey(tmp_path):
    with Rig(tmp_path) as rig:
        rig.cruise()
        rig.answer = lambda request: rig.flight.offer_path(np.array([request.start_m]), 1, request.stamp_ns)
        rig.until(Phase.DONE, within_s=200)
    assert (rig.mission.reason, rig.mission.fault) == ("the planner has nothing more to fly", False)


def test_a_blind_vehicle_without_an_autopilot_holds_until_it_can_be_guided_home(tmp_path):
    with Rig(tmp_path) as rig:
        rig.cruise()
        rig.vehicle.blind = True
        assert rig.until(Phase.HOLDING) < 2
        rig.run(30)
        assert rig.mission.phase is Phase.HOLDING
        assert rig.speed_mps < 0.01
        rig.vehicle.blind = False
        rig.until(Phase.DONE)
    assert rig.mission.reason == "the position is stale"
    assert rig.from_home_m < 0.1


def test_pause_start_and_return_home(tmp_path):
    with Rig(tmp_path) as rig:
        rig.cruise()
        with pytest.raises(RadiomapError, match="nothing to start"):
            rig.flight.start()
        rig.flight.pause()
        rig.run(60)
        assert (rig.mission.phase, rig.speed_mps < 0.01) == (Phase.PAUSED, True)
        rig.flight.start()
        rig.cruise()
        rig.flight.return_home()
        rig.until(Phase.DONE, within_s=60)
        for command in (rig.flight.start, rig.flight.pause, rig.flight.return_home):
            with pytest.raises(RadiomapError, match="done"):
                command()
    assert rig.from_home_m < 0.1


def test_return_home_during_the_climb_lands_without_climbing_on(tmp_path):
    with Rig(tmp_path, site=open_site(altitude_m=100.0)) as rig:
        rig.run(5)
        rig.flight.return_home()
        rig.until(Phase.DONE)
    assert commanded(rig)[:, 2].max() < 12


def test_a_pause_never_spends_the_reserve(tmp_path):
    with Rig(tmp_path, max_time_s=200.0) as rig:
        rig.cruise()
        rig.flight.pause()
        rig.until(Phase.DONE)
    assert 100 < rig.now_s <= 150
    assert rig.mission.reason == "the flight time limit leaves only the way home and the reserve"


@pytest.mark.parametrize("lack", ["planner", "radio", "budget"])
def test_nothing_takes_off_that_could_not_survey(tmp_path, lack):
    with Rig(tmp_path, max_time_s=30.0 if lack == "budget" else None) as rig:
        rig.planner_alive, rig.radio_works = lack != "planner", lack != "radio"
        rig.run(5)
        with pytest.raises(RadiomapError, match={"budget": "max_time_s"}.get(lack, lack)):
            rig.flight.start()
    assert rig.vehicle.setpoints == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("path", "age_s", "refusal"),
    [
        ([(0, 0), (80, 0)], 0, "crosses"),  # both ends are free, and the leg between them is not
        ([(0, 0), (28.5, 0)], 0, "within 3 m"),
        ([(0, 0), (0, 500)], 0, "fence"),
        ([(80, 0), (90, 0)], 0, "no straight leg"),
        ([(0, 0), (np.nan, 0)], 0, "not a number"),
        ([], 0, "0 poses"),
        ([(0, 0), (0, 20)], 6, "stale"),
        ([(0, 0), (0, 20)], -60, "stale"),
    ],
)
def test_a_path_from_another_publisher_is_checked(tmp_path, path, age_s, refusal):
    with Rig(tmp_path, site=open_site(fence=FENCE, margin_m=3.0)) as rig:
        rig.planner_answers = False
        rig.run(10)
        stamp_ns = rig.stamp_ns() - age_s * 10**9
        assert refusal in rig.flight.offer_path(np.array(path, float).reshape(-1, 2), len(path), stamp_ns)
        rig.run(10)
    assert np.abs(commanded(rig)[:, :2]).max() == 0
    assert rig.flight.status().counts["refused_paths"] == 1


def test_a_safe_path_from_another_publisher_is_flown(tmp_path):
    with Rig(tmp_path, site=open_site(fence=FENCE, margin_m=3.0)) as rig:
        rig.planner_answers = False
        rig.run(2)
        assert rig.flight.offer_path(np.array([(10.0, 40.0), (80.0, 40.0)]), 2, rig.stamp_ns()) == ""
        rig.run(40)
        assert rig.vehicle.truly.position_m == pytest.approx([80, 40, ALTITUDE_M], abs=0.1)
        rig.flight.return_home()
        rig.until(Phase.DONE)
    assert FENCE.buffer(-2.9).covers(shapely.LineString(commanded(rig)[:, :2]))


def test_a_restarted_bridge_never_flies_a_path_from_before_its_start(tmp_path):
    with Rig(tmp_path) as rig:
        before_ns = rig.stamp_ns() - 1
        rig.run(1)
        assert "stale" in rig.flight.offer_path(np.array([(0.0, 0.0), (0.0, 20.0)]), 2, before_ns)


@pytest.mark.parametrize("phase", [Phase.SURVEYING, Phase.RETURNING])
def test_the_setpoint_waits_for_a_vehicle_that_is_held_back_and_nothing_lands_short(tmp_path, phase):
    with Rig(tmp_path) as rig:
        rig.cruise()
        if phase is Phase.RETURNING:
            rig.flight.return_home()
            rig.until(lambda: rig.from_home_m < 3.5)
        rig.vehicle._move = lambda dt_s: setattr(rig.vehicle, "_velocity_mps", np.zeros(3))
        rig.run(10)
        assert rig.mission.phase is phase
    assert (
        np.linalg.norm(commanded(rig)[-200:] - rig.position_m, axis=1).max() < 4 + 7
    )  # the leash, and braking from 5 m/s


def test_a_stalled_loop_does_not_make_the_setpoint_jump(tmp_path):
    with Rig(tmp_path) as rig:
        rig.cruise()
        rig.now_s += 0.7
        rig.step()
    assert np.linalg.norm(commanded(rig)[-1] - commanded(rig)[-2]) <= 5 * 0.2 + 1e-9


def test_a_pause_is_refused_once_only_the_way_home_is_left(tmp_path):
    with Rig(tmp_path, max_time_s=100.0) as rig:
        rig.until(Phase.RETURNING)
        with pytest.raises(RadiomapError, match="reserve"):
            rig.flight.pause()


def test_a_path_in_a_part_of_the_area_with_no_way_home_is_refused(tmp_path):
    with Rig(tmp_path, site=open_site(fence=FENCE - shapely.box(30, -99, 50, 99))) as rig:
        rig.planner_answers = False
        rig.run(2)
        assert "no way home" in rig.flight.offer_path(np.array([(80.0, 0), (90, 0)]), 2, rig.stamp_ns())
