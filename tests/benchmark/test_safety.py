"""A few dozen of the safety benchmark's flights, and proof that its judge sees the faults that it is there for."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.safety import safety_table
from benchmarks.safety.flight import fly
from benchmarks.safety.scenario import ANCHOR, HILLS_FROM, Fault, Hills, draw_scenario
from radiomap_core.grid import Grid
from radiomap_core.site import Site
from uav_sim_bridge.mission import battery_budget, recorder
from uav_sim_bridge.simulation.autopilot.parameters import FACTORY_PARAMETERS
from uav_sim_bridge.vehicles.autopilot import clock, commander, link
from uav_sim_bridge.vehicles.autopilot.preflight import Preflight
from uav_sim_bridge.vehicles.autopilot.telemetry import Telemetry
from uav_sim_bridge.vehicles.px4 import parameters
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.vehicle import Px4Vehicle

FIELD, WALL = shapely.box(-48, -40, 48, 40), shapely.box(15, -15, 19, 15)
GRID = Grid.covering(FIELD.bounds, 8.0)


def test_radiomap_causes_nothing_in_three_dozen_flights_and_a_second_run_resumes(tmp_path, monkeypatch):
    table, clean = safety_table(36, tmp_path, print)
    assert clean, table
    log = tmp_path / "safety.jsonl"
    assert len({kind for line in log.read_text().split("\n")[1:] for kind in json.loads(line)["faults"]}) >= 10

    log.write_text(log.read_text()[:-9])  # torn by an interruption
    flown = []
    monkeypatch.setattr("benchmarks.safety.flight.fly", lambda case: flown.append(case.seed) or fly(case))
    assert (safety_table(36, tmp_path, print), flown) == ((table, True), [35])

    log.write_text(log.read_text().replace('"ours": []', '"ours": ["breach"]', 1))
    table, clean = safety_table(36, tmp_path, print)
    assert (clean, "building | 1 (seeds 0) |" in table) == (False, True)


def test_radiomap_causes_nothing_over_hills(tmp_path):
    table, clean = safety_table(2, tmp_path, print, HILLS_FROM)
    assert clean, table


def test_a_return_flies_into_a_hill_unless_the_preflight_check_has_raised_it(monkeypatch):
    field = shapely.box(-80, -30, 80, 30)
    hills = Hills(((0j, 35.0, 45.0),))
    grid = hills.modelled(Grid.covering(field.bounds, 4.0)).draped
    flat = np.zeros(grid.shape)
    site = Site("survey", "flight", grid, 22.0, (-70.0, 0.0), flat > 0, field, 7.5, ANCHOR, height_m=flat)
    changes = {"site": site, "armed_at_m": site.home_m, "hills": hills, "settings": {"speed_mps": 5.0, "time_s": 200.0}}
    case = scenario(Fault("rc loss", 68, 99), parameters={"RTL_RETURN_ALT": 15.0}, **changes)
    assert fly(case).ours == []
    with_rule(monkeypatch, "_geometry", "RTL_RETURN_ALT", (lambda v: True, ""))
    assert "breach" in fly(case).ours


def scenario(*faults, fence=FIELD, parameters=None, **changes):
    flat = np.zeros(GRID.shape)
    site = Site("survey", "flight", GRID, 10.0, (-32.0, 0.0), flat > 0, fence, 7.5, ANCHOR, height_m=flat)
    usual = {
        "site": site,
        "armed_at_m": site.home_m,
        "settings": {"speed_mps": 5.0, "time_s": 60.0},
        "parameters": FACTORY_PARAMETERS | (parameters or {}),
        "endurance_s": 900.0,
        "link": {"latency_s": 0.0, "jitter_s": 0.0, "loss": 0.0},
        "planning_s": 1.0,
        "faults": faults,
        "takes_back": False,
        "unready": frozenset(),
    }
    return replace(draw_scenario(0), **usual | changes)


def with_rule(monkeypatch, group, name, rule):
    rules = getattr(parameters, group)
    monkeypatch.setattr(parameters, group, lambda *given: rules(*given) | {name: rule})


def landing_on_offboard_loss(monkeypatch):
    with_rule(monkeypatch, "_failsafes", "COM_OBL_RC_ACT", (lambda v: v in (3, 4, 5), "3"))


def ceiling_a_little_over_the_survey(monkeypatch):
    with_rule(monkeypatch, "_geometry", "GF_MAX_VER_DIST", (lambda v: v > 10, "15"))


def offboard_is_not_ours_until_asked_for(monkeypatch):
    def steps(vehicle):
        for _ in range(12):
            yield
        yield from vehicle._commander.switch(Mode.OFFBOARD)

    monkeypatch.setattr(Px4Vehicle, "_steered_and_still", steps)


def commands_on_an_old_heartbeat(monkeypatch):
    listen = commander.Commander.listen
    monkeypatch.setattr(
        commander.Commander, "listen", lambda c, now_s: listen(c, now_s) or setattr(c, "_mode_is_fresh", True)
    )


def two_lost_heartbeats_are_a_lost_link(monkeypatch):
    monkeypatch.setattr(link, "HEARTBEAT_LOST_S", 2.5)
    monkeypatch.setattr(commander, "OVERDUE_S", 99)


def home_is_the_first_fix(monkeypatch):
    monkeypatch.setattr(Telemetry, "home_m", (-32.0, 0.0))


def recall_checks_nothing(monkeypatch):
    monkeypatch.setattr(Px4Vehicle, "_return_is_clear", lambda vehicle: True)


def no_time_for_the_landing(monkeypatch):
    monkeypatch.setattr(battery_budget, "TOUCHDOWN_S", -60)


def readings_a_second_late(monkeypatch):
    place = recorder.Recorder.place
    monkeypatch.setattr(recorder.Recorder, "place", lambda r, readings, now_s: place(r, readings, now_s - 1))


def flight_time_may_start_a_return(monkeypatch):
    monkeypatch.delitem(parameters.WITHOUT_RETURN, "COM_FLTT_LOW_ACT")


def dead_reckoning_is_believed(monkeypatch):
    monkeypatch.setattr(Telemetry, "uses_fix", True)


def setpoints_come_back_after_a_stall(monkeypatch):
    monkeypatch.setattr(Px4Vehicle, "_let_go_after_a_gap", lambda vehicle: None)


def clocks_agree_to_a_thousandth(monkeypatch):
    monkeypatch.setattr(clock, "DRIFT", 0.001)


def no_remote_control_is_needed(monkeypatch):
    monkeypatch.setattr(Preflight, "remote_control", lambda preflight: "")


def nothing_is_said_on_leaving(monkeypatch):
    monkeypatch.setattr(Px4Vehicle, "left_in_air", lambda vehicle: "")


TIMES_S = (30, 38, 46, 54, 62)  # where the vehicle then is depends on the planner
BEHIND_THE_WALL = {"fence": FIELD - WALL, "armed_at_m": (32.0, 0.0)}
LOSSY = {"latency_s": 0.0, "jitter_s": 0.0, "loss": 0.3}


@pytest.mark.parametrize(
    ("put_back", "finding", "case"),
    [
        (
            landing_on_offboard_loss,
            "away",
            lambda t: scenario(Fault("rc loss", t, 99), parameters={"COM_OBL_RC_ACT": 4}),
        ),
        (ceiling_a_little_over_the_survey, "hovering", lambda t: scenario(Fault("Ctrl-C", t))),
        (ceiling_a_little_over_the_survey, "away", lambda t: scenario(Fault("Ctrl-C", t), parameters={"GF_ACTION": 5})),
        (
            offboard_is_not_ours_until_asked_for,
            "abandoned",
            lambda t: scenario(Fault("link loss", t, 2), takes_back=True),
        ),
        (
            commands_on_an_old_heartbeat,
            "override",
            lambda t: scenario(Fault("pause", t - 9, 40), Fault("sticks", t * 1.025), Fault("Ctrl-C", t * 1.025 + 0.5)),
        ),
        (two_lost_heartbeats_are_a_lost_link, "abandoned", lambda t: scenario(link=LOSSY, seed=t)),
        (home_is_the_first_fix, "breach", lambda t: scenario(Fault("Ctrl-C", t), **BEHIND_THE_WALL)),
        (recall_checks_nothing, "breach", lambda t: scenario(Fault("no positions", t, 12), **BEHIND_THE_WALL)),
        (no_time_for_the_landing, "reserve", lambda t: scenario(endurance_s=200.0, settings={"time_s": 300.0})),
        (readings_a_second_late, "lost", lambda t: scenario()),
        (flight_time_may_start_a_return, "breach", lambda t: scenario(Fault("short of time", t), **BEHIND_THE_WALL)),
        (dead_reckoning_is_believed, "lost", lambda t: scenario(Fault("lost fix", t, 12))),
        (setpoints_come_back_after_a_stall, "undone", lambda t: scenario(Fault("stall", t * 1.025, 1.3))),
        (clocks_agree_to_a_thousandth, "abandoned", lambda t: scenario(clock_rate=0.95, timesync=False)),
        (no_remote_control_is_needed, "unready", lambda t: scenario(unready={"remote control off"})),
        (nothing_is_said_on_leaving, "unsaid", lambda t: scenario(Fault("Ctrl-C", t))),
    ],
)
def test_the_judge_catches_a_fault_that_is_put_back(monkeypatch, put_back, finding, case):
    with monkeypatch.context() as patch:
        put_back(patch)
        caught = next((case(t) for t in TIMES_S if finding in fly(case(t)).ours), None)
    assert caught
    assert fly(caught).ours == []
