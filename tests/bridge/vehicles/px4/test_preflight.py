"""What must be true before PX4 takes off."""

import pytest
import shapely
from support.rig import Px4Rig, open_site, town

from radiomap_core.errors import RadiomapError
from radiomap_core.status import Phase
from uav_sim_bridge.simulation.autopilot.parameters import FACTORY_PARAMETERS
from uav_sim_bridge.vehicles.px4.modes import Mode

NO_FLY = shapely.box(-48, -68, 108, 48) - shapely.box(40, -30, 60, 30)
NO_RETURN = {"COM_OBL_RC_ACT": 5, "NAV_RCL_ACT": 1, "GF_ACTION": 2, "COM_LOW_BAT_ACT": 2, "COM_FLTT_LOW_ACT": 1}


def refusals(rig):
    """The first word of each reason."""
    try:
        rig.flight.start()
    except RadiomapError as error:
        assert rig.heard == []
        return [line.split()[0] for line in str(error).split("; ")]
    return []


def test_each_unsafe_default_is_named(tmp_path):
    with Px4Rig(tmp_path, FACTORY_PARAMETERS) as rig:
        named = refusals(rig)
    assert set(named) == {"COM_OBL_RC_ACT", "COM_LOW_BAT_ACT", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_RC_OVERRIDE"}


@pytest.mark.parametrize(
    ("name", "unsafe", "safe"),
    [
        ("COM_OBL_RC_ACT", 4, 5),
        ("COM_OF_LOSS_T", 1.5, 1.0),
        ("COM_FLT_TIME_MAX", 600, -1),
        ("COM_TAKEOFF_ACT", 1, 0),
        ("COM_DISARM_LAND", -1.0, 2.0),
        ("NAV_RCL_ACT", 5, 3),
        ("NAV_DLL_ACT", 6, 2),
        ("GF_ACTION", 4, 5),
        ("GF_MAX_HOR_DIST", 105.0, 115.0),  # the furthest corner is 108 m away
        ("GF_MAX_VER_DIST", 31.0, 35.0),  # Return climbs to 30 m
        ("COM_RC_IN_MODE", 4, 0),
        ("COM_RCL_EXCEPT", 5, 1),
        ("MIS_TAKEOFF_ALT", 12.0, 10.0),
        ("MAN_OVERRIDE_SPD", -1.0, 1.0),
        ("RTL_TYPE", 2, 0),
        ("RTL_LAND_DELAY", -1.0, 0.0),
        ("BAT_CRIT_THR", 0.3, 0.2),
    ],
)
def test_an_unsafe_parameter_is_refused_by_name_until_it_is_mended_or_accepted(tmp_path, name, unsafe, safe):
    with Px4Rig(tmp_path, {name: unsafe}) as rig:
        assert refusals(rig) == [name]
        rig.airframe.parameters[name] = safe
        assert refusals(rig) == []
    with Px4Rig(tmp_path, {name: unsafe}, accept_unsafe=[name]) as rig:
        assert refusals(rig) == []


def test_the_ceiling_is_above_the_highest_layer(tmp_path):
    with Px4Rig(tmp_path, {"GF_MAX_VER_DIST": 50.0}, site=open_site(layer_m=(10.0, 60.0))) as rig:
        assert refusals(rig) == ["GF_MAX_VER_DIST"]


def test_a_parameter_that_could_not_be_read_is_refused(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.link.parameters = {name: value for name, value in rig.link.parameters.items() if name != "RTL_RETURN_ALT"}
        assert refusals(rig) == ["RTL_RETURN_ALT"]


def test_the_parameters_of_a_real_px4_log(tmp_path, shared):
    from pyulog import ULog

    with Px4Rig(tmp_path) as rig:
        rig.link.parameters = ULog(str(shared / "flights/raw/px4_sitl_hop.ulg"), []).initial_parameters
        named = refusals(rig)
    assert set(named) == {"COM_OBL_RC_ACT", "COM_OF_LOSS_T", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_RC_OVERRIDE"}


def test_a_vehicle_without_a_home_is_488_m_up_and_is_refused(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.home_m = None
        rig.run(2)
        with pytest.raises(RadiomapError, match=r"488 m.*COM_HOME_EN"):
            rig.flight.start()


def test_a_fix_too_poor_for_the_margin_is_refused(tmp_path):
    with Px4Rig(tmp_path, site=open_site(margin_m=7.5)) as rig:
        rig.endpoint.accuracy_m = 2.5
        rig.run(2)
        with pytest.raises(RadiomapError, match="margin_m to 10"):
            rig.flight.start()
        rig.endpoint.accuracy_m = 1.4
        rig.run(2)
        assert refusals(rig) == []


def test_an_armed_vehicle_is_not_taken_over(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.switch(Mode.TAKEOFF)
        rig.airframe.arm()
        rig.run(5)
        with pytest.raises(RadiomapError, match="already armed"):
            rig.flight.start()
    assert rig.heard == []


def test_where_return_could_cross_a_no_fly_zone_no_failsafe_may_return(tmp_path):
    with Px4Rig(tmp_path, {"GF_ACTION": 3, "NAV_DLL_ACT": 2}, site=open_site(fence=NO_FLY)) as rig:
        named = refusals(rig)
        assert set(named) == {"Return", "NAV_DLL_ACT", *NO_RETURN}
        rig.airframe.parameters.update(NO_RETURN, NAV_DLL_ACT=0)
        assert refusals(rig) == []


@pytest.mark.parametrize(
    "returns",
    [
        {"COM_FLTT_LOW_ACT": 3},
        {"COM_FLT_TIME_MAX": 3600},
        {"COM_WIND_MAX_ACT": 3, "COM_WIND_MAX": 12.0},
        {"COM_POS_LOW_ACT": 3, "COM_POS_LOW_EPH": 5.0},
        {"COM_IMB_PROP_ACT": 1},
        {"COM_ACT_FAIL_ACT": 3},
        {"NAV_TRAFF_AVOID": 2},
    ],
)
def test_nothing_else_may_start_a_return_there_either(tmp_path, returns):
    with Px4Rig(tmp_path, NO_RETURN | returns, site=open_site(fence=NO_FLY), max_time_s=900.0) as rig:
        assert refusals(rig) == ["Return", next(iter(returns))]
    with Px4Rig(tmp_path, returns, max_time_s=900.0) as rig:
        assert refusals(rig) == []


@pytest.mark.parametrize(("x_m", "accepted", "refused"), [(23, [], ["BUILDING"]), (23, ["BUILDING"], []), (27, [], [])])
def test_a_take_off_beside_a_wall_is_refused_though_the_survey_clears_its_roof(tmp_path, x_m, accepted, refused):
    with Px4Rig(tmp_path, site=town(x_m, 4.0), accept_unsafe=accepted) as rig:  # home is at x = 20 m
        rig.run(1)
        assert refusals(rig) == refused


def test_a_rally_point_is_refused(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.rally_points_m.append(30j)
        rig.run(1)
        assert refusals(rig) == ["RALLY"]


def test_the_bridge_is_not_ready_while_px4s_own_check_fails(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.arming_fault = "Found 1 compass (required: 3)"
        rig.run(2)
        assert "own preflight check fails (Found 1 compass (required: 3))" in rig.flight.status().reason
        assert refusals(rig) == ["PX4's"]


@pytest.mark.parametrize(("accepted", "named"), [([], ["RC"]), (["RC"], [])])
def test_a_remote_control_that_was_never_heard_is_refused_unless_accepted(tmp_path, accepted, named):
    with Px4Rig(tmp_path, remote_control=False, accept_unsafe=accepted) as rig:
        assert refusals(rig) == named


@pytest.mark.parametrize(("speed_mps", "named"), [(5.0, ["margin_m"]), (1.0, [])])
def test_a_margin_that_a_failsafe_could_overshoot_is_refused(tmp_path, speed_mps, named):
    site = open_site(fence=shapely.box(-48, -68, 108, 48), margin_m=4.0)
    with Px4Rig(tmp_path, site=site, speed_mps=speed_mps) as rig:
        assert refusals(rig) == named


def test_a_speed_from_which_dead_reckoning_does_not_last_to_the_stop_is_refused(tmp_path):
    with Px4Rig(tmp_path, speed_mps=12.0) as rig:
        assert refusals(rig) == ["speed_mps"]


def test_a_return_may_leave_a_survey_outline_that_is_no_fence(tmp_path):
    with Px4Rig(tmp_path, site=open_site(fence=NO_FLY, allowed=shapely.box(-500, -500, 500, 500))) as rig:
        assert refusals(rig) == []


def test_return_is_checked_from_where_the_vehicle_stands_now(tmp_path):
    corner = shapely.box(-48, -68, 108, 48) - shapely.box(40, 10, 200, 200)
    with Px4Rig(tmp_path, site=open_site(fence=corner)) as rig:
        assert rig.vehicle.objections() == []
        rig.body.xy_m += 70
        rig.run(2)
        assert "Return" in refusals(rig)


def test_the_advised_return_altitude_clears_a_building(tmp_path):
    with Px4Rig(tmp_path, site=town(60, 40.0), dt_s=0.1) as rig:
        with pytest.raises(RadiomapError, match="RTL_RETURN_ALT is 30: set it to at least 45 m"):
            rig.flight.start()
        rig.airframe.parameters["RTL_RETURN_ALT"] = 45.0
        rig.hover_at((60, 10), (90, -10))
        rig.airframe.rc_lost = True
        rig.until(Phase.RELEASED)
        rig.until(lambda: rig.position_m[0] < 62)
        assert rig.position_m[2] > 44


def test_a_building_beside_home_needs_the_full_climb_there_too(tmp_path):
    with Px4Rig(tmp_path, site=town(27, 20.0)) as rig:
        assert refusals(rig) == ["RTL_CONE_ANG"]


def test_a_remote_control_that_has_gone_is_refused(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.rc_lost = True
        rig.run(1)
        assert "remote control is lost" in rig.flight.status().reason


def test_a_vehicle_that_was_carried_out_of_the_area_is_refused(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.body.xy_m += 200
        rig.run(1)
        with pytest.raises(RadiomapError, match="stands outside the fence"):
            rig.flight.start()


def test_the_offboard_mode_that_the_last_flight_left_does_not_keep_the_next_on_the_ground(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.switch(Mode.OFFBOARD)
        assert rig.airframe.preflight_fault == "No offboard signal"
        rig.run(3)
        assert (rig.airframe.mode, rig.flight.status().reason) == (Mode.HOLD, "ready; call start")
