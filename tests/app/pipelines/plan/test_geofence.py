"""The fence in a mission fits PX4, and allows nothing that the drawing forbids."""

import numpy as np
import pytest
import shapely
from support.drawings import box, circle, geojson, place, plan, polygon
from support.missions import make_mission, metres

from radiomap_core.errors import RadiomapError

QUICK = {"planner": {"planner": "lawnmower"}, "distance_m": 1500}


def blob(rng, centre, radius_m, corners):
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    waves = sum(rng.uniform(0, 0.3 / k) * np.sin(k * angle + rng.uniform(0, 7)) for k in (2, 3, 7, 19))
    return centre + (radius_m * (1 + waves))[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def carried(mission):
    """The number of vertices, and the ground that the autopilot would allow."""
    fence, allowed = mission.document["geoFence"], shapely.box(-9e3, -9e3, 9e3, 9e3)
    for item in fence["polygons"] + fence["circles"]:
        if "polygon" in item:
            ground = shapely.Polygon(metres(item["polygon"]))
        else:
            ground = shapely.Point(metres([item["circle"]["center"]])[0]).buffer(item["circle"]["radius"], 256)
        allowed = allowed & ground if item["inclusion"] else allowed - ground
    return sum(len(item["polygon"]) for item in fence["polygons"]) + len(fence["circles"]), allowed


@pytest.mark.parametrize(("seed", "home_from_edge_m"), [(0, 2.5), (1, 2.5), (2, 2.5), (4, 2.5), (5, 2.5), (7, 40)])
def test_a_detailed_drawing_is_simplified_only_to_the_safe_side(tmp_path, seed, home_from_edge_m):
    rng = np.random.default_rng(seed)
    outline = blob(rng, (0, 0), 250, 600)
    zones = [blob(rng, rng.uniform(-250, 250, 2), rng.uniform(5, 40), rng.integers(4, 90)) for _ in range(3 * seed)]
    drawn = shapely.Polygon(outline).difference(
        shapely.union_all([shapely.Polygon(z) for z in zones] or shapely.Point())
    )
    home_m = max(shapely.get_parts(drawn.buffer(-home_from_edge_m)), key=shapely.area).exterior.coords[0]
    rings = [[place(*point) for point in ring] for ring in (outline, *zones)]
    area = geojson(polygon(rings[0]), *(polygon(ring, type="no-fly") for ring in rings[1:]))
    mission = make_mission(tmp_path, area, home=place(*home_m), **QUICK)
    vertices, allowed = carried(mission)
    assert vertices <= 64
    assert drawn.buffer(0.002).covers(allowed)
    assert allowed.covers(mission.line)
    assert allowed.area > 0.7 * drawn.area
    assert "simplified" in mission.said


def test_many_small_zones_become_circles_and_a_plain_fence_stays(tmp_path):
    pylons = [(x, y, x + 4, y + 4) for x in range(30, 280, 40) for y in range(-80, 90, 40)]
    mission = make_mission(tmp_path, plan([box(-20, -100, 300, 100)], [box(*at) for at in pylons]), **QUICK)
    vertices, allowed = carried(mission)
    assert vertices <= 64
    assert not any(allowed.intersects(shapely.box(*at).buffer(-0.001)) for at in pylons)
    assert allowed.bounds == pytest.approx((-20, -100, 300, 100), abs=0.01)
    assert allowed.area > 0.97 * 320 * 200


def test_far_zones_give_way_before_near_ones(tmp_path):
    rng = np.random.default_rng(0)
    far = [circle(*xy, 60, False) for xy in rng.uniform((1500, -3000), (6000, 3000), (150, 2))]
    mission = make_mission(
        tmp_path, plan(circles=[circle(60, 0, 10, False), *far], survey=box(-50, -50, 150, 50)), **QUICK
    )
    vertices, allowed = carried(mission)
    assert vertices <= 64
    assert not shapely.contains_xy(allowed, metres([item["circle"]["center"] for item in far])).any()
    assert (allowed & shapely.box(-50, -50, 150, 50)).area > 0.95 * 200 * 100


def test_a_drawing_with_no_safe_simplification_is_refused(tmp_path):
    ring = [circle(np.cos(a), np.sin(a), 0.01, False) for a in np.linspace(0, 6.2, 70)]
    with pytest.raises(RadiomapError, match="PX4 holds 64"):
        make_mission(tmp_path, plan([box(-90, -90, 90, 90)], circles=ring), **QUICK)
