"""What must be true before ArduPilot takes off. The factory values were read from ArduCopter 4.6.2's simulator."""

import re
from dataclasses import replace

import pytest
import shapely
from support.ardupilot import FACTORY, SAFE, ArduPilotRig
from support.rig import Px4Rig, open_site, town

from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.ardupilot.firmware import ARDUPILOT
from uav_sim_bridge.vehicles.autopilot.rules import Envelope

IN_4_7 = {  # from the release's list of renamed parameters
    "RTL_ALT": ("RTL_ALT_M", 15.0),
    "RTL_ALT_FINAL": ("RTL_ALT_FINAL_M", 0.0),
    "RTL_CLIMB_MIN": ("RTL_CLIMB_MIN_M", 0.0),
    "RTL_SPEED": ("RTL_SPEED_MS", 0.0),
    "LAND_SPEED": ("LAND_SPD_MS", 0.5),
    "WPNAV_SPEED": ("WP_SPD", 10.0),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 2.5),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 1.5),
    "WPNAV_ACCEL": ("WP_ACC", 2.5),
    "SYSID_MYGCS": ("MAV_GCS_SYSID", 191),
    "ARMING_CHECK": ("ARMING_SKIPCHK", 0),
}
SAFE_4_7 = dict(IN_4_7.get(name, (name, value)) for name, value in SAFE.items()) | {"MAV_GCS_SYSID_HI": 0}


def refusals(values, site=None, **settings):
    envelope = Envelope.of(site or open_site(), (20.0, -10.0))
    lines = ARDUPILOT.unsafe_parameters(values, envelope, FlightSettings(vehicle="ardupilot", **settings))
    return {line.split()[0]: line for line in lines}


def test_the_factory_values_are_refused_by_name_and_the_documented_ones_pass():
    assert refusals(FACTORY).keys() == {name for name in SAFE if SAFE[name] != FACTORY[name]} - {"FS_GCS_TIMEOUT"}
    assert refusals(SAFE) == refusals(SAFE_4_7) == {}


@pytest.mark.parametrize(
    ("safe", "name", "unsafe"),
    [
        *[
            (SAFE, name, value)
            for name, value in {
                "FS_GCS_TIMEOUT": 30,
                "FS_OPTIONS": 4,
                "FS_THR_ENABLE": 0,
                "FS_EKF_THRESH": 0,
                "FLTMODE_CH": 0,
                "ARMING_CHECK": 0,
                "BATT_FS_LOW_ACT": 5,
                "FENCE_TYPE": 4,
                "FENCE_ACTION": 0,
                "FENCE_RADIUS": 105,  # the furthest corner is 108 m away
                "FENCE_ALT_MAX": 18,
                "RTL_ALT_TYPE": 1,
                "RTL_ALT_FINAL": 500,
                "WPNAV_SPEED": 400,
                "WPNAV_ACCEL": 100,
                "GUID_OPTIONS": 17,
            }.items()
        ],
        (SAFE_4_7, "MAV_GCS_SYSID", 255),
        (SAFE_4_7, "MAV_GCS_SYSID_HI", 255),
        (SAFE_4_7, "ARMING_SKIPCHK", 8),
        (SAFE_4_7, "RTL_ALT_FINAL_M", 5),
        (SAFE_4_7, "WP_SPD", 4),
    ],
)
def test_an_unsafe_value_is_refused_by_name_and_the_advised_one_passes(safe, name, unsafe):
    found = refusals(safe | {name: unsafe})
    assert list(found) == [name]
    advised = float(re.search(r"set it to (?:at least )?([\d.]+)", found[name])[1])
    assert refusals(safe | {name: advised}) == refusals(safe | {name: unsafe}, accept_unsafe=[name]) == {}


@pytest.mark.parametrize(("lowest_m", "refused"), [(10, []), (-10, ["FENCE_TYPE is 15: set it to 7"])])
def test_a_floor_of_the_fence_is_refused_only_where_the_survey_goes_below_home(lowest_m, refused):
    envelope = replace(Envelope.of(open_site(), (20.0, -10.0)), lowest_m=lowest_m)
    lines = ARDUPILOT.unsafe_parameters(SAFE | {"FENCE_TYPE": 15}, envelope, FlightSettings(vehicle="ardupilot"))
    assert [line.split(",")[0] for line in lines] == refused


def test_a_mode_switch_needs_a_mode_that_holds_the_height():
    assert list(refusals(SAFE | {f"FLTMODE{position}": 0 for position in range(1, 7)})) == ["FLTMODE1"]


def test_rtl_has_to_clear_a_building_in_either_unit():
    assert "at least 4500," in refusals(SAFE, town(60, 40.0))["RTL_ALT"]
    assert "at least 45," in refusals(SAFE_4_7, town(60, 40.0))["RTL_ALT_M"]
    assert list(refusals(SAFE | {"RTL_ALT": 2500}, town(27, 20.0))) == ["RTL_CONE_SLOPE"]


def test_where_rtl_could_cross_a_no_fly_zone_nothing_may_start_one():
    site = open_site(fence=shapely.box(-48, -68, 108, 48) - shapely.box(40, -30, 60, 30))
    mended = {"FS_GCS_ENABLE": 7, "FS_THR_ENABLE": 7, "FENCE_ACTION": 4, "BATT_FS_LOW_ACT": 1, "FS_DR_ENABLE": 1}
    assert refusals(SAFE, site).keys() == {"Return", *mended}
    assert refusals(SAFE | mended, site) == {}


@pytest.mark.parametrize(("autopilot", "misses"), [(SAFE, 0), (SAFE_4_7, 1)])
def test_both_spellings_are_read_alike_with_at_most_one_slow_miss(autopilot, misses):
    values, asked = {}, []
    for name, _ in ARDUPILOT.parameters_to_read(values):
        asked.append(name)
        if name in autopilot:
            values[name] = autopilot[name]
    assert (values, len(asked) - len(values)) == (autopilot, misses)
    assert ARDUPILOT.own_return(values) == ARDUPILOT.own_return(SAFE)
    assert ARDUPILOT.own_return(values).altitude_m == 15


@pytest.mark.parametrize(
    ("rig_class", "other", "words"),
    [(ArduPilotRig, Px4Rig, "is PX4, not ArduPilot"), (Px4Rig, ArduPilotRig, "is ArduPilot, not PX4")],
)
def test_the_other_firmware_is_refused_by_name(tmp_path, rig_class, other, words):
    (tmp_path / "other").mkdir()
    with other(tmp_path / "other") as heard, rig_class(tmp_path) as rig:
        rig.link.receive("HEARTBEAT", heard.link.latest["HEARTBEAT"][1], rig.now_s)
        assert rig.vehicle.objections() == [f"the autopilot {words}; set vehicle to {other.NAME}"]
