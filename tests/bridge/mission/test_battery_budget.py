import math

import numpy as np
import pytest
import shapely
from support.rig import Rig, open_site

from radiomap_core.status import Phase
from uav_sim_bridge.interfaces import Control, VehicleState
from uav_sim_bridge.mission.battery_budget import BatteryBudget, WayHome
from uav_sim_bridge.settings.flight import FlightSettings


def budget_after(seconds, level, **settings):
    """Whole percent, as MAVLink reports it."""
    budget = BatteryBudget(FlightSettings(**settings))
    for time_s in np.arange(0, seconds, 0.25).tolist():
        battery = math.ceil(100 * level(time_s)) / 100 if level else None
        budget.update(VehicleState(time_s, np.zeros(3), np.zeros(3), Control.OURS, battery=battery), 0.25, flying=True)
    return budget


def test_a_way_home_that_a_headwind_makes_a_quarter_slower_still_keeps_the_reserve():
    spare_s, limit = budget_after(100, None, max_time_s=1200.0).spare_s(WayHome(400, 2000, 70))
    landed_s = 100 + spare_s + 400 * 1.25 + 70 / 0.7 + 2  # the motors stop 2 s after touchdown
    assert (limit, 890 < landed_s <= 900) == ("the flight time limit", True)


def test_a_way_home_that_wander_makes_a_twentieth_longer_still_keeps_the_reserve():
    spare_s, limit = budget_after(1, None, max_distance_m=4000.0).spare_s(WayHome(400, 2000, 70))
    assert (limit, 5 * spare_s + 1.05 * 2070) == ("the range limit", pytest.approx(3000))


@pytest.mark.parametrize("seconds", [35, 60, 200])
@pytest.mark.parametrize("endurance_s", [300, 900])
@pytest.mark.parametrize("sag", [0.1, 0, -0.05])
def test_a_change_of_load_is_not_taken_for_drain_and_hides_none(seconds, endurance_s, sag):
    def level(time_s):
        return 0.9 - time_s / endurance_s - sag * (1 - math.exp(-max(time_s - seconds + 25, 0) / 2))

    assert (
        1 / endurance_s
        <= budget_after(seconds, level).drain_per_s()
        < 1 / endurance_s + 0.04 / (min(seconds, 120) - 21)
    )


def test_a_battery_that_is_nearly_at_its_reserve_leaves_no_time_for_the_percent_that_is_rounded_up():
    budget = budget_after(120, lambda time_s: 0.3505 - time_s / 1200)
    assert budget.spare_s(WayHome(0, 0, 0))[0] < 0


def test_a_jump_of_the_estimate_is_no_distance():
    budget = BatteryBudget(FlightSettings())
    for x_m, resets in ((0, 0), (1, 0), (50, 1), (52, 1)):
        budget.update(VehicleState(0, np.array([x_m, 0, 0]), np.zeros(3), Control.OURS, resets=resets), 1, flying=True)
    assert budget.distance_m == 3


def test_the_way_home_is_costed_round_a_no_fly_zone(tmp_path):
    fence = shapely.box(-48, -68, 108, 48) - shapely.box(10, -60, 14, 60)
    with Rig(
        tmp_path, site=open_site(fence=fence), dt_s=0.1, max_time_s=400.0, speed_mps=2.0, planner_wait_s=999.0
    ) as rig:
        rig.planner_answers = False
        rig.run(2)
        assert rig.flight.offer_path(np.array([(0, -64.0), (20, -64), (20, 0)]), 3, rig.stamp_ns()) == ""
        rig.until(Phase.DONE)
    assert (rig.mission.reason, 240 < rig.now_s <= 300) == ("the planner has given no path", True)
