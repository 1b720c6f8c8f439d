import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.grid import Grid
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from uav_sim_bridge.vehicles.gazebo.world import world_sdf

GRID = Grid((24, 30), 2.5, (-20.0, -35.0))


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def town(seed):
    rng = np.random.default_rng(seed)
    height_m = np.zeros(GRID.shape)
    for _ in range(12):
        iy, ix = rng.integers(GRID.shape)
        height_m[iy : iy + rng.integers(1, 7), ix : ix + rng.integers(1, 7)] = rng.uniform(3, 40)
    return Truth.single(GRID, np.zeros(GRID.shape), 50, height_m)


@pytest.fixture(scope="module")
def quadrotor():
    return ElementTree.parse(shipped("worlds/etoile.sdf")).find("world/model[@name='quadrotor']")


def test_the_shipped_world_is_that_of_the_default_map():
    same = shipped("worlds/etoile.sdf").read_text() == world_sdf(load_truth(shipped(DEFAULT_TRUTH)))
    assert same, "write worlds/etoile.sdf again with `radiomap world`"


@pytest.mark.skipif(not shutil.which("ign"), reason="needs Debian's libsdformat-dev and ignition-tools")
def test_sdformat_accepts_the_worlds_and_rejects_a_broken_one(tmp_path):
    def is_valid(text):
        (tmp_path / "world.sdf").write_text(text)
        done = subprocess.run(["ign", "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True, check=False)
        said = done.stdout + done.stderr  # it can print an error and still exit with 0
        return "Valid." in said and "Error" not in said and "Warning" not in said

    open_ground = world_sdf(Truth.single(GRID, np.zeros(GRID.shape)))
    assert is_valid(shipped("worlds/etoile.sdf").read_text())
    assert is_valid(open_ground)
    assert not is_valid(open_ground.replace("<child>rotor_0", "<child>nothing"))


@pytest.mark.parametrize("seed", range(5))
def test_the_shapes_stand_where_the_maps_buildings_do_and_the_quadrotor_does_not(seed):
    truth = town(seed)
    world = ElementTree.fromstring(world_sdf(truth)).find("world")
    for kind in ("collision", "visual"):
        built_m = np.zeros(GRID.shape)
        for shape in world.iterfind(f"model[@name='buildings']/link/{kind}"):
            assert shape.find("pose") is None
            rings = [
                shapely.LinearRing([numbers(xy, ".") for xy in line.iter("point")]) for line in shape.iter("polyline")
            ]
            assert shapely.MultiLineString([ring.coords for ring in rings]).is_simple  # no two touch
            around = sum(
                shapely.contains_xy(shapely.Polygon(ring), *np.moveaxis(GRID.centres_m(), -1, 0)) for ring in rings
            )
            built_m += numbers(shape, "geometry/polyline/height") * (around % 2)
        assert np.array_equal(built_m, np.ceil(truth.height_m))
    start_m = numbers(world, "model[@name='quadrotor']/pose")[:2]
    assert np.linalg.norm(GRID.centres_m()[truth.height_m > 0] - start_m, axis=1).min() >= 10


def test_the_rotors_lift_twice_the_weight_and_their_torques_cancel(quadrotor):
    motors = quadrotor.findall("plugin[@filename='gz-sim-multicopter-motor-model-system']")
    rotors = quadrotor.findall("plugin/rotorConfiguration/rotor")
    thrust_n = sum(numbers(motor, "motorConstant") * numbers(motor, "maxRotVelocity") ** 2 for motor in motors)
    assert thrust_n > 2 * 9.81 * sum(float(mass.text) for mass in quadrotor.iter("mass"))
    allocation = []
    for number, (motor, rotor) in enumerate(zip(motors, rotors, strict=True)):
        joint = quadrotor.find(f"joint[@name='{rotor.findtext('jointName')}']")
        assert (motor.findtext("jointName"), motor.findtext("linkName")) == (joint.get("name"), joint.findtext("child"))
        assert numbers(motor, "actuator_number") == number
        assert numbers(rotor, "direction") == {"ccw": 1, "cw": -1}[motor.findtext("turningDirection")]
        x, y = numbers(quadrotor, f"link[@name='{joint.findtext('child')}']/pose")[:2]
        allocation.append([x, y, *numbers(rotor, "direction"), 1])
    assert np.sum(allocation, 0) == pytest.approx([0, 0, 0, 4])
    assert np.linalg.matrix_rank(allocation) == 4


def test_the_bridge_configuration_joins_the_models_topics_to_ours(quadrotor):
    control = quadrotor.find("plugin[@filename='gz-sim-multicopter-control-system']")
    odometry = quadrotor.find("plugin[@filename='gz-sim-odometry-publisher-system']")
    entries = yaml.safe_load(shipped("worlds/bridge.yaml").read_text())
    assert {entry["ros_topic_name"]: (entry["gz_topic_name"], entry["direction"]) for entry in entries} == {
        "cmd_vel": (f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}", "ROS_TO_GZ"),
        "vehicle_odom": (odometry.findtext("odom_topic"), "GZ_TO_ROS"),
        "/clock": ("/clock", "GZ_TO_ROS"),
    }
    assert odometry.findtext("dimensions") == "3"


def test_the_city_is_few_shapes_and_the_windows_camera_looks_at_the_quadrotor(quadrotor):
    world = ElementTree.parse(shipped("worlds/etoile.sdf")).find("world")
    assert len(list(world.iter("collision"))) < 50
    *camera_m, _, pitch_rad, yaw_rad = numbers(world, "gui/plugin/camera_pose")
    east_m, north_m, up_m = numbers(quadrotor, "pose")[:3] - camera_m
    assert (np.arctan2(-up_m, east_m), np.arctan2(north_m, east_m)) == pytest.approx((pitch_rad, yaw_rad))
    assert world.findtext("gui/plugin/follow_target") == quadrotor.get("name")
    assert f'name: "{quadrotor.get("name")}"' in shipped("worlds/follow.sh").read_text()


def test_the_world_downloads_nothing():
    assert not any(word in shipped("worlds/etoile.sdf").read_text() for word in ("<uri>", "<include>", "://"))


def test_impossible_towns_are_refused():
    rough_m = np.random.default_rng(0).uniform(1, 90, (200, 200)) * (np.arange(200) > 20)
    with pytest.raises(RadiomapError, match="10,000 boxes"):
        world_sdf(Truth.single(Grid((200, 200), 4.0), rough_m, 50, rough_m))
    with pytest.raises(RadiomapError, match="nowhere to stand"):
        world_sdf(Truth.single(GRID, np.zeros(GRID.shape), 50, np.full(GRID.shape, 9.0)))


def test_the_command_writes_a_world_once(radiomap, tmp_path):
    truth = town(0)
    out = tmp_path / "worlds" / "town.sdf"
    keys = {"rss_dbm": truth.rss_dbm[0, 0], "height_m": truth.height_m, "resolution_m": 2.5, "origin_m": GRID.origin_m}
    np.savez(tmp_path / "town.npz", **keys)
    assert radiomap("world", tmp_path / "town.npz", "--out", out).returncode == 0
    again = radiomap("world", shipped(DEFAULT_TRUTH), "--out", out)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    assert out.read_text() == world_sdf(truth)
